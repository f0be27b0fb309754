import type { Cancellable, Completion } from "../loop/completion.ts";
import { closedMeanwhile } from "../loop/registration.ts";

/** The operations of an asynchronous channel that wait for something other than a descriptor. */
export class PendingOperations {
  readonly #cancels = new Set<Cancellable>();

  /**
   * Keeps an operation until the result is called. An abort or a close before that fails it at once, and calls
   * `abandon`, which lets go of its buffer.
   */
  add<Result>(completion: Completion<Result>, abandon?: () => void): () => void {
    const operation = {
      cancel: (reason: unknown) => {
        this.#cancels.delete(operation);
        abandon?.();
        completion.fail(reason);
      },
    };
    this.#cancels.add(operation);
    completion.waitFor(operation);
    return () => this.#cancels.delete(operation);
  }

  /** Fails them all. */
  close(): void {
    for (const operation of this.#cancels) operation.cancel(closedMeanwhile());
  }
}
