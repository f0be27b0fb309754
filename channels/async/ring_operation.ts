import { E } from "../../ffi/abi/mod.ts";
import { AsynchronousCloseException } from "../../spi/exceptions/mod.ts";
import { type Descriptor, descriptorOf } from "../descriptor/descriptor.ts";
import type { Outcome } from "../loop/completion.ts";
import type { RingReactor, Waiter } from "./ring_reactor.ts";

/** One kind of operation on one socket, of which one at most is pending. It sees to retries and cancellation. */
export abstract class Operation<Argument, Result> implements Waiter {
  protected readonly reactor: RingReactor;
  protected readonly socket: Descriptor;
  /** Why the pending operation is being cancelled. */
  #cancelled: { reason: unknown } | undefined;
  #id = 0;
  #polling = false;
  #argument: Argument | undefined;
  #outcome: Outcome<Result> | undefined;

  constructor(reactor: RingReactor, channel: object) {
    this.reactor = reactor;
    this.socket = descriptorOf(channel)!;
  }

  start(argument: Argument, outcome: Outcome<Result>): void {
    this.#argument = argument;
    this.#outcome = outcome;
    try {
      this.submit(argument);
    } catch (error) {
      this.#take().fail(error);
    }
  }

  cancel(reason: unknown): void {
    if (this.#id === 0 || this.#cancelled) return;
    this.#cancelled = { reason };
    try {
      this.reactor.cancel(this.#id);
    } catch {
      // The ring itself is broken, so no completion will come.
      this.#id = 0;
      this.#take().fail(reason);
    }
  }

  onCompletion(result: number, data: Uint8Array, offset: number): void {
    const polled = this.#polling;
    this.#id = 0;
    this.#polling = false;
    if (!this.#outcome) return;
    try {
      // A close wins over an error or an end of stream that races it: only moved bytes must be reported.
      const inVain = polled || result === -E.ECANCELED || result === -E.EAGAIN || result === -E.EINTR ||
        (result <= 0 && this.#cancelled?.reason instanceof AsynchronousCloseException);
      if (!inVain && this.finish!(this.#argument!, result, data, offset)) return;
      if (this.#cancelled) throw this.#cancelled.reason;
      this.submit(this.#argument!);
    } catch (error) {
      this.#take().fail(error);
    }
  }

  /** Calls `complete` or `poll`, or queues an entry under the id from `enlist`. */
  protected abstract submit(argument: Argument): void;

  /** Takes in an entry's result: calls `complete`, throws, or returns false to have `submit` called again. */
  protected finish?(argument: Argument, result: number, data: Uint8Array, offset: number): boolean;

  protected enlist(): number {
    return this.#id = this.reactor.enlist(this);
  }

  /** Has `submit` called again once the socket is READABLE or WRITABLE. */
  protected poll(interest: number): void {
    this.reactor.ring.poll(this.enlist(), this.socket.fd, interest);
    this.#polling = true;
  }

  protected complete(result: Result): true {
    this.#take().complete(result);
    return true;
  }

  #take(): Outcome<Result> {
    const outcome = this.#outcome!;
    this.#outcome = this.#argument = this.#cancelled = undefined;
    return outcome;
  }
}
