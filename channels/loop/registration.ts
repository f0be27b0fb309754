import { E } from "../../ffi/abi/mod.ts";
import { BROKEN, READABLE, WRITABLE } from "../../ffi/poller/types.ts";
import { now } from "../../ffi/thread/clock.ts";
import { AsynchronousCloseException } from "../../spi/exceptions/mod.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { descriptorOf, type Watcher } from "../descriptor/descriptor.ts";
import { Reactor, type Source } from "./reactor.ts";
import type { Timer } from "./timer_heap.ts";
import { fitsInTurn } from "./turns.ts";

/** How many events in a row may end no wait before the descriptor is taken out of the poller for a while. */
const MOST_FUTILE_EVENTS = 3;
/** With more descriptors at rest than this, each rests a millisecond for each of them, which bounds the cost of all. */
const LONGEST_REST_MS = 32;
/** A reply fits in the turn of its request, so that the next read is pending before the next poll. */
const COMPLETIONS_PER_EVENT = 2;

/** Something that waits for a descriptor. Neither method throws, or runs a user's callback. */
export interface Waiter {
  /** READABLE, WRITABLE, both, or 0 to hear only of a close. */
  readonly interest: number;
  /** Whether those behind it with the same interest wait until it has ended. */
  readonly holdsQueue: boolean;
  previous: Waiter | undefined;
  next: Waiter | undefined;
  /** Returns whether the waiter is done, and has removed itself. */
  ready(readiness: number): boolean;
  /** The wait is over, for another reason than readiness. Removes the waiter. */
  cancel(reason: unknown): void;
}

export function closedMeanwhile(): AsynchronousCloseException {
  return new AsynchronousCloseException("the channel was closed during the operation");
}

let resting = 0;

const forgotten = new FinalizationRegistry<Reactor>((reactor) => reactor.release());

/** A descriptor's place in the reactor, which it keeps open until `unwatch`, and the queue of those that wait for it. */
export class Registration implements Source, Watcher {
  readonly reactor: Reactor = Reactor.acquire();
  readonly fd: number;
  /** Held so that the collector cannot close a descriptor that the poller has. */
  readonly owner: object;
  /** Interest outlives its waiter until an event comes in vain, because the next waiter usually comes first. */
  polledFor = 0;
  #first: Waiter | undefined;
  #last: Waiter | undefined;
  #waiters = 0;
  #readers = 0;
  #writers = 0;
  #keepsAlive = true;
  #futileEvents = 0;
  #rest: Timer | undefined;
  #credit = 0;
  #open = true;

  constructor(fd: number, owner: object) {
    this.fd = fd;
    this.owner = owner;
    forgotten.register(this, this.reactor, this);
  }

  /** Whether a new operation would overtake an earlier one. */
  hasQueue(interest: number): boolean {
    let waiter = this.#first;
    while (waiter && !(waiter.holdsQueue && waiter.interest & interest)) waiter = waiter.next;
    return waiter !== undefined;
  }

