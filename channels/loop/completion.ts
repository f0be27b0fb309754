import { checkHandler, type CompletionHandler, signalOf } from "../../spi/asynchronous_channel.ts";
import { isTurnOver, soon } from "./event_loop.ts";
import { AsynchronousCloseException } from "../../spi/exceptions/mod.ts";

/** Where the outcome of an operation goes. Neither method runs a user's code before it returns. */
export interface Outcome<Result> {
  complete(result: Result): void;
  fail(error: unknown): void;
}

/** One executor for all promises: a closure for each is a good part of what an operation allocates. */
const captured: { resolve?: (result: unknown) => void; reject?: (error: unknown) => void } = {};

function capture(resolve: (result: unknown) => void, reject: (error: unknown) => void): void {
  captured.resolve = resolve;
  captured.reject = reject;
}

/**
 * The caller's end of one operation: a promise, or a handler. The first outcome counts. It is delivered from a
 * microtask, so chains do not grow the stack, or after a turn of the event loop if a chain has run for long.
 */
export class Completion<Result> implements Outcome<Result> {
  /** What the method returns: undefined in the form with a handler. */
  readonly returned: Promise<Result> | undefined;
  readonly #promise: Promise<Result>;
  readonly #signal: AbortSignal | undefined;
  readonly #resolve: (result: Result) => void;
  readonly #reject: (error: unknown) => void;
  #onAbort: (() => void) | undefined;
  #done = false;

  /** Checks a method's trailing arguments, from `start` on: nothing, `{ signal }`, or an attachment and a handler. */
  constructor(parameters: readonly unknown[], start = 0, hasHandler: boolean = parameters.length > start + 1) {
    const handler = hasHandler ? checkHandler<Result>(parameters[start + 1]) : undefined;
    this.#signal = handler ? undefined : signalOf(parameters[start]);
    this.#promise = new Promise(capture) as Promise<Result>;
    this.#resolve = captured.resolve!;
    this.#reject = captured.reject!;
    captured.resolve = captured.reject = undefined;
    if (handler) tell(this.#promise, handler, parameters[start]);
    else this.returned = this.#promise;
  }

  /** Whether there has been an outcome. */
  isDone(): boolean {
    return this.#done;
  }

  /** Fails the operation if its signal has been aborted already, and says so. */
  failIfAborted(): boolean {
    if (this.#signal?.aborted) this.fail(this.#signal.reason);
    return this.#done;
  }

  /** Calls `cancel` if the signal is aborted before there is an outcome. */
  onAbort(cancel: (reason: unknown) => void): void {
    const signal = this.#signal;
    if (signal && !this.#done) signal.addEventListener("abort", this.#onAbort = () => cancel(signal.reason));
  }

  complete(result: Result): void {
    this.#settle(this.#resolve, result);
  }

  fail(error: unknown): void {
    // Closing a channel is how one abandons its operations, and should not end the process.
    if (error instanceof AsynchronousCloseException) this.#promise.catch(() => {});
    this.#settle(this.#reject, error);
  }

  #settle<Value>(deliver: (value: Value) => void, value: Value): void {
    if (this.#done) return;
    this.#done = true;
    if (this.#onAbort) this.#signal!.removeEventListener("abort", this.#onAbort);
    if (isTurnOver()) soon(deliver.bind(undefined, value));
    else deliver(value);
  }
}

/** What a handler throws becomes an unhandled rejection. */
function tell<Result>(promise: Promise<Result>, handler: CompletionHandler<Result>, attachment: unknown): void {
  promise.then((result) => handler.completed(result, attachment), (error) => handler.failed(error, attachment));
}
