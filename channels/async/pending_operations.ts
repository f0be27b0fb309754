import { AsynchronousCloseException, ClosedChannelException } from "../../spi/exceptions/mod.ts";
import type { Completion } from "../loop/completion.ts";

/** The operations of an asynchronous channel that are async functions. An abort or a close fails them at once. */
export class PendingOperations {
  readonly #completions = new Set<{ fail(error: unknown): void }>();

  /** Calls `run` unless the channel is closed or the signal aborted. Returns what the channel's method returns. */
  start<Result>(
    channel: { isOpen(): boolean },
    completion: Completion<Result>,
    run: () => Promise<void>,
    onAbort?: () => void,
  ): Promise<Result> | void {
    if (!channel.isOpen()) completion.fail(new ClosedChannelException("the channel is closed"));
    else if (!completion.failIfAborted()) {
      this.#completions.add(completion);
      completion.onAbort((reason) => {
        onAbort?.();
        completion.fail(reason);
      });
      run().catch((error) => completion.fail(error)).then(() => this.#completions.delete(completion));
    }
    return completion.returned;
  }

  /** Fails them all. */
  close(): void {
    for (const completion of this.#completions) {
      completion.fail(new AsynchronousCloseException("the channel was closed during the operation"));
    }
  }
}