  /** Whether an operation that has ended without waiting may say so in this turn of the event loop. */
  fitsInTurn(): boolean {
    if (this.#credit === 0) return fitsInTurn();
    this.#credit--;
    return true;
  }

  /** If the poller refuses, the waiter is cancelled before this returns. */
  add(waiter: Waiter): void {
    waiter.previous = this.#last;
    if (this.#last) this.#last.next = waiter;
    else this.#first = waiter;
    this.#last = waiter;
    this.#count(waiter, 1);
    if (!this.#open) waiter.cancel(closedMeanwhile());
    else if (waiter.interest & ~this.polledFor) this.#watch(this.polledFor | this.#wanted());
  }

  remove(waiter: Waiter): void {
    const { previous, next } = waiter;
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    waiter.previous = waiter.next = undefined;
    this.#count(waiter, -1);
    this.#futileEvents = 0;
  }

  dispatch(readiness: number): void {
    const wanted = this.#wanted();
    let open = readiness & BROKEN ? wanted : readiness & wanted;
    if (open !== 0) {
      this.#credit = COMPLETIONS_PER_EVENT;
      this.#futileEvents++;
    }
    for (let waiter = this.#first; waiter && open !== 0;) {
      const { interest, next } = waiter;
      if (interest & open && !waiter.ready(readiness) && waiter.holdsQueue && !(readiness & BROKEN)) open &= ~interest;
      waiter = this.#open ? next : undefined;
    }
    if (!this.#open) return;
    if (this.#futileEvents > MOST_FUTILE_EVENTS) {
      // A condition that no call clears, such as a queued ICMP error, would be reported again and again.
      this.#restFor(Math.min(2 ** (this.#futileEvents - MOST_FUTILE_EVENTS - 1), Math.max(LONGEST_REST_MS, resting)));
    } else if (readiness & ~wanted || wanted & ~this.polledFor) {
      this.#watch(this.#wanted());
    }
  }

  setKeepsAlive(on: boolean): void {
    this.reactor.countWaits(-this.#waiters, this.#keepsAlive);
    this.reactor.countWaits(this.#waiters, on);
    this.#keepsAlive = on;
  }

  /** Another file is about to take the descriptor's number. */
  renew(): void {
    this.#restFor(0);
  }

  /** The descriptor is about to be closed or detached. */
  unwatch(): void {
    if (!this.#open) return;
    this.#open = false;
    this.#stopResting();
    this.reactor.watch(this, 0);
    const reason = this.#first && closedMeanwhile();
    while (this.#first) this.#first.cancel(reason);
    forgotten.unregister(this);
    this.reactor.release();
  }

  #wanted(): number {
    return (this.#readers > 0 ? READABLE : 0) | (this.#writers > 0 ? WRITABLE : 0);
  }

  #count({ interest }: Waiter, change: number): void {
    this.#waiters += change;
    if (interest & READABLE) this.#readers += change;
    if (interest & WRITABLE) this.#writers += change;
    this.reactor.countWaits(change, this.#keepsAlive);
  }

  #watch(interest: number): void {
    this.#stopResting();
    const result = this.reactor.watch(this, interest);
    // epoll refuses what never blocks, such as a file.
    if (result === -E.EPERM) this.#restFor(0, READABLE | WRITABLE);
    else if (result < 0) this.#fail(interest & ~this.polledFor, result);
  }

  #fail(refused: number, result: number): void {
    for (let waiter = this.#first; waiter;) {
      const { interest, next } = waiter;
      if (interest & refused) waiter.cancel(systemError(result, "epoll_ctl"));
      waiter = this.#open ? next : undefined;
    }
  }

  /** Leaves the poller, and after `delay` milliseconds acts on `readiness` and enters it again. */
  #restFor(delay: number, readiness = 0): void {
    this.#stopResting();
    this.reactor.watch(this, 0);
    resting++;
    // Long rests end together, and so share a wakeup.
    const step = Math.min(delay, LONGEST_REST_MS);
    const deadline = delay === 0 ? now() : Math.floor((now() + delay) / step) * step;
    this.#rest = this.reactor.schedule(deadline, () => {
      this.#stopResting();
      if (readiness === 0) this.#watch(this.#wanted());
      else this.dispatch(readiness);
    });
  }

  #stopResting(): void {
    if (!this.#rest) return;
    resting--;
    this.reactor.cancel(this.#rest);
    this.#rest = undefined;
  }
}

const registrations = new WeakMap<object, Registration>();

/** The registration of an open native channel, made at first need; undefined for any other object. */
export function registrationOf(channel: object): Registration | undefined {
  let registration = registrations.get(channel);
  if (registration) return registration;
  const descriptor = descriptorOf(channel);
  if (!descriptor || descriptor.fd < 0) return undefined;
  registration = new Registration(descriptor.pollFd, descriptor);
  descriptor.addWatcher(registration);
  registrations.set(channel, registration);
  return registration;
}

/** Lets a channel that wraps a native one be known by the same registration. */
export function shareRegistration(wrapper: object, registration: Registration): void {
  registrations.set(wrapper, registration);
}

/** Whether an operation of the channel is waiting for READABLE, or for WRITABLE. */
export function hasPending(channel: object, interest: number): boolean {
  return registrations.get(channel)?.hasQueue(interest) ?? false;
}

/** Says whether a channel's pending operations keep the thread alive, as they do at first. */
export function setKeepsAlive(channel: object, on: boolean): void {
  registrationOf(channel)?.setKeepsAlive(on);
}
