import { at } from "../loop/event_loop.ts";
import { IllegalStateException, InterruptedByTimeoutException } from "../../spi/exceptions/mod.ts";
import type { Completion, Outcome } from "../loop/completion.ts";
import type { Direction, EngineSocket } from "./engine.ts";

/** One direction of a channel: its one pending operation, with that operation's timeout and signal. */
export class PendingOperation<Result> implements Outcome<Result> {
  readonly #cancel: (reason: unknown) => void;
  #completion: Completion<Result> | undefined;
  #cancelTimer: (() => void) | undefined;
  #timedOut = false;

  constructor(port: EngineSocket, direction: Direction) {
    this.#cancel = (reason) => port.cancel(direction, reason);
  }

  ensureFree(operation: string, Pending: new (message: string) => Error): void {
    if (this.#timedOut) throw new IllegalStateException(`no ${operation} is allowed after one has timed out`);
    if (this.#completion) throw new Pending(`another ${operation} is still pending`);
  }

  /** Call this, start the operation with the pending as its outcome, and then call `watch`. */
  occupy(completion: Completion<Result>): void {
    this.#completion = completion;
  }

  /** Arms the signal and a timeout in milliseconds (0: none), unless the operation has ended already. */
  watch(timeout: number): void {
    if (!this.#completion) return;
    this.#completion.onAbort(this.#cancel);
    if (timeout > 0) this.#expireAfter(timeout);
  }

  complete(result: Result): void {
    this.#vacate().complete(result);
  }

  fail(error: unknown): void {
    if (error instanceof InterruptedByTimeoutException) this.#timedOut = true;
    this.#vacate().fail(error);
  }

  #expireAfter(timeout: number): void {
    this.#cancelTimer = at(
      performance.now() + timeout,
      () => this.#cancel(new InterruptedByTimeoutException(`the operation did not end within ${timeout} ms`)),
    );
  }

  #vacate(): Completion<Result> {
    const completion = this.#completion!;
    this.#cancelTimer?.();
    this.#completion = this.#cancelTimer = undefined;
    return completion;
  }
}
