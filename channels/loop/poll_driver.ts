import { cancelWhenReady, whenReady } from "../../ffi/thread/offload_poll.ts";
import type { Poller } from "../../ffi/poller/types.ts";
import { at, beginTurn, isOnlyTask, soon } from "./event_loop.ts";
import { IOException } from "../../spi/exceptions/mod.ts";
import { systemError } from "../../spi/support/system_error.ts";

/** How long a busy loop waits on its own thread: going by way of another would double the cost of a round trip. */
const LINGER_MS = 1;
const MOST_SKIPPED_LINGERS = 256;

/** What a `PollDriver` keeps watch for. */
export interface Watch {
  /** Polls for up to `timeout` milliseconds and handles what is ready. Returns whether anything was. */
  check(timeout: number): boolean;
  /** `check` has thrown, or waiting is impossible. The driver has stopped. */
  fail(error: unknown): void;
}

/** Drives a poller from the event loop, and keeps the process alive from `start` until `stop`. */
export class PollDriver {
  readonly #poller: Pick<Poller, "flush">;
  readonly #watch: Watch;
  #active = false;
  #queued = false;
  #asleep = false;
  #gaveWay = false;
  #deadline = Infinity;
  #cancelTimer: (() => void) | undefined;
  /** Lingering in vain holds up the event loop, which may be where the peer is. So each miss doubles the pause. */
  #pause = 0;
  #skips = 0;

  constructor(poller: Pick<Poller, "flush">, watch: Watch) {
    this.#poller = poller;
    this.#watch = watch;
  }

  /** Has `check` called whenever there may be events, and at a `performance.now()` deadline. */
  start(deadline: number = Infinity): void {
    this.#active = true;
    this.#deadline = deadline;
    this.nudge();
  }

  stop(): void {
    this.#active = false;
    this.#wake();
  }

  /** Has `check` called soon, because something other than an event has happened. */
  nudge(): void {
    if (!this.#active || this.#queued) return;
    this.#wake();
    this.#queued = true;
    soon(this.#step);
  }

  #wake(): void {
    if (!this.#asleep) return;
    this.#asleep = false;
    cancelWhenReady(this.#onReady);
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
  }

  readonly #step = (): void => {
    this.#queued = false;
    if (!this.#active) return;
    const alone = isOnlyTask();
    const linger = alone && this.#skips === 0;
    if (this.#check(linger ? LINGER_MS : 0)) {
      if (linger) this.#pause >>= 1;
      this.#gaveWay = false;
      return this.nudge();
    }
    if (!this.#active || this.#queued) return;
    // The other tasks may be about to cause the very event.
    if ((this.#gaveWay = !alone && !this.#gaveWay)) return this.nudge();
    if (linger) this.#skips = this.#pause = Math.min(2 * this.#pause + 1, MOST_SKIPPED_LINGERS);
    else if (this.#skips > 0) this.#skips--;
    this.#asleep = true;
    whenReady(this.#poller.flush(), this.#onReady);
    if (this.#deadline !== Infinity) this.#cancelTimer = at(this.#deadline, () => this.nudge());
  };

  readonly #onReady = (failure: number | Error): void => {
    this.#wake();
    if (failure === 0) {
      beginTurn();
      this.#check(0);
      this.nudge();
    } else if (typeof failure === "number") this.#fail(systemError(failure, "poll"));
    else this.#fail(new IOException(`cannot start a thread to wait on: ${failure.message}`, { cause: failure }));
  };

  #check(timeout: number): boolean {
    try {
      return this.#watch.check(timeout);
    } catch (error) {
      this.#fail(error);
      return false;
    }
  }

  #fail(error: unknown): void {
    this.stop();
    this.#watch.fail(error);
  }
}
