import { AbstractInterruptibleChannel } from "./abstract_interruptible_channel.ts";
import type { SelectionKey } from "./selection_key.ts";
import type { Selector } from "./selector.ts";
import type { SelectorProvider } from "./selector_provider.ts";
import { setTimeoutOf, timeoutOf } from "./support/timeouts.ts";

/** A channel that a selector can watch. It starts in blocking mode, and must leave it to be registered. */
export abstract class SelectableChannel extends AbstractInterruptibleChannel {
  /** The provider that made the channel. */
  abstract provider(): SelectorProvider;

  /** The operations that the channel can be selected for, as `SelectionKey.OP_*` bits. */
  abstract validOps(): number;

  /** Whether any selector holds a key for the channel. A cancelled key counts until the next selection. */
  abstract isRegistered(): boolean;

  /** The channel's key in a selector, or null. */
  abstract keyFor<Attachment = unknown>(selector: Selector): SelectionKey<Attachment> | null;

  /**
   * Has `selector` watch for `ops`. Registering again updates the same key, its attachment included.
   *
   * @throws {IllegalBlockingModeException} If the channel is in blocking mode.
   * @throws {ClosedChannelException} If the channel is closed.
   * @throws {ClosedSelectorException} If the selector is closed.
   * @throws {CancelledKeyException} If its key there is cancelled, until the next selection.
   */
  abstract register<Attachment = null>(
    selector: Selector,
    ops: number,
    attachment?: Attachment,
  ): SelectionKey<Attachment>;

  /**
   * Sets whether operations wait. A channel with a valid key cannot go back to blocking.
   *
   * @throws {IllegalBlockingModeException} If it is to block and has a valid key.
   * @throws {ClosedChannelException} If the channel is closed.
   */
  abstract configureBlocking(blocking: boolean): this;

  /** Whether operations wait. */
  abstract isBlocking(): boolean;

  /**
   * Limits each later wait of the channel to so many milliseconds, blocking or awaited. 0, the default, is no limit.
   * A call that reaches the limit fails with `SocketTimeoutException`. It has lost nothing, and the channel stays usable,
   * except after a connect.
   */
  setTimeout(milliseconds: number): this {
    setTimeoutOf(this, milliseconds);
    return this;
  }

  /** The limit that `setTimeout` has set. */
  getTimeout(): number {
    return timeoutOf(this);
  }

  /** Always the same object. Java synchronizes on it; here a channel belongs to one thread. */
  abstract blockingLock(): object;
}
