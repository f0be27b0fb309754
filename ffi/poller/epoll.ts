/** The Linux back end. */
import { E, linux } from "../abi/mod.ts";
import { PollableWaker } from "./waker.ts";
import { close } from "../descriptor.ts";
import { bind } from "../libc.ts";
import { BROKEN, type Poller, READABLE, WRITABLE } from "./types.ts";

const libc = bind({
  epoll_create1: { parameters: [/* flags */ "int"] },
  epoll_ctl: { parameters: [/* epfd */ "int", /* op */ "int", /* fd */ "int", /* event */ "buffer"] },
  epoll_wait: { parameters: [/* epfd */ "int", /* events */ "buffer", /* maxevents */ "int", /* timeout */ "int"] },
});

const { EPOLL_CLOEXEC, EPOLL_CTL_ADD, EPOLL_CTL_MOD, EPOLL_CTL_DEL, EPOLLIN, EPOLLOUT, EPOLLERR, EPOLLHUP } =
  linux.constants;

// `struct epoll_event` in 32-bit words. The descriptor is kept in the low half of `data`.
const STRIDE = linux.structs.epoll_event.size / 4;
const EVENTS = linux.structs.epoll_event.events[0] / 4;
const DATA = linux.structs.epoll_event.data[0] / 4;

const change = new Int32Array(new ArrayBuffer(STRIDE * 4));
const changeBytes = new Uint8Array(change.buffer);

class Epoll implements Poller {
  readonly waker: PollableWaker;
  readonly fd: number;
  #watched = 0;
  #events = new Int32Array(64 * STRIDE);
  #eventBytes = new Uint8Array(this.#events.buffer);

  constructor(fd: number, waker: PollableWaker) {
    this.fd = fd;
    this.waker = waker;
  }

  update(fd: number, before: number, after: number): number {
    change[EVENTS] = (after & READABLE ? EPOLLIN : 0) | (after & WRITABLE ? EPOLLOUT : 0);
    change[DATA] = fd;
    // An empty interest must leave the set: epoll reports errors and hang-ups whether asked to or not.
    let operation: number = after === 0 ? EPOLL_CTL_DEL : EPOLL_CTL_MOD;
    if (before === 0) operation = EPOLL_CTL_ADD;
    const result = libc.epoll_ctl(this.fd, operation, fd, changeBytes);
    if (result === 0 && operation !== EPOLL_CTL_MOD) this.#watched += after === 0 ? -1 : 1;
    // ENOENT on removal: the descriptor was closed behind our back, and has left by itself.
    return after === 0 && result === -E.ENOENT ? 0 : result;
  }

  wait(timeout: number): number {
    // Room for every descriptor, so that one selection reports all that are ready.
    if (this.#watched * STRIDE > this.#events.length) {
      this.#events = new Int32Array(2 * this.#watched * STRIDE);
      this.#eventBytes = new Uint8Array(this.#events.buffer);
    }
    const events = this.#events;
    const count = libc.epoll_wait(this.fd, this.#eventBytes, this.#watched, timeout);
    const wakerFd = this.waker.readFd;
    for (let index = 0; index < count; index++) {
      if (events[index * STRIDE + DATA] !== wakerFd) continue;
      this.waker.reset();
      events.copyWithin(index * STRIDE, (count - 1) * STRIDE, count * STRIDE);
      return count - 1;
    }
    return count;
  }

  descriptorAt(index: number): number {
    return this.#events[index * STRIDE + DATA];
  }

  readinessAt(index: number): number {
    const events = this.#events[index * STRIDE + EVENTS];
    return (events & EPOLLIN ? READABLE : 0) | (events & EPOLLOUT ? WRITABLE : 0) |
      (events & (EPOLLERR | EPOLLHUP) ? BROKEN : 0);
  }

  flush(): void {}

  close(): void {
    close(this.fd);
    this.waker.close();
  }
}

export function openEpoll(): Poller | number {
  const fd = libc.epoll_create1(EPOLL_CLOEXEC);
  if (fd < 0) return fd;
  const waker = PollableWaker.open();
  if (typeof waker === "number") {
    close(fd);
    return waker;
  }
  const poller = new Epoll(fd, waker);
  const result = poller.update(waker.readFd, 0, READABLE);
  if (result === 0) return poller;
  poller.close();
  return result;
}
