import type { InterruptibleChannel } from "./channel.ts";
import { AsynchronousCloseException, ClosedByInterruptException, ClosedChannelException } from "./exceptions/mod.ts";
import { printAsString } from "./support/inspect.ts";
import { Inbox, type ShareToken } from "./support/mailbox.ts";
import { beginBlocking, endBlocking } from "./thread.ts";

export function ensureOpen(channel: { isOpen(): boolean }): void {
  if (!channel.isOpen()) throw new ClosedChannelException("the channel is closed");
}

/** The base of channels that can be closed, or their thread interrupted, in the middle of an operation. */
export abstract class AbstractInterruptibleChannel implements InterruptibleChannel {
  #open = true;
  #interrupted = false;
  #onInterrupt: (() => void) | undefined;
  #inbox: Inbox<"channel"> | undefined;

  static {
    printAsString(this);
  }

  /** Creates an open channel. */
  protected constructor() {}

  /** Whether the channel is still open. */
  isOpen(): boolean {
    this.#inbox?.deliver();
    return this.#open;
  }

  /** Closes the channel. Closing it again does nothing. */
  close(): void {
    if (!this.#open) return;
    this.#open = false;
    this.#inbox?.close();
    this.implCloseChannel();
  }

  /** Closes the channel, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** A token for `RemoteChannel.from`. It keeps the channel from being collected until it is closed. */
  share(): ShareToken<"channel"> {
    this.#inbox ??= new Inbox("channel", () => this.#closeOnRequest());
    if (!this.#open) this.#inbox.close();
    return this.#inbox.token;
  }

  /** The channel's class and state. */
  toString(): string {
    return `${this.constructor.name.replace(/^Native/, "")}[${this.isOpen() ? "open" : "closed"}]`;
  }

  /** Does the work of `close`, once. */
  protected abstract implCloseChannel(): void;

  /** Starts an operation that may block. Until `end`, an interrupt closes the channel. */
  protected begin(): void {
    beginBlocking(this.#onInterrupt ??= this.#closeOnInterrupt.bind(this));
  }

  /**
   * Ends what `begin` started; call it in a `finally`. Throws `ClosedByInterruptException` after an interrupt, and
   * `AsynchronousCloseException` if the channel was closed before the operation had `completed`.
   */
  protected end(completed: boolean): void {
    endBlocking();
    if (this.#interrupted) {
      this.#interrupted = false;
      throw new ClosedByInterruptException("the thread was interrupted, which closed the channel");
    }
    if (!completed && !this.#open) throw new AsynchronousCloseException("the channel was closed during the operation");
  }

  #closeOnInterrupt(): void {
    if (!this.#open) return;
    this.#interrupted = true;
    this.#closeOnRequest();
  }

  #closeOnRequest(): void {
    try {
      this.close();
    } catch {
      // Whoever asked is not here to be told, and the channel counts as closed all the same.
    }
  }
}
