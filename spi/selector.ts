import { checkFunction, checkTimeout } from "./arguments.ts";
import { ClosedSelectorException } from "./exceptions.ts";
import { printAsString } from "./inspect.ts";
import type { SelectionKey } from "./selection_key.ts";
import { SelectorProvider } from "./selector_provider.ts";
import type { ShareToken } from "./mailbox.ts";

/** What a selection calls for each ready key. */
export type SelectAction<Attachment = unknown> = (key: SelectionKey<Attachment>) => void;

export function ensureSelectorOpen(selector: { isOpen(): boolean }): void {
  if (!selector.isOpen()) throw new ClosedSelectorException("the selector is closed");
}

/**
 * Watches many channels from one thread. `Attachment` is the type of what its keys carry.
 *
 * @example
 * ```ts
 * import { Pipe, SelectionKey, Selector } from "@nio/channels";
 *
 * using selector = Selector.open<string>();
 * using pipe = Pipe.open();
 * pipe.source().configureBlocking(false).register(selector, SelectionKey.OP_READ, "the pipe");
 * pipe.sink().write(Uint8Array.of(1));
 * selector.select((key) => console.log(key.attachment(), "is readable"));
 * ```
 */
export abstract class Selector<Attachment = unknown> {
  static {
    printAsString(this);
  }

  /** Creates a selector. */
  protected constructor() {}

  /** Opens a selector from the current provider. */
  static open<Attachment = unknown>(): Selector<Attachment> {
    return SelectorProvider.provider().openSelector() as Selector<Attachment>;
  }

  /** Whether the selector is still open. */
  abstract isOpen(): boolean;

  /** The provider that made the selector. */
  abstract provider(): SelectorProvider;

  /** Every registered key, as a live set that cannot be changed. */
  abstract keys(): ReadonlySet<SelectionKey<Attachment>>;

  /** The keys that selections without an action have found ready. Delete those you have handled; adding throws. */
  abstract selectedKeys(): Set<SelectionKey<Attachment>>;

  /**
   * Waits until a channel is ready, the selector is woken, the thread is interrupted or `timeout` milliseconds
   * have passed (0: no limit). Returns how many keys entered the selected set or gained a ready operation.
   */
  select(timeout?: number): number;
  /** Waits likewise, then calls `action` for each ready key and leaves the selected set alone. Returns how many. */
  select(action: SelectAction<Attachment>, timeout?: number): number;
  /** Calls the subclass's own `select(timeout)`, for a subclass that hands the forms with an action up. */
  select(action?: SelectAction<Attachment> | number, timeout = 0): number {
    checkFunction(action, "action");
    checkTimeout(timeout);
    return this.#consume(action as SelectAction<Attachment>, () => this.select(timeout));
  }

  /** Selects without waiting, with or without an action, and clears a pending wakeup. */
  selectNow(action?: SelectAction<Attachment>): number {
    return this.#consume(checkFunction(action!, "action"), () => this.selectNow());
  }

  /** Ends the selection in progress, or else the next one. */
  abstract wakeup(): this;

  /** A token for `RemoteSelector.from`. */
  abstract share(): ShareToken<"selector">;

  /** Closes the selector and deregisters its channels, which stay open. */
  abstract close(): void;

  /** Closes the selector, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The selector's state. */
  toString(): string {
    return `Selector[${this.isOpen() ? `${this.keys().size} keys` : "closed"}]`;
  }

  /** The default for the forms with an action: by way of the selected set. */
  #consume(action: SelectAction<Attachment>, select: () => void): number {
    const selected = this.selectedKeys();
    selected.clear();
    select();
    const ready = [...selected];
    selected.clear();
    for (const key of ready) {
      action(key);
      ensureSelectorOpen(this);
    }
    return ready.length;
  }
}
