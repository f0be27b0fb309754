import { checkHandler, type CompletionHandler, signalOf } from "../../spi/asynchronous_channel.ts";
import { AsynchronousCloseException, ClosedChannelException } from "../../spi/exceptions/mod.ts";
import { NONE } from "../../spi/support/short_list.ts";
import { fitsInTurn, soon } from "./turns.ts";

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
export class Completion<Result> {
  /** What the method returns: undefined in the form with a handler. */
  readonly returned: Promise<Result> | undefined;
  readonly #promise: Promise<Result>;
  readonly #signal: AbortSignal | undefined;
  readonly #resolve: (result: Result) => void;
  readonly #reject: (error: unknown) => void;
  #onAbort: (() => void) | undefined;
  #done = false;

  /** Checks a method's trailing arguments, from `start` on: nothing, `{ signal }`, or an attachment and a handler. */
  constructor(parameters: readonly unknown[] = NONE, start = 0, hasHandler: boolean = parameters.length > start + 1) {
    const handler = hasHandler ? checkHandler<Result>(parameters[start + 1]) : undefined;
    this.#signal = handler || start >= parameters.length ? undefined : signalOf(parameters[start]);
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

  /** An operation on a closed channel fails, where other mistakes throw. Says whether it has failed. */
  failIfClosed(channel: { isOpen(): boolean }): boolean {
    if (!channel.isOpen()) this.fail(new ClosedChannelException("the channel is closed"));
    return this.#done;
  }

  /** Fails the operation if its signal has been aborted already, and says so. */
  failIfAborted(): boolean {
    if (this.#signal?.aborted) this.fail(this.#signal.reason);
    return this.#done;
  }

  /** Cancels `operation` if the signal is aborted before there is an outcome. */
  onAbort(operation: { cancel(reason: unknown): void }): void {
    if (this.#signal && !this.#done) this.#listen(this.#signal, operation);
  }

  /** With `inThisTurn`, the caller has settled whether the event loop gets a turn first. */
  complete(result: Result, inThisTurn?: boolean): void {
    this.#settle(this.#resolve, result, inThisTurn);
  }

  fail(error: unknown): void {
    // Closing a channel is how one abandons its operations, and should not end the process.
    if (error instanceof AsynchronousCloseException) this.#promise.catch(() => {});
    this.#settle(this.#reject, error);
  }

  #listen(signal: AbortSignal, operation: { cancel(reason: unknown): void }): void {
    if (this.#onAbort) signal.removeEventListener("abort", this.#onAbort);
    this.#onAbort = () => operation.cancel(signal.reason);
    signal.addEventListener("abort", this.#onAbort);
  }

  #settle<Value>(deliver: (value: Value) => void, value: Value, inThisTurn?: boolean): void {
    if (this.#done) return;
    this.#done = true;
    if (this.#onAbort) this.#signal!.removeEventListener("abort", this.#onAbort);
    if (inThisTurn ?? fitsInTurn()) deliver(value);
    else soon(deliver.bind(undefined, value));
  }
}

/** What a handler throws becomes an unhandled rejection. */
function tell<Result>(promise: Promise<Result>, handler: CompletionHandler<Result>, attachment: unknown): void {
  promise.then((result) => handler.completed(result, attachment), (error) => handler.failed(error, attachment));
}
