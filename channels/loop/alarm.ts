import { close } from "../../ffi/descriptor.ts";
import { errnoName } from "../../ffi/errno.ts";
import { openTimer, setTimer } from "../../ffi/poller/timerfd.ts";
import { type Poller, READABLE } from "../../ffi/poller/types.ts";
import { debug } from "../../ffi/runtime/debug.ts";
import { startTimer } from "../../ffi/runtime/timers.ts";
import { now } from "../../ffi/thread/clock.ts";

/**
 * Wakes the reactor for its earliest deadline. It is a timerfd in the reactor's poller, which a test's fake timers cannot
 * stop. Where there is none, a timer of the runtime's stands in.
 */
export class Alarm {
  readonly #listener: () => void;
  #timer: { fd: number; poller: Poller } | undefined;
  #cancelStandIn: (() => void) | undefined;
  #deadline = Infinity;

  /** Only the stand-in calls `listener`. A timerfd makes the poller readable instead. */
  constructor(listener: () => void) {
    this.#listener = listener;
  }

  /** Puts a timerfd in `poller`, unless the alarm has one. */
  open(poller: Poller): void {
    if (this.#timer) return;
    const fd = openTimer();
    const result = fd < 0 ? fd : poller.update(fd, 0, READABLE);
    if (result === 0) this.#timer = { fd, poller };
    else debug(`time limits use the runtime's timers, because there is no timerfd (${errnoName(-result)})`);
    if (result < 0 && fd >= 0) close(fd);
  }

  /** Goes on with the stand-in, because the poller is about to close. */
  leavePoller(): void {
    this.#closeTimer();
    this.#start(this.#deadline);
  }

  isSet(): boolean {
    return this.#deadline !== Infinity;
  }

  /** Makes it go off by `deadline`. An alarm that is set earlier is left alone, which spares most timers a system call. */
  advanceTo(deadline: number): void {
    if (deadline < this.#deadline) this.#start(deadline);
  }

  /** If it has gone off by `time`, silences it and sets it for the `next` deadline. */
  renew(time: number, next: number): void {
    if (time >= this.#deadline) this.#start(next);
  }

  close(): void {
    this.#cancelStandIn?.();
    this.#closeTimer();
  }

  #start(deadline: number): void {
    this.#deadline = deadline;
    this.#cancelStandIn?.();
    this.#cancelStandIn = undefined;
    // A timerfd takes 0 for "never".
    const delay = deadline === Infinity ? 0 : Math.min(Math.max(deadline - now(), 1e-6), Number.MAX_SAFE_INTEGER);
    if (this.#timer && setTimer(this.#timer.fd, delay, 0) === 0) return;
    this.#closeTimer();
    if (delay === 0) return;
    this.#cancelStandIn = startTimer(delay, false, () => {
      // The runtime's timers can be early, and `renew` must set the alarm again all the same.
      this.#deadline = 0;
      this.#listener();
    });
  }

  #closeTimer(): void {
    if (!this.#timer) return;
    this.#timer.poller.update(this.#timer.fd, READABLE, 0);
    close(this.#timer.fd);
    this.#timer = undefined;
  }
}
