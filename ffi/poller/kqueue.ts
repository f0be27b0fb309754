/** The macOS back end. */
import { darwinDevices } from "../abi/devices.ts";
import { darwin, E } from "../abi/mod.ts";
import { KQUEUE_WAKER, type Waker } from "./waker.ts";
import { close, type FileKind, fileStatus, setCloseOnExec } from "../descriptor.ts";
import { Struct } from "../memory.ts";
import { kevent, kqueue, setKevent, triggerUserEvent } from "./kevent.ts";
import { FIFO_CHECK_MS, selectOne } from "./select.ts";
import { BROKEN, type Poller, READABLE, WRITABLE } from "./types.ts";

const { constants: K, structs: { kevent: KEVENT } } = darwin;
const { EVFILT_TIMER } = darwinDevices.constants;
const BATCH = 128;

/** A filter is a signed short. */
const filterAt = (events: Struct, index: number) => events.get(KEVENT.filter, index * KEVENT.size) << 16 >> 16;

function kindOf(fd: number): FileKind {
  const status = fileStatus(fd);
  return typeof status === "number" ? "other" : status.kind;
}

class Kqueue implements Poller {
  readonly waker: Waker;
  readonly fd: number;
  readonly #changes = new Struct(BATCH * KEVENT.size);
  #changeCount = 0;
  #events = new Struct(BATCH * KEVENT.size);
  /** How many filters are registered, the waker's included. */
  #filters = 1;
  /** The first refusal of a change that was held back, for the next `wait` to return. */
  #refusal = 0;
  /** By descriptor. */
  readonly #interests: number[] = [];
  /** Regular files, which kqueue does not report at their end, and devices that it refuses. */
  readonly #alwaysReady = new Set<number>();
  /** kqueue counts a FIFO's bytes and misses its other side's close, so a timer has them looked at. */
  readonly #fifos = new Set<number>();
  #timerRuns = false;
  /** The FIFOs that the last look found ready, which the next `wait` looks at again. */
  #readyFifos: number[] = [];
  readonly #readyFds: number[] = [];
  /** By descriptor: the two filters arrive as separate events and are merged here. */
  readonly #readiness: number[] = [];
  #readyCount = 0;

  constructor(fd: number) {
    this.fd = fd;
    this.waker = { kind: KQUEUE_WAKER, fd };
    this.#queue(0, K.EVFILT_USER, K.EV_ADD | K.EV_CLEAR);
  }

