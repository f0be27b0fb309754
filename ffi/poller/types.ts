/**
 * What a back end must supply to drive a selector. All are level-triggered, and none knows about keys:
 * key sets and dispatch are written once, in channels/select. Like every call in ffi/, a method returns
 * a count or -errno and never throws.
 */
import type { Waker } from "./waker.ts";

/** The bits of an interest and of a readiness. */
export const READABLE = 1;
export const WRITABLE = 2;
/** Readiness only: an error or a hang-up, after which no operation would block. */
export const BROKEN = 4;
/**
 * Interest only: the descriptor stays in the poller, but nothing is asked for. It is for a poller inside another, because
 * adding one epoll to another makes the kernel walk all its entries.
 */
export const PAUSED = 8;

export interface Poller {
  /** Readable when `wait` has something to report; -1 for a back end that has no descriptor of its own. */
  readonly fd: number;
  /** Triggered by another thread to end a `wait`. The poller owns it, resets it and never reports it. */
  readonly waker: Waker;

  /**
   * Changes the interest in `fd` from `before` to `after`, which differ. The change may be held back until
   * the next `wait` or `flush`, except that with an `after` of 0 the descriptor may be closed at once.
   */
  update(fd: number, before: number, after: number): number;

  /** Waits up to `timeout` milliseconds (-1: for ever). Returns how many descriptors are ready, each counted once. */
  wait(timeout: number): number;

  /** The results of the last `wait`, which `update` leaves alone. */
  descriptorAt(index: number): number;
  readinessAt(index: number): number;

  /** Applies the changes held back, before a wait for `fd`. */
  flush(): void;

  close(): void;
}

/** Opens a poller, or returns -errno with nothing left open. */
export type OpenPoller = () => Poller | number;
