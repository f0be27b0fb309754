import { now } from "../../ffi/thread/clock.ts";
import { ClosedChannelException, InterruptedByTimeoutException } from "../../spi/exceptions/mod.ts";
import { Completion } from "./completion.ts";
import { type Registration, registrationOf, type Waiter } from "./registration.ts";
import { sleep } from "./reactor.ts";
import type { Timer } from "./timer_heap.ts";

/**
 * A non-blocking call that is repeated whenever its descriptor is ready. Between two attempts the kernel holds nothing,
 * so an abort, a timeout or a close ends it at once and loses nothing. Once it has ended it can be started again.
 */
export abstract class Operation<Result> implements Waiter {
  readonly interest: number;
  previous: Waiter | undefined;
  next: Waiter | undefined;
  timedOut = false;
  holdsQueue = true;
  protected readonly registration: Registration;
  #completion: Completion<Result> | undefined;
  #timer: Timer | undefined;
  #attempting = false;
  #cancellation: { reason: unknown } | undefined;

  constructor(registration: Registration, interest: number) {
    this.registration = registration;
    this.interest = interest;
  }

  isPending(): boolean {
    return this.#completion !== undefined;
  }

  /** Makes the first attempt at once, and waits if that is in vain. `timeout` is in milliseconds, 0 for none. */
  start(completion: Completion<Result>, timeout = 0): void {
    let result;
    try {
      result = this.attempt(0);
    } catch (error) {
      this.reset();
      completion.fail(error);
      return;
    }
    if (result === undefined) {
      this.wait(completion, timeout);
    } else {
      this.reset();
      completion.complete(result, this.registration.fitsInTurn());
    }
  }

  /** Leaves the first attempt until the descriptor is ready. */
  wait(completion: Completion<Result>, timeout = 0): void {
    this.#completion = completion;
    completion.onAbort(this);
    if (timeout > 0) this.#expireAfter(timeout);
    this.registration.add(this);
  }

  ready(readiness: number): boolean {
    const completion = this.#completion!;
    let result;
    this.#attempting = true;
    try {
      result = this.attempt(readiness);
    } catch (error) {
      const cancellation = this.#endAttempt();
      this.#end();
      completion.fail(cancellation && error instanceof ClosedChannelException ? cancellation.reason : error);
      return true;
    }
    const cancellation = this.#endAttempt();
    if (result === undefined && !cancellation) return false;
    this.#end();
    if (result === undefined) completion.fail(cancellation!.reason);
    else completion.complete(result, true);
    return true;
  }

  cancel(reason: unknown): void {
    const completion = this.#end();
    // An attempt that fails may close the channel, as a connect does. Its own error then says more.
    if (this.#attempting) this.#cancellation = { reason };
    else completion?.fail(reason);
  }

  /** Ends the wait without an outcome, so that another operation can supply one. Returns whether it was pending. */
  withdraw(): boolean {
    return this.#end() !== undefined;
  }

  /** The result, or undefined if the call would have to wait. `readiness` is 0 unless an event has come. */
  protected abstract attempt(readiness: number): Result | undefined;

  /** Lets go of the operation's arguments. */
  protected reset(): void {}

  protected finish(result: Result): void {
    this.#end()?.complete(result, true);
  }

  /** Returns the cancellation that came during the attempt, if one did. */
  #endAttempt(): { reason: unknown } | undefined {
    const cancellation = this.#cancellation;
    this.#attempting = false;
    this.#cancellation = undefined;
    return cancellation;
  }

  #expireAfter(timeout: number): void {
    this.#timer = this.registration.reactor.schedule(now() + timeout, () => {
      this.timedOut = true;
      this.cancel(new InterruptedByTimeoutException(`the operation did not end within ${timeout} ms`));
    });
  }

  #end(): Completion<Result> | undefined {
    const completion = this.#completion;
    if (!completion) return undefined;
    if (this.#timer) this.registration.reactor.cancel(this.#timer);
    this.#completion = this.#timer = undefined;
    this.registration.remove(this);
    this.reset();
    return completion;
  }
}

/** An operation whose attempt is a function. */
export class Retry<Result> extends Operation<Result> {
  protected readonly attempt: (readiness: number) => Result | undefined;

  constructor(registration: Registration, interest: number, attempt: (readiness: number) => Result | undefined) {
    super(registration, interest);
    this.attempt = attempt;
  }
}

/** Waits some milliseconds on a channel's behalf: it keeps the thread alive as the channel does, and ends at a close. */
export async function pause(channel: object, delay: number): Promise<void> {
  const registration = registrationOf(channel);
  if (!registration) return await sleep(delay);
  const completion = new Completion<never>();
  new Retry<never>(registration, 0, () => undefined).wait(completion, delay);
  await completion.returned!.catch(() => {});
}