  update(fd: number, before: number, after: number): number {
    while (this.#readiness.length <= fd) {
      this.#readiness.push(0);
      this.#interests.push(0);
    }
    this.#interests[fd] = after;
    // Sockets and pipes refuse this filter, so its receipt spares them an fstat. It ends when the descriptor closes.
    if (before === 0) this.#queue(fd, K.EVFILT_VNODE, K.EV_ADD | K.EV_DISABLE);
    if ((before ^ after) & READABLE) this.#toggle(fd, K.EVFILT_READ, after & READABLE);
    if ((before ^ after) & WRITABLE) this.#toggle(fd, K.EVFILT_WRITE, after & WRITABLE);
    if (after !== 0) return 0;
    this.#submit();
    this.#alwaysReady.delete(fd);
    if (this.#fifos.delete(fd)) this.#submit();
    return 0;
  }

  wait(timeout: number): number {
    while (this.#readyCount > 0) this.#readiness[this.#readyFds[--this.#readyCount]] = 0;
    const refusal = this.submitted();
    if (refusal < 0) return refusal;
    if (this.#filters * KEVENT.size > this.#events.bytes.length) {
      this.#events = new Struct(2 * this.#filters * KEVENT.size);
    }
    const events = this.#events;
    if (this.#alwaysReady.size > 0) this.#alwaysReady.forEach((fd) => this.#report(fd, this.#interests[fd]));
    if (this.#readyFifos.length > 0) this.#lookAt(this.#readyFifos);
    const count = kevent(this.fd, events, 0, events, this.#filters, this.#readyCount > 0 ? 0 : timeout);
    for (let index = 0; index < count; index++) {
      const filter = filterAt(events, index);
      if (filter === EVFILT_TIMER) this.#lookAt([...this.#fifos]);
      if (filter === K.EVFILT_USER || filter === EVFILT_TIMER) continue;
      const base = index * KEVENT.size;
      const fd = events.get(KEVENT.ident, base);
      const flags = events.get(KEVENT.flags, base);
      // EV_EOF alone is one direction ending, perhaps by our own shutdown. With an error in fflags, both have.
      const broken = flags & K.EV_ERROR || (flags & K.EV_EOF && events.get(KEVENT.fflags, base) !== 0);
      const direction = filter === K.EVFILT_READ ? READABLE : WRITABLE;
      this.#report(fd, broken ? BROKEN : direction);
    }
    return count < 0 ? count : this.#readyCount;
  }

  descriptorAt(index: number): number {
    return this.#readyFds[index];
  }

  readinessAt(index: number): number {
    return this.#readiness[this.#readyFds[index]];
  }

  flush(): void {
    this.#submit();
    // The kernel does not know that `wait` has these to report.
    if (this.#refusal < 0 || this.#alwaysReady.size > 0) triggerUserEvent(this.fd);
  }

  close(): void {
    close(this.fd);
  }

  /** Submits what is held back, and returns any refusal since this was last asked. */
  submitted(): number {
    this.#submit();
    const refusal = this.#refusal;
    this.#refusal = 0;
    return refusal;
  }

  #report(fd: number, readiness: number): void {
    if (this.#readiness[fd] === 0) this.#readyFds[this.#readyCount++] = fd;
    this.#readiness[fd] |= readiness;
  }

  #lookAt(fifos: number[]): void {
    this.#readyFifos = [];
    for (const fd of fifos) {
      const readiness = this.#fifos.has(fd) ? selectOne(fd, this.#interests[fd]) : 0;
      if (readiness <= 0) continue;
      this.#report(fd, readiness);
      this.#readyFifos.push(fd);
    }
  }

  #toggle(fd: number, filter: number, on: number): void {
    this.#filters += on ? 1 : -1;
    // Devices that cannot count their bytes, such as /dev/tty, accept only a mark of 1. It changes nothing for others.
    if (on) this.#queue(fd, filter, K.EV_ADD, K.NOTE_LOWAT, 1);
    else this.#queue(fd, filter, K.EV_DELETE);
  }

  #queue(ident: number, filter: number, flags: number, fflags: number = 0, data: number = 0): void {
    if (this.#changeCount === BATCH) this.#submit();
    // EV_RECEIPT: each change gets its own answer, so one that fails does not stop the rest.
    setKevent(this.#changes, this.#changeCount++, ident, filter, flags | K.EV_RECEIPT, fflags, data);
  }

  #submit(): void {
    this.#submitChanges();
    // Only the receipts tell which descriptors are FIFOs.
    if (this.#timerRuns === this.#fifos.size > 0) return;
    this.#timerRuns = !this.#timerRuns;
    this.#filters += this.#timerRuns ? 1 : -1;
    this.#queue(0, EVFILT_TIMER, this.#timerRuns ? K.EV_ADD : K.EV_DELETE, 0, FIFO_CHECK_MS);
    this.#submitChanges();
  }

  #submitChanges(): void {
    if (this.#changeCount === 0) return;
    const receipts = this.#changes;
    const count = kevent(this.fd, this.#changes, this.#changeCount, receipts, this.#changeCount, 0);
    this.#changeCount = 0;
    // The changes are applied before anything can interrupt.
    if (count < 0 && count !== -E.EINTR) this.#refusal ||= count;
    for (let index = 0; index < count; index++) {
      const base = index * KEVENT.size;
      const errno = receipts.get(KEVENT.flags, base) & K.EV_ERROR ? receipts.get(KEVENT.data, base) : 0;
      this.#takeReceipt(receipts.get(KEVENT.ident, base), filterAt(receipts, index), errno);
    }
  }

  #takeReceipt(fd: number, filter: number, errno: number): void {
    if (filter === K.EVFILT_VNODE) {
      const kind = errno === 0 ? kindOf(fd) : "other";
      if (kind === "file") this.#alwaysReady.add(fd);
      if (kind === "pipe") this.#fifos.add(fd);
    } else if (filter !== K.EVFILT_USER && filter !== EVFILT_TIMER && (errno === E.EINVAL || errno === E.ENODEV)) {
      this.#alwaysReady.add(fd);
    } else if (errno !== 0 && errno !== E.ENOENT && errno !== E.EPIPE) {
      // ENOENT: it had left already. EPIPE: a pipe's other end is gone, which the filter then reports as EV_EOF.
      this.#refusal ||= -errno;
    }
  }
}

export function openKqueue(): Poller | number {
  const fd = kqueue();
  if (fd < 0) return fd;
  const poller = new Kqueue(fd);
  const result = setCloseOnExec(fd) || poller.submitted();
  if (result === 0) return poller;
  poller.close();
  return result;
}
