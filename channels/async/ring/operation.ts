import { E } from "../../../ffi/abi/mod.ts";
import type { NativeSocket } from "../../net/native_socket.ts";
import { descriptorOf } from "../../select/descriptor.ts";
import type { Outcome } from "../completion.ts";
import type { RingReactor, Waiter } from "./reactor.ts";

/** One kind of operation on one socket, of which one at most is pending. It sees to retries and cancellation. */
export abstract class Operation<Argument, Result> implements Waiter {
  protected readonly reactor: RingReactor;
  protected readonly socket: NativeSocket;
  /** Why the pending operation is being cancelled. */
  protected cancelled: { reason: unknown } | undefined;
  #id = 0;
  #argument: Argument | undefined;
  #outcome: Outcome<Result> | undefined;

  constructor(reactor: RingReactor, channel: object) {
    this.reactor = reactor;
    this.socket = descriptorOf(channel) as NativeSocket;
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
    if (this.#id === 0 || this.cancelled) return;
    this.cancelled = { reason };
    this.reactor.cancel(this.#id, () => this.#id !== 0);
  }

  onCompletion(result: number, data: Uint8Array, offset: number): void {
    this.#id = 0;
    if (!this.#outcome) return;
    try {
      const inVain = result === -E.ECANCELED || result === -E.EAGAIN || result === -E.EINTR;
      if (!inVain && this.finish(this.#argument!, result, data, offset)) return;
      if (this.cancelled) throw this.cancelled.reason;
      this.submit(this.#argument!);
    } catch (error) {
      this.#take().fail(error);
    }
  }

  onFailure(error: unknown): void {
    try {
      this.cancel(error);
    } catch {
      // The ring itself is broken, so no completion will come.
      this.#id = 0;
      if (this.#outcome) this.#take().fail(error);
    }
  }

  /** Calls `complete`, or queues an entry under the id from `enlist`. */
  protected abstract submit(argument: Argument): void;

  /** Takes in an entry's result: calls `complete`, throws, or returns false to have `submit` called again. */
  protected abstract finish(argument: Argument, result: number, data: Uint8Array, offset: number): boolean;

  protected enlist(): number {
    return this.#id = this.reactor.enlist(this);
  }

  protected complete(result: Result): true {
    this.#take().complete(result);
    return true;
  }

  #take(): Outcome<Result> {
    const outcome = this.#outcome!;
    this.#outcome = this.#argument = this.cancelled = undefined;
    return outcome;
  }
}
