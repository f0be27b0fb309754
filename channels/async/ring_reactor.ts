import { onExit } from "../../ffi/runtime/process.ts";
import type { CompletionListener, Ring } from "../../ffi/ring/ring.ts";
import { allocatePages, freePages, type Pages } from "../../ffi/file/mapping.ts";
import { copyBytes } from "../../ffi/memory.ts";
import { extendTurn, soon } from "../loop/event_loop.ts";
import { batchers } from "../../spi/support/park.ts";
import { checked } from "../../spi/support/system_error.ts";
import { PollDriver } from "../loop/poll_driver.ts";

/** Something that waits for one completion at a time. */
export interface Waiter {
  onCompletion(result: number, data: Uint8Array, offset: number): void;
  /** Gives up, for instance because the ring cannot be driven. */
  cancel(reason: unknown): void;
}

/** Writes up to this size are copied and sent in a batch; for larger ones the copy would cost more than the call. */
export const LARGEST_BATCHED_WRITE = 2048;
/** Only the lowest ids have room for a write, which bounds the memory. */
const SEND_SLOTS = 4096;

const NO_DATA = new Uint8Array(0);

/** Drives a ring from the event loop while anything waits, and closes it when nothing uses it. */
export class RingReactor {
  readonly ring: Ring;
  /** Whether several completions came at once, so that the writes they lead to can share a system call. */
  isBusy = false;
  isOpen = true;
  readonly #driver: PollDriver;
  /** By id. Id 0 is for completions that nobody awaits. */
  readonly #waiters: (Waiter | undefined)[] = [undefined];
  /**
   * The results of other operations that a cancellation has come across, by id. They wait for the next turn, so that
   * closing one channel does not end an operation of the next one to be closed.
   */
  readonly #postponed = new Map<number, number>();
  readonly #freeIds: number[] = [];
  readonly #sendRoom: Pages | number = allocatePages(SEND_SLOTS * LARGEST_BATCHED_WRITE);
  readonly #forgetExit = onExit(() => this.#letGo());
  #waiting = 0;
  #users = 0;

  constructor(ring: Ring) {
    this.ring = ring;
    batchers.add(ring);
    this.#driver = new PollDriver(ring, {
      check: (timeout) => {
        const count = this.#turn(timeout);
        this.isBusy = count > 1;
        return count > 0;
      },
      fail: (error) => [...this.#waiters].forEach((waiter) => waiter?.cancel(error)),
    });
  }

  retain(): void {
    this.#users++;
  }

  /** The ring closes in a later turn, because this may be called from within its own `reap`. */
  release(): void {
    if (--this.#users === 0) soon(() => this.#closeIfUnused());
  }

  /** The id for an operation that the caller queues next. */
  enlist(waiter: Waiter): number {
    this.#makeRoom();
    const id = this.#freeIds.pop() ?? this.#waiters.length;
    this.#waiters[id] = waiter;
    this.#waiting++;
    this.#driver.start();
    return id;
  }

  /** Whether the next id has room for `stage`. */
  canStage(): boolean {
    return typeof this.#sendRoom !== "number" && !this.ring.isFull() &&
      (this.#freeIds.at(-1) ?? this.#waiters.length) < SEND_SLOTS;
  }

  /** Copies bytes to where they stay until operation `id` completes, behind the `at` that are there. */
  stage(id: number, at: number, bytes: Uint8Array, offset: number, length: number): void {
    copyBytes((this.#sendRoom as Pages).bytes, id * LARGEST_BATCHED_WRITE + at, bytes, offset, length);
  }

  stagedAt(id: number): number {
    return (this.#sendRoom as Pages).address + id * LARGEST_BATCHED_WRITE;
  }

  /** Cancels a socket operation, and returns once it has completed: the kernel has let go of it then. */
  cancel(id: number): void {
    if (!this.#postponed.has(id)) {
      this.#makeRoom();
      this.ring.cancel(id);
    }
    let done = false;
    const listener: CompletionListener = (other, result, data, offset) => {
      if (offset < 0) return void this.#postponed.set(other, result);
      done ||= other === id;
      this.#dispatch(other, result, data, offset);
    };
    while (!done && !this.#postponed.has(id)) {
      checked(this.ring.enter(1), "io_uring_enter");
      while (this.ring.reap(listener));
    }
    if (!done) this.#resume(id);
    this.#postponed.delete(0);
    if (this.#postponed.size > 0) this.#driver.nudge();
  }

  #resume(id: number): void {
    const result = this.#postponed.get(id)!;
    this.#postponed.delete(id);
    this.#dispatch(id, result, NO_DATA, -1);
  }

  /** The kernel takes a ring down only some time after the process has gone, and its sockets with it. */
  #letGo(): void {
    this.ring.flush();
    if (this.ring.isFull()) return;
    this.ring.cancelAll();
    this.ring.flush();
  }

  #makeRoom(): void {
    while (this.ring.isFull()) checked(this.ring.enter(0), "io_uring_enter");
  }

  #turn(timeout: number): number {
    let count = this.#postponed.size;
    if (count > 0) this.#postponed.forEach((_, id) => this.#resume(id));
    checked(this.ring.enter(count > 0 ? 0 : timeout), "io_uring_enter");
    while (this.ring.reap(this.#dispatch)) count++;
    return count;
  }

  readonly #dispatch = (id: number, result: number, data: Uint8Array, offset: number): void => {
    const waiter = this.#waiters[id];
    if (!waiter) return;
    this.#waiters[id] = undefined;
    this.#freeIds.push(id);
    extendTurn(2);
    waiter.onCompletion(result, data, offset);
    if (--this.#waiting > 0) return;
    this.#driver.stop();
    // Whatever comes next may come much later.
    soon(this.#calm);
  };

  readonly #calm = (): void => {
    if (this.#waiting === 0) this.isBusy = false;
  };

  #closeIfUnused(): void {
    if (this.#users > 0 || !this.isOpen) return;
    this.isOpen = false;
    this.#driver.stop();
    this.#forgetExit();
    batchers.delete(this.ring);
    this.ring.close();
    if (typeof this.#sendRoom !== "number") freePages(this.#sendRoom);
  }
}
