import { E } from "../../ffi/abi/mod.ts";
import { type Poller, READABLE, WRITABLE } from "../../ffi/poller/types.ts";
import { OP_ACCEPT, OP_CONNECT, OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { checked } from "../../spi/support/system_error.ts";
import type { NativeKey } from "./native_key.ts";

/** What a poller must watch for, to find a channel ready for `ops`. */
export function interestOf(ops: number): number {
  return (ops & (OP_READ | OP_ACCEPT) ? READABLE : 0) | (ops & (OP_WRITE | OP_CONNECT) ? WRITABLE : 0);
}

/** Keeps a poller in step with its keys. Changes wait for the next selection, so those that cancel out cost nothing. */
export class Interests {
  /** Tells a pending `selectAsync` of changes, which the event loop can make while it waits. */
  onChange: (() => void) | undefined;
  readonly #poller: Poller;
  /**
   * By descriptor. A key enters only at the start of a selection, so an event for a descriptor that an action
   * has closed finds nobody, even if the number has been reused.
   */
  readonly #polled: (NativeKey | undefined)[] = [];
  /** Never shortened, so that a steady loop does not allocate. */
  readonly #queue: (NativeKey | undefined)[] = [];
  #queued = 0;

  constructor(poller: Poller) {
    this.#poller = poller;
  }

  keyOf(fd: number): NativeKey | undefined {
    return this.#polled[fd];
  }

  enqueue(key: NativeKey): void {
    if (key.queued) return;
    key.queued = true;
    this.#queue[this.#queued++] = key;
    this.onChange?.();
  }

  /** Hands the queued changes to the poller. One that it refuses stays queued, with those behind it. */
  apply(): void {
    const queue = this.#queue;
    let done = 0;
    try {
      for (; done < this.#queued; done++) {
        const key = queue[done]!;
        if (key.isValid()) this.#update(key);
        key.queued = false;
      }
    } finally {
      if (done > 0) {
        if (done < this.#queued) queue.copyWithin(0, done, this.#queued);
        queue.fill(undefined, this.#queued - done, this.#queued);
        this.#queued -= done;
      }
    }
  }

  /** Takes effect at once, because the descriptor may be about to close. */
  remove(key: NativeKey): void {
    if (key.polledFor === 0) return;
    // Removal fails only for a descriptor that was closed behind our back, and so has left already.
    this.#poller.update(key.descriptor.pollFd, key.polledFor, 0);
    this.#polled[key.descriptor.pollFd] = undefined;
    key.polledFor = 0;
  }

  #update(key: NativeKey): void {
    key.selectedFor = key.interestOps();
    const wanted = interestOf(key.selectedFor);
    if (wanted === key.polledFor) return;
    if (wanted === 0) return this.remove(key);
    const fd = key.descriptor.pollFd;
    const result = this.#poller.update(fd, key.polledFor, wanted);
    if (result === -E.EPERM && fd === key.descriptor.fd) {
      key.descriptor.pollAsAlwaysReady();
      return this.#update(key);
    }
    checked(result, "select");
    // Filled up to `fd`, because a far jump would turn the array into a hash table.
    while (this.#polled.length < fd) this.#polled.push(undefined);
    this.#polled[fd] = key;
    key.polledFor = wanted;
  }
}
