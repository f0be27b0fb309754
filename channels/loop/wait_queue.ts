/** Something that waits for a descriptor. Neither method throws, or runs a user's callback. */
export interface Waiter {
  /** READABLE, WRITABLE, both, or 0 to hear only of a close. */
  readonly interest: number;
  /** Whether it is tried only after the earlier waiters of its interest have ended, as a read or a write is. */
  readonly inOrder: boolean;
  /** The links of its queue. */
  previous: Waiter | undefined;
  next: Waiter | undefined;
  /** Returns whether the waiter is done, and has removed itself. */
  ready(readiness: number): boolean;
  /** The wait is over, for another reason than readiness. Removes the waiter. */
  cancel(reason: unknown): void;
}

/** A linked list, so that a waiter can leave from the middle in constant time. */
export class WaitQueue {
  first: Waiter | undefined;
  #last: Waiter | undefined;

  add(waiter: Waiter): void {
    waiter.previous = this.#last;
    if (this.#last) this.#last.next = waiter;
    else this.first = waiter;
    this.#last = waiter;
  }

  remove(waiter: Waiter): void {
    const { previous, next } = waiter;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    waiter.previous = waiter.next = undefined;
  }

  /** A copy, for a caller whose waiters leave as it goes. */
  toArray(): Waiter[] {
    const waiters = [];
    for (let waiter = this.first; waiter; waiter = waiter.next) waiters.push(waiter);
    return waiters;
  }
}
