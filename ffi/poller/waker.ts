/** How one thread ends another's wait. A waker is plain numbers, so it can be published in shared memory. */
import { linux } from "../abi/mod.ts";
import { close, openPipe } from "../descriptor.ts";
import { fileCalls } from "../io.ts";
import { bind, hasSymbol } from "../libc.ts";
import { triggerUserEvent } from "./kevent.ts";

const libc = bind({ eventfd: { parameters: [/* initval */ "int", /* flags */ "int"] } });

/** Triggered by writing to an eventfd or a pipe. */
const WRITE_WAKER = 1;
/** Triggered by triggering EVFILT_USER on a kqueue. */
export const KQUEUE_WAKER = 2;

export interface Waker {
  readonly kind: number;
  readonly fd: number;
}

// An eventfd takes a 64-bit count, and a pipe takes anything.
const ONE = Uint8Array.of(1, 0, 0, 0, 0, 0, 0, 0);
const discarded = new Uint8Array(new ArrayBuffer(512));

/** The caller makes sure that `fd` is still the waker's. A full waker has been triggered already, so nothing can fail. */
export function wake(kind: number, fd: number): void {
  if (kind === KQUEUE_WAKER) triggerUserEvent(fd);
  else fileCalls.write(fd, ONE, 0, ONE.length);
}

/** A waker that shows as `readFd` becoming readable. */
export class PollableWaker implements Waker {
  /** Stands in where there is none: poll(2) skips a negative descriptor. */
  static readonly NONE: PollableWaker = new PollableWaker(-1, -1);

  readonly kind = WRITE_WAKER;
  readonly fd: number;
  readonly readFd: number;

  private constructor(readFd: number, writeFd: number) {
    this.readFd = readFd;
    this.fd = writeFd;
  }

  static open(): PollableWaker | number {
    if (hasSymbol("eventfd")) {
      const fd = libc.eventfd(0, linux.constants.EFD_NONBLOCK | linux.constants.EFD_CLOEXEC);
      return fd < 0 ? fd : new PollableWaker(fd, fd);
    }
    const ends = openPipe();
    return typeof ends === "number" ? ends : new PollableWaker(...ends);
  }

  /** Whatever one read leaves in a pipe causes one more early return, and no harm. */
  reset(): void {
    fileCalls.read(this.readFd, discarded, 0, discarded.length);
  }

  close(): void {
    close(this.fd);
    if (this.readFd !== this.fd) close(this.readFd);
  }
}
