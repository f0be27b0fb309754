import { PAUSED, type Poller, READABLE } from "../../ffi/poller/types.ts";
import { AsynchronousCloseException } from "../../spi/exceptions/mod.ts";
import { Completion } from "../loop/completion.ts";
import { Registration, registrationOf } from "../loop/registration.ts";
import type { Timer } from "../loop/timer_heap.ts";
import type { Waiter } from "../loop/wait_queue.ts";
import type { NativeKey } from "./native_key.ts";

class Watch implements Waiter {
  readonly registration: Registration;
  readonly interest: number;
  readonly inOrder = false;
  previous: Waiter | undefined;
  next: Waiter | undefined;
  readonly #wait: PollerWait;

  constructor(wait: PollerWait, registration: Registration, interest: number) {
    this.#wait = wait;
    this.registration = registration;
    this.interest = interest;
  }

  ready(): boolean {
    this.#wait.endAfterWait();
    return true;
  }

  cancel(reason: unknown): void {
    if (reason instanceof AsynchronousCloseException) this.#wait.end();
    else this.#wait.fail(reason);
  }
}

/** How `selectAsync` waits in the reactor until a selector's poller may have something to report. */
export class PollerWait {
  readonly #poller: Poller;
  readonly #own: Watch;
  readonly #watches: Watch[] = [];
  #completion: Completion<void> | undefined;
  #timer: Timer | undefined;

  /** Holds on to `selector` while the reactor watches its poller. */
  constructor(poller: Poller, selector: object) {
    const { fd } = poller;
    this.#poller = poller;
    this.#own = new Watch(this, new Registration(fd, selector, fd < 0 ? 0 : PAUSED), fd < 0 ? 0 : READABLE);
  }

  /** Resolves at an event, at a deadline on the clock of `now()`, or at `end`. */
  start(keys: Iterable<NativeKey>, deadline: number): Promise<void> {
    const completion = this.#completion = new Completion<void>();
    if (deadline !== Infinity) {
      this.#timer = this.#own.registration.reactor.schedule(deadline, () => this.endAfterWait());
    }
    this.#poller.flush();
    this.#add(this.#own);
    // poll(2) has no descriptor of its own to watch.
    if (this.#own.interest === 0) {
      for (const key of keys) {
        if (key.polledFor !== 0) this.#add(new Watch(this, registrationOf(key.channel())!, key.polledFor));
      }
    }
    return completion.returned!;
  }

  end(): void {
    this.#stop()?.complete();
  }

  endAfterWait(): void {
    this.#stop()?.completeAfterWait();
  }

  fail(error: unknown): void {
    this.#stop()?.fail(error);
  }

  /** Call it before the poller closes. */
  close(): void {
    this.#own.registration.unwatch();
  }

  #add(watch: Watch): void {
    if (!this.#completion) return;
    this.#watches.push(watch);
    watch.registration.add(watch);
  }

  #stop(): Completion<void> | undefined {
    const completion = this.#completion;
    if (this.#timer) this.#own.registration.reactor.cancel(this.#timer);
    this.#completion = this.#timer = undefined;
    for (let watch; (watch = this.#watches.pop());) watch.registration.remove(watch);
    return completion;
  }
}
