// Not the globals, which a test may have faked.
import { performance } from "node:perf_hooks";
import { clearTimeout, setTimeout } from "node:timers";

const LONGEST_DELAY = 2 ** 31 - 1;

/**
 * Calls back after a time without activity. An HTTP server sets and clears a socket's timeout for every request, so
 * neither moves the runtime's timer: that looks at the deadline when it fires, and waits again if it has moved.
 */
export class IdleTimer {
  readonly #onIdle: () => void;
  #duration = 0;
  #deadline = Infinity;
  #timer: NodeJS.Timeout | undefined;
  #firesAt = Infinity;

  constructor(onIdle: () => void) {
    this.#onIdle = onIdle;
  }

  /** 0 turns it off. */
  set(milliseconds: number): void {
    this.#duration = Math.min(milliseconds, LONGEST_DELAY);
    this.#deadline = Infinity;
    this.touch();
  }

  /** Notes activity. */
  touch(): void {
    if (this.#duration === 0) return;
    this.#deadline = performance.now() + this.#duration;
    if (this.#deadline < this.#firesAt) this.#wait(this.#duration);
  }

  close(): void {
    this.set(0);
    clearTimeout(this.#timer);
    this.#firesAt = Infinity;
  }

  #wait(milliseconds: number): void {
    clearTimeout(this.#timer);
    this.#firesAt = this.#deadline;
    this.#timer = setTimeout(() => this.#check(), Math.ceil(milliseconds)).unref();
  }

  #check(): void {
    this.#firesAt = Infinity;
    const left = this.#deadline - performance.now();
    // The runtime's timers count whole milliseconds, and can be early by less than one.
    if (left < 1) this.#onIdle();
    else if (left !== Infinity) this.#wait(left);
  }
}
