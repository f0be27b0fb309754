/** The portable back end. Every wait looks at every descriptor. */
import { C, S } from "../abi/mod.ts";
import { PollableWaker } from "./waker.ts";
import { Struct } from "../memory.ts";
import { poll, setPollEntry } from "./pollfd.ts";
import { BROKEN, type Poller, READABLE, WRITABLE } from "./types.ts";

const SIZE = S.pollfd.size;

class Poll implements Poller {
  readonly fd = -1;
  readonly waker: PollableWaker;
  /** Entry 0 is the waker. */
  #entries = new Struct(64 * SIZE);
  readonly #slots = new Map<number, number>();
  readonly #readyFds: number[] = [];
  readonly #readiness: number[] = [];

  constructor(waker: PollableWaker) {
    this.waker = waker;
    this.update(waker.readFd, 0, READABLE);
  }

  update(fd: number, before: number, after: number): number {
    if (before === 0) {
      if (this.#slots.size * SIZE === this.#entries.bytes.length) {
        const larger = new Struct(2 * this.#entries.bytes.length);
        larger.bytes.set(this.#entries.bytes);
        this.#entries = larger;
      }
      this.#slots.set(fd, this.#slots.size);
    }
    const slot = this.#slots.get(fd)!;
    if (after !== 0) setPollEntry(this.#entries, slot, fd, after);
    else {
      const last = (this.#slots.size - 1) * SIZE;
      this.#slots.set(this.#entries.get(S.pollfd.fd, last), slot);
      this.#entries.bytes.copyWithin(slot * SIZE, last, last + SIZE);
      this.#slots.delete(fd);
    }
    return 0;
  }

  wait(timeout: number): number {
    const entries = this.#entries;
    let left = poll(entries, this.#slots.size, timeout);
    if (left < 0) return left;
    let count = 0;
    for (let slot = 0; left > 0 && slot < this.#slots.size; slot++) {
      const events = entries.get(S.pollfd.revents, slot * SIZE);
      if (events === 0) continue;
      left--;
      if (slot === 0) this.waker.reset();
      else {
        this.#readyFds[count] = entries.get(S.pollfd.fd, slot * SIZE);
        this.#readiness[count++] = (events & C.POLLIN ? READABLE : 0) | (events & C.POLLOUT ? WRITABLE : 0) |
          (events & (C.POLLERR | C.POLLHUP | C.POLLNVAL) ? BROKEN : 0);
      }
    }
    return count;
  }

  descriptorAt(index: number): number {
    return this.#readyFds[index];
  }

  readinessAt(index: number): number {
    return this.#readiness[index];
  }

  flush(): void {}

  close(): void {
    this.waker.close();
  }
}

export function openPoll(): Poller | number {
  const waker = PollableWaker.open();
  return typeof waker === "number" ? waker : new Poll(waker);
}

/** For when no descriptor is to be had. Nothing can wake it. */
export function pollWithoutDescriptors(): Poller {
  return new Poll(PollableWaker.NONE);
}
