/** Handles on another thread's selector, channel or thread. Once the object is closed they do nothing. */
import { CLOSE, INTERRUPT, Outbox, type ShareToken, WAKEUP } from "./support/mailbox.ts";

/**
 * Wakes or closes a selector from any thread.
 *
 * @example
 * ```ts
 * import { RemoteSelector, Selector } from "@nio/channels";
 *
 * using selector = Selector.open();
 * const token = selector.share(); // Post this to a worker, which then calls:
 * RemoteSelector.from(token).wakeup();
 * selector.select();
 * ```
 */
export class RemoteSelector {
  readonly #outbox: Outbox;

  private constructor(token: ShareToken<"selector">) {
    this.#outbox = new Outbox(token, "selector");
  }

  /** The handle for what `selector.share()` returned. */
  static from(token: ShareToken<"selector">): RemoteSelector {
    return new RemoteSelector(token);
  }

  /** Ends the selection in progress, or else the next one. */
  wakeup(): this {
    this.#outbox.post(WAKEUP);
    return this;
  }

  /** Closes the selector, which ends a selection in progress. */
  close(): void {
    this.#outbox.post(CLOSE);
  }
}

/**
 * Closes a channel from any thread.
 *
 * @example
 * ```ts
 * import { Pipe, RemoteChannel } from "@nio/channels";
 *
 * using pipe = Pipe.open();
 * const token = pipe.source().share(); // Post this to a worker, which then calls:
 * RemoteChannel.from(token).close();
 * ```
 */
export class RemoteChannel {
  readonly #outbox: Outbox;

  private constructor(token: ShareToken<"channel">) {
    this.#outbox = new Outbox(token, "channel");
  }

  /** The handle for what `channel.share()` returned. */
  static from(token: ShareToken<"channel">): RemoteChannel {
    return new RemoteChannel(token);
  }

  /** Closes the channel. An operation that waits on it ends with `AsynchronousCloseException`. */
  close(): void {
    this.#outbox.post(CLOSE);
  }
}

/**
 * Interrupts a thread from any other.
 *
 * @example
 * ```ts
 * import { RemoteThread, Thread } from "@nio/channels";
 *
 * const token = Thread.currentThread().share(); // Post this to a worker, which then calls:
 * RemoteThread.from(token).interrupt();
 * Thread.interrupted(); // true
 * ```
 */
export class RemoteThread {
  readonly #outbox: Outbox;

  private constructor(token: ShareToken<"thread">) {
    this.#outbox = new Outbox(token, "thread");
  }

  /** The handle for what `Thread.currentThread().share()` returned. */
  static from(token: ShareToken<"thread">): RemoteThread {
    return new RemoteThread(token);
  }

  /** Sets the interrupt status. A selection returns; a channel operation throws `ClosedByInterruptException`. */
  interrupt(): void {
    this.#outbox.post(INTERRUPT);
  }
}
