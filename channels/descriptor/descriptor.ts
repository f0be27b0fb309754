import { C, E } from "../../ffi/abi/mod.ts";
import {
  close,
  type FileKind,
  fileStatus,
  openPipe,
  setCloseOnExec,
  setNonBlocking,
  statusFlags,
  whileNonBlocking,
} from "../../ffi/descriptor.ts";
import { DESCRIPTOR_READY, TROUBLED } from "../../ffi/poller/pollfd.ts";
import { BROKEN, READABLE, WRITABLE } from "../../ffi/poller/types.ts";
import { now } from "../../ffi/thread/clock.ts";
import { type AbstractInterruptibleChannel, ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { checkInteger, MAX_INT } from "../../spi/support/arguments.ts";
import {
  AsynchronousCloseException,
  IllegalArgumentException,
  type IOException,
  SocketException,
  UnsupportedOperationException,
} from "../../spi/exceptions/mod.ts";
import { parkForEvents, parkIfStuck } from "../../spi/support/park.ts";
import { OP_ACCEPT, OP_CONNECT, OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { NONE, withItem, withoutItem } from "../../spi/support/short_list.ts";
import { checked, systemError, timeoutError } from "../../spi/support/system_error.ts";
import { timeoutOf } from "../../spi/support/timeouts.ts";
import { disown, isOwned, own } from "./ownership.ts";

export { READABLE, WRITABLE };

/** A hold on a descriptor, such as a selector's, that must end before the number can be reused. */
export interface Watcher {
  unwatch(): void;
  /** Another file is about to take over the number: leave the poller now, and enter it again before the next wait. */
  renew?(): void;
}

/** What a descriptor needs of its channel, whose `begin` and `end` are protected. */
interface Owner {
  isOpen(): boolean;
  close(): void;
  begin(): void;
  end(completed: boolean): void;
}

/** The descriptor whose operation is being carried out through other channels, as a file's transfer is. */
let principal: Descriptor | null = null;

/** Lends its private field to whatever object it is constructed over, so that no channel class need expose one. */
class Link extends (function (channel: object) {
  return channel;
} as unknown as new (channel: object) => object) {
  readonly #descriptor: Descriptor;

  constructor(channel: object, descriptor: Descriptor) {
    super(channel);
    this.#descriptor = descriptor;
  }

  static follow(channel: unknown): Descriptor | undefined {
    return typeof channel === "object" && channel !== null && #descriptor in channel ? channel.#descriptor : undefined;
  }
}

/** The descriptor of a native channel; undefined for any other value. */
export const descriptorOf: (channel: unknown) => Descriptor | undefined = Link.follow;

export function nativeDescriptor(channel: object): Descriptor {
  const descriptor = descriptorOf(channel);
  if (!descriptor) throw new UnsupportedOperationException("this provider's channels have no file descriptor");
  return descriptor;
}

/** A native channel's file descriptor: its one owner, from opening until `close`, `detach` or collection. */
export class Descriptor {
  /** -1 once the descriptor is gone, so that a late system call fails instead of reaching a stranger. */
  fd: number;
  /** What pollers watch: `fd`, or its stand-in. */
  pollFd: number;
  /** The operations that readiness may be reported for. A socket narrows them to OP_CONNECT while it connects. */
  reportableOps: number = OP_READ | OP_WRITE | OP_ACCEPT;
  /**
   * The failure that has broken the stream, such as a reset, and the call that met it. The kernel reports it only once,
   * and then gives a clean end, which would pass for a complete stream.
   */
  breakage: { result: number; syscall: string } | undefined;
  /** What a read throws for that failure. */
  resetException: typeof IOException = SocketException;
  /** Whether the last awaited read is known to have taken all that there was. */
  drained = false;
  /** Whether `fd` can block, because its flags are shared with other programs. Only guarded calls may touch it. */
  mayBlock = false;
  readonly #channel: Owner;
  #watchers: readonly Watcher[] = NONE;
  /** Whether the last wait ended on an error or a hang-up. */
  #troubled = false;
  #stalledSince: number | undefined;

  constructor(channel: AbstractInterruptibleChannel, fd: number) {
    this.fd = this.pollFd = fd;
    this.#channel = channel as unknown as Owner;
    new Link(channel, this);
    own(fd, this);
  }

  /** The number, for `channel.fd()`. */
  get(): number {
    ensureOpen(this.#channel);
    return this.fd;
  }

  /** For the channel's close hook. After `detach` it does nothing. */
  close(): void {
    if (this.fd >= 0) checked(close(this.release()), "close");
  }

  /** Closes the channel but not the descriptor. `blocking` is left in its flags, for `adopt` to find. */
  detach(blocking?: boolean): number {
    ensureOpen(this.#channel);
    if (blocking !== undefined && !this.mayBlock) checked(setNonBlocking(this.fd, !blocking), "fcntl");
    const fd = this.release();
    this.#channel.close();
    return fd;
  }

  /** Starts a blocking operation: if the thread is interrupted now or before `end`, the channel closes. */
  begin(): void {
    this.#channel.begin();
  }

  /** Throws if an interrupt or, unless the operation `completed`, another thread has closed the channel. */
  end(completed: boolean): void {
    this.#channel.end(completed);
  }

  /**
   * Blocks until the descriptor is READABLE or WRITABLE (true), or until a `now()` deadline (false). Without a deadline
   * the channel's `setTimeout` applies, and reaching that throws. It also throws as `end` does when the channel is closed
   * meanwhile. An error or a hang-up counts as ready, but one that the caller's call does not clear neither makes its
   * loop spin nor keeps it past the limit.
   */
  wait(interest: number, deadline: number = Infinity): boolean {
    if (deadline !== Infinity) return this.waitUntil(interest, deadline);
    this.#waitWithinTimeout(interest, Infinity);
    return true;
  }

  /** Blocks for some milliseconds, where no poll tells when to try again. It counts against `setTimeout` too. */
  pause(milliseconds: number): void {
    this.#waitWithinTimeout(0, now() + milliseconds);
  }

  /** A blocking call begins, or has moved bytes, so the limit of `setTimeout` counts afresh. */
  noteProgress(): void {
    this.#stalledSince = undefined;
  }

  protected waitUntil(interest: number, deadline: number): boolean {
    this.begin();
    try {
      while (this.fd >= 0) {
        if (principal !== null && principal.fd < 0) {
          throw new AsynchronousCloseException("the channel was closed during the operation");
        }
        if (this.#troubled && parkIfStuck(this.fd, interest, deadline)) return now() < deadline;
        // A pause watches nothing, because poll would report a hang-up even so.
        const events = parkForEvents(interest === 0 ? -1 : this.fd, interest, deadline);
        this.#troubled = (events & TROUBLED) !== 0;
        if (events & DESCRIPTOR_READY) return true;
        if (now() >= deadline) break;
      }
      return false;
    } finally {
      this.end(false);
    }
  }

  /** The limit runs from the first wait after any progress, so that readiness in vain does not put it off. */
  #waitWithinTimeout(interest: number, longest: number): void {
    const timeout = timeoutOf(this.#channel);
    const limit = timeout === 0 ? Infinity : (this.#stalledSince ??= now()) + timeout;
    const isOverdue = timeout !== 0 && now() >= limit;
    if (!isOverdue && (this.waitUntil(interest, Math.min(limit, longest)) || longest < limit || timeout === 0)) return;
    this.noteProgress();
    throw timeoutError("the wait", timeout);
  }

  /** Runs an operation of this channel that waits on others. A close of this one, or an interrupt, ends those waits. */
  through(operation: () => void): void {
    const outer = principal;
    this.begin();
    principal = this;
    let completed = false;
    try {
      operation();
      completed = true;
    } finally {
      principal = outer;
      this.end(completed);
    }
  }

  /** Makes a system call that has no flag of its own against blocking. */
  withoutBlocking(call: () => number): number {
    return this.mayBlock ? whileNonBlocking(this.get(), call) : call();
  }

  /** Takes note of a failed read or write. */
  noteFailure(result: number, syscall: string): void {
    if (this.breaksStream(result) && this.breakage?.syscall !== "read") this.breakage = { result, syscall };
  }

  /** Takes note of an awaited read that had `room` bytes to fill. A short read of a message proves nothing. */
  noteRead(_count: number, _room: number): void {}

  /** The ready set that a poller's readiness amounts to, out of `interestOps`. */
  readyOps(readiness: number, interestOps: number): number {
    if (readiness & BROKEN) return interestOps;
    const ops = (readiness & READABLE ? OP_READ | OP_ACCEPT : 0) | (readiness & WRITABLE ? OP_WRITE | OP_CONNECT : 0);
    return ops & interestOps & this.reportableOps;
  }

  /** For a descriptor that epoll refuses because it never blocks, such as a file: a broken pipe is always ready. */
  pollAsAlwaysReady(): void {
    const ends = openPipe();
    if (typeof ends === "number") throw systemError(ends, "pipe");
    close(ends[1]);
    own(this.pollFd = ends[0], this);
  }

  addWatcher(watcher: Watcher): void {
    this.#watchers = withItem(this.#watchers, watcher);
  }

  removeWatcher(watcher: Watcher): void {
    this.#watchers = withoutItem(this.#watchers, watcher);
  }

  renewWatchers(): void {
    for (const watcher of this.#watchers) watcher.renew?.();
  }

  isWatched(): boolean {
    return this.#watchers.length > 0;
  }

  protected breaksStream(result: number): boolean {
    return result === -E.ECONNRESET || result === -E.ETIMEDOUT;
  }

  /** Ends every hold on the descriptor, and returns it, still open. */
  protected release(): number {
    const fd = this.fd;
    // Closing alone would leave it in a poller for as long as any duplicate lives.
    for (const watcher of this.#watchers) watcher.unwatch();
    this.#watchers = NONE;
    if (this.pollFd !== fd) {
      disown(this.pollFd, this);
      close(this.pollFd);
    }
    disown(fd, this);
    this.fd = this.pollFd = -1;
    return fd;
  }
}

/** What `adopt` needs to know about a descriptor. */
export interface Adoptee {
  kind: FileKind;
  readable: boolean;
  writable: boolean;
  blocking: boolean;
}

/** Checks that `fd` is open, unowned and, if `kind` is given, of that kind. Changes nothing. */
export function inspectDescriptor(fd: number, kind?: FileKind): Adoptee {
  checkInteger(fd, "fd", 0, MAX_INT);
  if (isOwned(fd)) throw new IllegalArgumentException(`descriptor ${fd} belongs to a channel: detach() it first`);
  const flags = checked(statusFlags(fd), "fcntl", `descriptor ${fd}`);
  const status = fileStatus(fd);
  const actual = typeof status === "number" ? "other" : status.kind;
  if (kind !== undefined && actual !== kind) {
    throw new IllegalArgumentException(`descriptor ${fd} is not a ${kind}; its kind is "${actual}"`);
  }
  const access = flags & C.O_ACCMODE;
  return {
    kind: actual,
    readable: access !== C.O_WRONLY,
    writable: access !== C.O_RDONLY,
    blocking: (flags & C.O_NONBLOCK) === 0,
  };
}

/** Gives an inspected descriptor the flags that a selectable channel relies on. */
export function takeOver(fd: number): void {
  checked(setCloseOnExec(fd) || setNonBlocking(fd, true), "fcntl", `descriptor ${fd}`);
}
