/** Blocking the thread in a way that other threads can end. */
import { E } from "../../ffi/abi/mod.ts";
import { close } from "../../ffi/descriptor.ts";
import { openEdgeWatch } from "../../ffi/poller/edge.ts";
import { READABLE } from "../../ffi/poller/types.ts";
import { isMainThread } from "../../ffi/runtime/process.ts";
import { DESCRIPTOR_READY, pollOne, TROUBLED, WOKEN } from "../../ffi/poller/pollfd.ts";
import { now } from "../../ffi/thread/clock.ts";
import { MAX_INT } from "./arguments.ts";
import { mailbox } from "./mailbox.ts";
import { checked } from "./system_error.ts";

/** A worker cannot be terminated inside a native call, and Node does not exit before its workers have. */
const LONGEST_WORKER_WAIT_MS = 200;

/** How long `parkIfStuck` trusts its watch, which misses an error that came just before it; and its pause without one. */
const STUCK_WATCH_MS = 100;
const STUCK_PAUSE_MS = 5;

/** The timeout for the next native wait towards a `now()` deadline: 0 once it has passed, -1 for none. */
export function timeoutUntil(deadline: number): number {
  const longest = Math.min(isMainThread() ? Infinity : LONGEST_WORKER_WAIT_MS, mailbox?.longestWait() ?? Infinity);
  if (deadline === Infinity) return longest === Infinity ? -1 : longest;
  return Math.min(Math.max(0, Math.ceil(deadline - now())), longest, MAX_INT);
}

/**
 * Waits until `fd` (-1 for none) is ready for `interest`, and returns whether it is. It also returns at the
 * deadline, after a signal, and after carrying out another thread's request, so callers loop.
 */
export function park(fd: number, interest: number, deadline: number): boolean {
  return (parkForEvents(fd, interest, deadline) & DESCRIPTOR_READY) !== 0;
}

/** `park`, with the bits of `pollOne` for its result. */
export function parkForEvents(fd: number, interest: number, deadline: number): number {
  let result = 0;
  if (mailbox) {
    const waker = mailbox.waker();
    if (mailbox.publish(waker)) result = pollOne(fd, interest, waker.readFd, timeoutUntil(deadline));
    mailbox.withdraw();
    if (result > 0 && result & WOKEN) waker.reset();
    mailbox.deliver();
  } else {
    result = pollOne(fd, interest, -1, timeoutUntil(deadline));
  }
  return result === -E.EINTR ? 0 : checked(result, "poll");
}

/**
 * For a descriptor on which a call would block although poll has reported trouble, such as a socket with a non-empty
 * error queue. If the trouble is still there, parks until something else may have happened, and returns true.
 */
export function parkIfStuck(fd: number, interest: number, deadline: number): boolean {
  const watch = openEdgeWatch(fd, interest);
  try {
    const events = pollOne(fd, interest, -1, 0);
    if (events < 0 || (events & TROUBLED) === 0) return false;
    const pause = watch < 0 ? STUCK_PAUSE_MS : STUCK_WATCH_MS;
    park(Math.max(watch, -1), READABLE, Math.min(deadline, now() + pause));
    return true;
  } finally {
    if (watch >= 0) close(watch);
  }
}
