/**
 * The loop of every awaited call: try it without blocking, else wait for readiness and try again. Between two attempts
 * the kernel holds nothing, so an abort, a timeout or a close ends the call at once and loses nothing.
 */
import { ClosedChannelException, IOException } from "../../spi/exceptions/mod.ts";
import { Completion } from "./completion.ts";
import { after } from "./reactor.ts";
import { type Registration, registrationOf } from "./registration.ts";
import type { Waiter } from "./wait_queue.ts";

/** Makes a non-blocking call, and returns undefined if it would have to wait. `readiness` is 0 before any event. */
export type Attempt<Result> = (readiness: number) => Result | undefined;

/** For an error of a first attempt. An I/O error fails the completion. Any other is the caller's mistake, and is thrown. */
export function failOrThrow<Result>(error: unknown, completion: Completion<Result>): Completion<Result> {
  if (!(error instanceof IOException)) throw error;
  completion.fail(error);
  return completion;
}

/** Makes the first attempt, and returns whether that has ended the call. */
export function attemptNow<Result>(attempt: Attempt<Result>, completion: Completion<Result>): boolean {
  try {
    const result = attempt(0);
    if (result === undefined) return false;
    completion.complete(result);
  } catch (error) {
    failOrThrow(error, completion);
  }
  return true;
}

/** A call that waits in its descriptor's queue, and is attempted whenever the descriptor is ready. */
export class Operation<Result> implements Waiter {
  readonly interest: number;
  readonly inOrder: boolean;
  previous: Waiter | undefined;
  next: Waiter | undefined;
  readonly #registration: Registration;
  readonly #attempt: Attempt<Result>;
  readonly #completion: Completion<Result>;
  #queued = false;
  #attempting = false;
  /** A cancellation that has come during an attempt. */
  #cancellation: { reason: unknown } | undefined;

  constructor(
    registration: Registration,
    interest: number,
    attempt: Attempt<Result>,
    completion: Completion<Result>,
    inOrder = true,
  ) {
    this.#registration = registration;
    this.interest = interest;
    this.#attempt = attempt;
    this.#completion = completion;
    this.inOrder = inOrder;
  }

  wait(): void {
    this.#queued = true;
    this.#completion.waitFor(this);
    this.#registration.add(this);
  }

  ready(readiness: number): boolean {
    this.#attempting = true;
    try {
      const result = this.#attempt(readiness);
      if (result !== undefined) this.#completion.completeAfterWait(result);
      else if (this.#cancellation) this.#completion.fail(this.#cancellation.reason);
      else return false;
    } catch (error) {
      // An attempt that fails may close the channel, as a connect does. Its own error then says more than the close.
      const cancellation = error instanceof ClosedChannelException ? this.#cancellation : undefined;
      this.#completion.fail(cancellation ? cancellation.reason : error);
    } finally {
      this.#attempting = false;
    }
    this.withdraw();
    return true;
  }

  cancel(reason: unknown): void {
    if (!this.withdraw()) return;
    if (this.#attempting) this.#cancellation = { reason };
    else this.#completion.fail(reason);
  }

  /** Ends the wait without an outcome, so that another operation can supply one. Returns whether it was waiting. */
  withdraw(): boolean {
    if (!this.#queued) return false;
    this.#queued = false;
    this.#registration.remove(this);
    return true;
  }
}

/** Resolves when the poller next reports an open native channel as READABLE or as WRITABLE. */
export function whenPolled(channel: object, interest: number, signal: AbortSignal | undefined): Promise<number> {
  const completion = new Completion<number>([{ signal }]);
  if (completion.failIfAborted()) return completion.returned!;
  new Operation(registrationOf(channel)!, interest, (readiness) => readiness, completion, false).wait();
  return completion.returned!;
}

/** Waits some milliseconds on a channel's behalf: it keeps the thread alive as the channel does, and ends at a close. */
export async function pause(channel: object, delay: number): Promise<void> {
  const registration = registrationOf(channel);
  if (!registration) return await new Promise<void>((resolve) => after(delay, resolve));
  const completion = new Completion<never>();
  completion.limitTo(delay);
  new Operation<never>(registration, 0, () => undefined, completion, false).wait();
  await completion.returned!.catch(() => {});
}
