import { type AbstractSelectableChannel, removeKey } from "./abstract_selectable_channel.ts";
import { type AbstractSelectionKey, invalidate } from "./abstract_selection_key.ts";
import { CLOSE, Inbox, type ShareToken } from "./support/mailbox.ts";
import type { SelectionKey } from "./selection_key.ts";
import { Selector } from "./selector.ts";
import type { SelectorProvider } from "./selector_provider.ts";
import { beginBlocking, endBlocking } from "./thread.ts";

/** The base of selectors. It keeps the cancelled-key set, and turns interrupts and remote requests into calls. */
export abstract class AbstractSelector<Attachment = unknown> extends Selector<Attachment> {
  readonly #provider: SelectorProvider;
  readonly #cancelled = new Set<SelectionKey>();
  readonly #onInterrupt = (): void => {
    this.wakeup();
  };
  #open = true;
  #inbox: Inbox<"selector"> | undefined;

  /** Creates an open selector. */
  protected constructor(provider: SelectorProvider) {
    super();
    this.#provider = provider;
  }

  /** Whether the selector is still open. */
  isOpen(): boolean {
    this.#inbox?.deliver();
    return this.#open;
  }

  /** The provider that made the selector. */
  provider(): SelectorProvider {
    return this.#provider;
  }

  /** Closes the selector through `implCloseSelector`. Closing it again does nothing. */
  close(): void {
    if (!this.#open) return;
    this.#open = false;
    this.#inbox?.close();
    this.implCloseSelector();
  }

  /** A token for `RemoteSelector.from`. It keeps the selector from being collected until it is closed. */
  share(): ShareToken<"selector"> {
    this.#inbox ??= new Inbox("selector", (requests) => requests & CLOSE ? this.close() : this.wakeup());
    if (!this.#open) this.#inbox.close();
    return this.#inbox.token;
  }

  /** Does the work of `close`, once. */
  protected abstract implCloseSelector(): void;

  /** Makes the key for a channel that has none in this selector. The channel has checked `ops`. */
  protected abstract register(channel: AbstractSelectableChannel, ops: number, attachment: unknown): SelectionKey;

  /** The keys cancelled since a selection last emptied this set. */
  protected cancelledKeys(): Set<SelectionKey> {
    return this.#cancelled;
  }

  /** Takes a key from its channel, and invalidates it. */
  protected deregister(key: AbstractSelectionKey): void {
    (key.channel() as AbstractSelectableChannel)[removeKey](key);
    key[invalidate]();
  }

  /** Starts a wait. Until `end`, an interrupt calls `wakeup`. */
  protected begin(): void {
    beginBlocking(this.#onInterrupt);
  }

  /** Ends what `begin` started; call it in a `finally`. */
  protected end(): void {
    endBlocking();
  }
}
