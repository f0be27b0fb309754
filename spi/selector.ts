import { startTimer } from "../ffi/runtime/timers.ts";
import { checkFunction, checkTimeout } from "./support/arguments.ts";
import { type AbortOptions, waitOptionsOf } from "./asynchronous_channel.ts";
import { ClosedSelectorException } from "./exceptions/mod.ts";
import { printAsString } from "./support/inspect.ts";
import type { SelectableChannel } from "./selectable_channel.ts";
import type { SelectionKey } from "./selection_key.ts";
import { SelectorProvider } from "./selector_provider.ts";
import type { Keys, SelectedKeys } from "./support/key_sets.ts";
import type { ShareToken } from "./support/mailbox.ts";

/** What a selection calls for each ready key. */
export type SelectAction<Attachment = unknown, Channel extends SelectableChannel = SelectableChannel> = (
  key: SelectionKey<Attachment, Channel>,
) => void;

/** The options of `selectAsync`. */
export interface SelectOptions extends AbortOptions {
  /** The longest wait in milliseconds. 0, the default, is no limit. */
  timeout?: number;
}

/** The checked arguments of `selectAsync`. */
export interface SelectRequest<Attachment = unknown> {
  readonly action: SelectAction<Attachment> | null;
  readonly signal: AbortSignal | undefined;
  /** In milliseconds, or Infinity. */
  readonly timeout: number;
}

export function selectRequest<A>(first?: SelectAction<A> | SelectOptions, second?: SelectOptions): SelectRequest<A> {
  const hasAction = typeof first === "function" || (first !== undefined && second !== undefined) || first === null;
  const action = hasAction ? checkFunction(first as SelectAction<A>, "action") : null;
  const options = hasAction ? second : first as SelectOptions | undefined ?? second;
  const { signal, timeout } = waitOptionsOf(options);
  return { action, signal, timeout: timeout || Infinity };
}

/** How often the default `selectAsync` looks. */
const POLL_INTERVAL_MS = 4;

export function ensureSelectorOpen(selector: { isOpen(): boolean }): void {
  if (!selector.isOpen()) throw new ClosedSelectorException("the selector is closed");
}

/**
 * Watches many channels from one thread. `Attachment` is the type of what its keys carry, and `Channel` of what
 * you register with it.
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
export abstract class Selector<Attachment = unknown, Channel extends SelectableChannel = SelectableChannel> {
  static {
    printAsString(this);
  }

  /** Creates a selector. */
  protected constructor() {}

  /**
   * Opens a selector from the current provider.
   *
   * @throws {IOException} If no descriptor is left.
   */
  static open<Attachment = unknown, Channel extends SelectableChannel = SelectableChannel>(): Selector<
    Attachment,
    Channel
  > {
    return SelectorProvider.provider().openSelector() as Selector<Attachment, Channel>;
  }

  /** Whether the selector is still open. */
  abstract isOpen(): boolean;

  /** The provider that made the selector. */
  abstract provider(): SelectorProvider;

  /**
   * Every registered key, as a live set that cannot be changed.
   *
   * @throws {ClosedSelectorException} If the selector is closed.
   */
  abstract keys<Result extends Keys<SelectionKey<Attachment, Channel>>>(): NoInfer<Result>;
  /** A subclass may give a plain set, which has no `iterator()`. The type parameter above is what lets it. */
  abstract keys(): ReadonlySet<SelectionKey<Attachment, Channel>>;

  /**
   * The keys that selections without an action have found ready. Delete those you have handled; adding throws.
   *
   * @throws {ClosedSelectorException} If the selector is closed.
   */
  abstract selectedKeys<Result extends SelectedKeys<SelectionKey<Attachment, Channel>>>(): NoInfer<Result>;
  /** A subclass may give a plain set here too. */
  abstract selectedKeys(): Set<SelectionKey<Attachment, Channel>>;

  /**
   * Waits until a channel is ready, the selector is woken, the thread is interrupted or `timeout` milliseconds
   * have passed (0: no limit). Returns how many keys entered the selected set or gained a ready operation.
   *
   * @throws {ClosedSelectorException} If the selector is closed.
   * @throws {IllegalStateException} If a selection is in progress.
   */
  select(timeout?: number): number;
  /** Waits likewise, then calls `action` for each ready key and leaves the selected set alone. Returns how many. */
  select(action: SelectAction<Attachment, Channel>, timeout?: number): number;
  /** Calls the subclass's own `select(timeout)`, for a subclass that hands the forms with an action up. */
  select(action?: SelectAction<Attachment, Channel> | number, timeout = 0): number {
    checkFunction(action, "action");
    checkTimeout(timeout);
    return this.#consume(action as SelectAction<Attachment, Channel>, () => this.select(timeout));
  }

  /**
   * Selects without waiting, with or without an action, and clears a pending wakeup.
   *
   * @throws {ClosedSelectorException} If the selector is closed.
   * @throws {IllegalStateException} If a selection is in progress.
   */
  selectNow(action?: SelectAction<Attachment, Channel>): number {
    return this.#consume(checkFunction(action!, "action"), () => this.selectNow());
  }

  /**
   * Selects like `select`, but leaves the event loop running. `wakeup`, `close` and the timeout end the wait;
   * the signal rejects it. Keys registered or changed meanwhile take part.
   *
   * @throws {ClosedSelectorException} If the selector is closed.
   * @throws {IllegalStateException} If a selection is in progress.
   */
  selectAsync(options?: SelectOptions): Promise<number>;
  /** Waits likewise, then calls `action` for each ready key. Rejects with what the action throws. */
  selectAsync(action: SelectAction<Attachment, Channel> | undefined, options?: SelectOptions): Promise<number>;
  /** The default, for a subclass that can only block: `selectNow` every few milliseconds. */
  selectAsync(first?: SelectAction<Attachment, Channel> | SelectOptions, second?: SelectOptions): Promise<number> {
    const request = selectRequest(first, second);
    ensureSelectorOpen(this);
    return this.#selectByPolling(request);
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

  async #selectByPolling({ action, signal, timeout }: SelectRequest<Attachment>): Promise<number> {
    signal?.throwIfAborted();
    // A wakeup that came before shows only as a selection that returns early.
    const start = performance.now();
    let count = action ? this.select(action, POLL_INTERVAL_MS) : this.select(POLL_INTERVAL_MS);
    let woken = performance.now() - start < POLL_INTERVAL_MS / 2;
    // `selectNow` clears later ones without telling, so they are noted on their way in.
    const own = Object.getOwnPropertyDescriptor(this, "wakeup");
    const wakeup = this.wakeup;
    this.wakeup = () => {
      woken = true;
      return wakeup.call(this);
    };
    try {
      // What has surely passed is counted too, because a test may have stopped the clock.
      let passed = 0;
      do {
        const waits = count === 0 && !woken;
        await new Promise<void>((resolve) => startTimer(waits ? POLL_INTERVAL_MS : 0, true, resolve));
        if (!waits || !this.isOpen()) break;
        signal?.throwIfAborted();
        count = action ? this.selectNow(action) : this.selectNow();
        passed = Math.max(passed + POLL_INTERVAL_MS - 1, performance.now() - start);
      } while (passed < timeout);
      return count;
    } finally {
      if (own) Object.defineProperty(this, "wakeup", own);
      else Reflect.deleteProperty(this, "wakeup");
    }
  }

  /** The default for the forms with an action: by way of the selected set. */
  #consume(action: SelectAction<Attachment, Channel>, select: () => void): number {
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
