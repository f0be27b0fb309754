/** Blocking the thread in a way that other threads can end. */
import { E } from "../../ffi/abi/mod.ts";
import { isMainThread } from "../../ffi/runtime/process.ts";
import { DESCRIPTOR_READY, pollOne, WOKEN } from "../../ffi/poller/pollfd.ts";
import { MAX_INT } from "./arguments.ts";
import { mailbox } from "./mailbox.ts";
import { checked } from "./system_error.ts";

/** A worker cannot be terminated inside a native call, and Node does not exit before its workers have. */
const LONGEST_WORKER_WAIT_MS = 200;

/** What holds calls back to make them in a batch. The wait may be for the answer to one of those. */
export const batchers = new Set<{ flush(): void }>();

export function flushBatches(): void {
  if (batchers.size > 0) batchers.forEach((batcher) => batcher.flush());
}

/** The timeout for the next native wait towards a `performance.now()` deadline: 0 once it has passed, -1 for none. */
export function timeoutUntil(deadline: number): number {
  if (deadline === Infinity) return isMainThread() ? -1 : LONGEST_WORKER_WAIT_MS;
  const remaining = Math.max(0, Math.ceil(deadline - performance.now()));
  return Math.min(remaining, isMainThread() ? MAX_INT : LONGEST_WORKER_WAIT_MS);
}

/**
 * Waits until `fd` (-1 for none) is ready for `interest`, and returns whether it is. It also returns at the
 * deadline, after a signal, and after carrying out another thread's request, so callers loop.
 */
export function park(fd: number, interest: number, deadline: number): boolean {
  let result = 0;
  flushBatches();
  if (mailbox) {
    const waker = mailbox.waker();
    if (mailbox.publish(waker)) result = pollOne(fd, interest, waker.readFd, timeoutUntil(deadline));
    mailbox.withdraw();
    if (result > 0 && result & WOKEN) waker.reset();
    mailbox.deliver();
  } else {
    result = pollOne(fd, interest, -1, timeoutUntil(deadline));
  }
  return result !== -E.EINTR && (checked(result, "poll") & DESCRIPTOR_READY) !== 0;
}
