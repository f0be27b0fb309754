import { E } from "../../ffi/abi/mod.ts";
import { BROKEN, READABLE, WRITABLE } from "../../ffi/poller/types.ts";
import { debug } from "../../ffi/runtime/debug.ts";
import { AsynchronousCloseException } from "../../spi/exceptions/mod.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { descriptorOf, type Watcher } from "../descriptor/descriptor.ts";
import { backOff } from "./backoff.ts";
import { at, Reactor, type Source } from "./reactor.ts";
import { type Waiter, WaitQueue } from "./wait_queue.ts";

export function closedMeanwhile(): AsynchronousCloseException {
  return new AsynchronousCloseException("the channel was closed during the operation");
}

const forgotten = new FinalizationRegistry<Reactor>((reactor) => reactor.release());

/** A descriptor's place in the reactor, and the queues of its waiters. It keeps the reactor open until `unwatch`. */
export class Registration implements Source, Watcher {
  readonly reactor: Reactor = Reactor.acquire();
  readonly fd: number;
  /** Held so that the collector cannot close a descriptor that the poller has. */
  readonly owner: object;
  /**
   * The descriptor stays in the poller after a wait ends, until an event comes that nobody waits for. The next read
   * usually starts before more data comes, which saves two `epoll_ctl` calls.
   */
  polledFor = 0;
  readonly #idleInterest: number;
  readonly #reads = new WaitQueue();
  readonly #writes = new WaitQueue();
  /** The waiters that are not served in order. */
  readonly #others = new WaitQueue();
  #waiterCount = 0;
  #readerCount = 0;
  #writerCount = 0;
  #keepsAlive = true;
  /** How many events in a row have ended no wait, although somebody waited for them. */
  #eventsInVain = 0;
  /** Set while the descriptor is out of the poller, and waits for a timer. */
  #cancelPause: (() => void) | undefined;
  #open = true;

  /** `idleInterest` is what the poller is left with when nobody waits. */
  constructor(fd: number, owner: object, idleInterest = 0) {
    this.fd = fd;
    this.owner = owner;
    this.#idleInterest = idleInterest;
    forgotten.register(this, this.reactor, this);
  }

  /** Whether a read (for READABLE) or a write (for WRITABLE) is waiting. */
  hasQueue(interest: number): boolean {
    return (interest === READABLE ? this.#reads : this.#writes).first !== undefined;
  }

  /** If the poller refuses, the waiter is cancelled before this returns. */
  add(waiter: Waiter): void {
    this.#queueOf(waiter).add(waiter);
    this.#count(waiter, 1);
    if (!this.#open) waiter.cancel(closedMeanwhile());
    else if (waiter.interest & ~this.polledFor) this.#watch(this.polledFor | this.#wanted());
  }

  remove(waiter: Waiter): void {
    this.#queueOf(waiter).remove(waiter);
    this.#count(waiter, -1);
    this.#eventsInVain = 0;
  }

  dispatch(readiness: number): void {
    const wanted = this.#wanted();
    const awaited = readiness & BROKEN ? wanted : readiness & wanted;
    // A waiter that ends sets this back to 0.
    if (awaited !== 0) this.#eventsInVain++;
    if (awaited & READABLE) { while (this.#reads.first?.ready(readiness)); }
    if (awaited & WRITABLE) { while (this.#writes.first?.ready(readiness)); }
    for (let waiter = this.#others.first; waiter;) {
      const { interest, next } = waiter;
      if (interest & awaited) waiter.ready(readiness);
      waiter = this.#open ? next : undefined;
    }
    if (!this.#open) return;
    // Once is common, as when another process has taken the connection. More often means a condition that no call
    // clears, such as a queued ICMP error, and the poller would report that without pause.
    if (this.#eventsInVain > 1) this.#backOff();
    else if (readiness & ~wanted || wanted & ~this.polledFor) this.#watch(this.#wanted());
  }

  setKeepsAlive(on: boolean): void {
    this.reactor.countWaits(-this.#waiterCount, this.#keepsAlive);
    this.reactor.countWaits(this.#waiterCount, on);
    this.#keepsAlive = on;
  }

  /** Another file is about to take the descriptor's number, so it leaves the poller until the next round. */
  renew(): void {
    this.#leavePoller();
    this.#cancelPause = at(0, false, () => this.#watch(this.#wanted()));
  }

  /** The descriptor is about to be closed or detached. */
  unwatch(): void {
    if (!this.#open) return;
    this.#open = false;
    this.#leavePoller();
    if (this.#waiterCount > 0) this.#cancel(closedMeanwhile(), () => true);
    forgotten.unregister(this);
    this.reactor.release();
  }

  #queueOf({ inOrder, interest }: Waiter): WaitQueue {
    if (!inOrder) return this.#others;
    return interest === READABLE ? this.#reads : this.#writes;
  }

  #wanted(): number {
    return (this.#readerCount > 0 ? READABLE : 0) | (this.#writerCount > 0 ? WRITABLE : 0);
  }

  #count({ interest }: Waiter, change: number): void {
    this.#waiterCount += change;
    if (interest & READABLE) this.#readerCount += change;
    if (interest & WRITABLE) this.#writerCount += change;
    this.reactor.countWaits(change, this.#keepsAlive);
  }

  #watch(interest: number): void {
    this.#endPause();
    const result = this.reactor.watch(this, interest || this.#idleInterest);
    if (result === -E.EPERM) {
      // epoll refuses what never blocks, such as a file, so that counts as ready in the next round.
      this.#cancelPause = at(0, false, () => this.dispatch(READABLE | WRITABLE));
    } else if (result < 0) {
      const refused = interest & ~this.polledFor;
      this.#cancel(systemError(result, "epoll_ctl"), (waiter) => (waiter.interest & refused) !== 0);
    }
  }

  #cancel(reason: unknown, applies: (waiter: Waiter) => boolean): void {
    for (const queue of [this.#reads, this.#writes, this.#others]) {
      for (const waiter of queue.toArray().filter(applies)) waiter.cancel(reason);
    }
  }

  #backOff(): void {
    debug("retries a call on a timer, because it would block although its descriptor is reported ready");
    this.#leavePoller();
    this.#cancelPause = backOff(this.#eventsInVain - 1, false, () => this.#watch(this.#wanted()));
  }

  #leavePoller(): void {
    this.#endPause();
    this.reactor.watch(this, 0);
  }

  #endPause(): void {
    this.#cancelPause?.();
    this.#cancelPause = undefined;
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

/** Whether a read (for READABLE) or a write (for WRITABLE) of the channel is waiting. */
export function hasPending(channel: object, interest: number): boolean {
  return registrations.get(channel)?.hasQueue(interest) ?? false;
}

/** Says whether a channel's pending operations keep the thread alive, as they do at first. */
export function setKeepsAlive(channel: object, on: boolean): void {
  registrationOf(channel)?.setKeepsAlive(on);
}
