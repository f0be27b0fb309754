import { now } from "../../ffi/thread/clock.ts";
import { checkHandler, type CompletionHandler, waitOptionsOf } from "../../spi/asynchronous_channel.ts";
import { AsynchronousCloseException, ClosedChannelException } from "../../spi/exceptions/mod.ts";
import { onAbort } from "../../spi/support/abort.ts";
import { NONE } from "../../spi/support/short_list.ts";
import { timeoutError } from "../../spi/support/system_error.ts";
import { at } from "./reactor.ts";
import { fitsInTurn, soon } from "./turns.ts";

/** Work that an abort or a timeout can end. It then fails its completion with `reason`. */
export interface Cancellable {
  cancel(reason: unknown): void;
}

interface Limit {
  /** In milliseconds from the start of the first wait. 0 is no limit. */
  readonly timeout: number;
  /** Gives the reason for the failure, if that is not a SocketTimeoutException. */
  readonly expire?: () => unknown;
  deadline?: number;
  cancelTimer?: () => void;
}

/** One executor for all promises: a closure for each is a good part of what an operation allocates. */
const captured: { resolve?: (result: unknown) => void; reject?: (error: unknown) => void } = {};

function capture(resolve: (result: unknown) => void, reject: (error: unknown) => void): void {
  captured.resolve = resolve;
  captured.reject = reject;
}

/**
 * The caller's end of one operation: a promise or a handler, with its signal and its time limit. The first outcome
 * counts. It is delivered from a microtask, so chains of operations do not grow the stack.
 */
export class Completion<Result> {
  readonly #hasHandler: boolean;
  readonly #signal: AbortSignal | undefined;
  /** Made at first need, because a promise for a result that is there at once costs far less. */
  #promise: Promise<Result> | undefined;
  #resolve: ((result: Result) => void) | undefined;
  #reject: ((error: unknown) => void) | undefined;
  #limit: Limit | undefined;
  #stopListening: (() => void) | undefined;
  #done = false;

  /** Checks a method's trailing arguments, from `start` on: nothing, options, or an attachment and a handler. */
  constructor(parameters: readonly unknown[] = NONE, start = 0, hasHandler: boolean = parameters.length > start + 1) {
    this.#hasHandler = hasHandler;
    if (hasHandler) tell(this.#openPromise(), checkHandler<Result>(parameters[start + 1]), parameters[start]);
    else if (start < parameters.length) {
      const { signal, timeout } = waitOptionsOf(parameters[start]);
      this.#signal = signal;
      if (timeout !== undefined) this.#limit = { timeout };
    }
  }

  /** What the method returns: undefined in the form with a handler. */
  get returned(): Promise<Result> | undefined {
    return this.#hasHandler ? undefined : this.#openPromise();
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

  /** Limits the wait to `timeout` milliseconds, unless that is 0 or the call has a limit already. */
  limitTo(timeout: number, expire?: () => unknown): void {
    if (timeout > 0) this.#limit ??= { timeout, expire };
  }

  /** Names the work that will supply the outcome, so that an abort or the time limit can cancel it. */
  waitFor(work: Cancellable): void {
    if ((this.#signal || this.#limit) && !this.#done) this.#listen(work);
  }

  /** Gives a result that needed no wait. */
  complete(result: Result): void {
    if (!this.#finish()) return;
    if (fitsInTurn()) return this.#deliver(result);
    soon(this.#deliver.bind(this, result));
  }

  /** Gives a result that has come from the event loop. The rule of fairness does not count it. */
  completeAfterWait(result: Result): void {
    if (this.#finish()) this.#deliver(result);
  }

  fail(error: unknown): void {
    if (!this.#finish()) return;
    const promise = this.#openPromise();
    // Closing a channel is how one abandons its operations, and should not end the process.
    if (error instanceof AsynchronousCloseException) markHandled(promise);
    if (fitsInTurn()) this.#reject!(error);
    else soon(this.#reject!.bind(undefined, error));
  }

  #listen(work: Cancellable): void {
    const [signal, limit] = [this.#signal, this.#limit];
    this.#stopWaiting();
    this.#stopListening = onAbort(signal, () => work.cancel(signal!.reason));
    if (!limit?.timeout) return;
    limit.deadline ??= now() + limit.timeout;
    const expire = () => work.cancel(limit.expire ? limit.expire() : timeoutError("the wait", limit.timeout));
    // Work that waits in the reactor says for itself whether it keeps the thread alive.
    limit.cancelTimer = at(limit.deadline, !("interest" in work), expire);
  }

  #stopWaiting(): void {
    this.#stopListening?.();
    this.#limit?.cancelTimer?.();
  }

  /** Returns whether this is the first outcome. */
  #finish(): boolean {
    if (this.#done) return false;
    this.#done = true;
    this.#stopWaiting();
    return true;
  }

  #deliver(result: Result): void {
    if (this.#resolve) this.#resolve(result);
    else this.#promise = Promise.resolve(result);
  }

  #openPromise(): Promise<Result> {
    if (this.#promise) return this.#promise;
    this.#promise = new Promise(capture) as Promise<Result>;
    this.#resolve = captured.resolve;
    this.#reject = captured.reject;
    captured.resolve = captured.reject = undefined;
    return this.#promise;
  }
}

/** What a handler throws becomes an unhandled rejection. */
function tell<Result>(promise: Promise<Result>, handler: CompletionHandler<Result>, attachment: unknown): void {
  promise.then((result) => handler.completed(result, attachment), (error) => handler.failed(error, attachment));
}

/** Keeps a rejection from being reported as unhandled. Whoever awaits the promise still gets it. */
function markHandled(promise: Promise<unknown>): void {
  promise.catch(() => {});
}

/**
 * For a helper that makes several calls on a channel: as with a single call, closing the channel meanwhile is no
 * unhandled rejection. A close between two calls shows as a plain ClosedChannelException.
 */
export function quietOnClose<Result>(channel: { isOpen?(): boolean }, work: Promise<Result>): Promise<Result> {
  if (!channel.isOpen?.()) return work;
  const result: Promise<Result> = work.catch((error) => {
    if (error instanceof ClosedChannelException && !channel.isOpen!()) markHandled(result);
    throw error;
  });
  return result;
}
