/**
 * The one reactor of a thread, in which everything asynchronous waits. docs/contributing.md states the rules it keeps.
 * It runs no user's code: what ends here settles a promise, and so goes on in the context of its own caller.
 */
import type { Ring } from "../../ffi/ring/ring.ts";
import { builtinModule, isMainThread, onRestart } from "../../ffi/runtime/process.ts";
import { now } from "../../ffi/thread/clock.ts";
import { Driver, type DriverClient } from "./driver.ts";
import { Timer, TimerHeap } from "./timer_heap.ts";
import { beginTurn, hasTasks, isTurnOver, setTurnSource, soon } from "./turns.ts";

/** A busy reactor waits on the spot, because the way through the event loop costs as much as a short message. */
const LINGER_MS = 1;
/** A linger that takes longer has held the event loop up for too little gain. */
const USEFUL_LINGER_MS = 0.25;
const MOST_SKIPPED_LINGERS = 256;

/** A descriptor in the poller. */
export interface Source {
  readonly fd: number;
  /** The interest that the poller has. Only the reactor changes it. */
  polledFor: number;
  /** Must not throw. It is also called, with 0, when the poller has lost the interest. */
  dispatch(readiness: number): void;
}

const resolved = Promise.resolve();

let current: Reactor | undefined;

export class Reactor implements DriverClient {
  /** How many descriptors the last poll found ready. */
  eventCount = 0;
  readonly #driver = new Driver(this);
  /** By descriptor. */
  readonly #sources: (Source | undefined)[] = [];
  readonly #timers = new TimerHeap();
  readonly #afterMicrotasks = builtinModule<{ nextTick(task: () => void): void }>("node:process")!.nextTick;
  readonly #forgetRestart = onRestart(() => this.#close());
  #afterEvents: (() => void) | undefined;
  #users = 0;
  #waits = 0;
  #keepingAlive = 0;
  #settling = false;
  #dispatching = false;
  #mayLinger = false;
  /** Lingering in vain holds up the event loop, which may be where the peer is. So each miss doubles the pause. */
  #pause = 0;
  #skips = 0;

  private constructor() {}

  /** The thread's reactor, which stays open until each call has had its `release`. */
  static acquire(): Reactor {
    if (!current) {
      const reactor = new Reactor();
      reactor.#driver.open();
      current = reactor;
      setTurnSource(() => reactor.#changed());
      reactor.#changed();
    }
    current.#users++;
    return current;
  }

  release(): void {
    if (--this.#users > 0) return;
    // A client often opens its next connection at once. A worker has no time to lose: it may be terminated next.
    if (isMainThread()) soon(() => this.#closeIfUnused());
    else if (!this.#dispatching) this.#closeIfUnused();
  }

  ring(): Ring | undefined {
    return this.#driver.ring();
  }

  /** Changes what the poller watches a source for. Returns 0 or -errno; with an `interest` of 0 it cannot fail. */
  watch(source: Source, interest: number): number {
    const { fd, polledFor } = source;
    if (interest === polledFor || current !== this) return 0;
    const result = this.#driver.poller.update(fd, polledFor, interest);
    if (result < 0 && interest !== 0) return result;
    // Filled up to `fd`, because a far jump would turn the array into a hash table.
    while (this.#sources.length < fd) this.#sources.push(undefined);
    this.#sources[fd] = interest === 0 ? undefined : source;
    source.polledFor = interest;
    this.#changed();
    return 0;
  }

  /** Counts waits that begin, or with a negative `count` end. */
  countWaits(count: number, keepAlive: boolean): void {
    this.#waits += count;
    if (keepAlive) this.#keepingAlive += count;
    this.#changed();
  }

  /** Runs `task` at a deadline on the clock of `now()`, however far off, and never early. */
  schedule(deadline: number, task: () => void, keepAlive = false): Timer {
    const timer = new Timer(deadline, task, keepAlive);
    this.#timers.add(timer);
    this.#driver.setAlarm(deadline);
    this.countWaits(1, keepAlive);
    return timer;
  }

  cancel(timer: Timer): void {
    if (timer.index < 0) return;
    this.#timers.remove(timer);
    this.countWaits(-1, timer.keepsAlive);
  }

  /** For a source that is being dispatched: runs `task` once all the others have been, so that they can share a call. */
  afterEvents(task: () => void): void {
    this.#afterEvents = task;
  }

  onNotified(): void {
    beginTurn();
    if (current !== this) return;
    this.#mayLinger = this.#poll(0) > 0 && this.#skips-- <= 0;
  }

  onNewPoller(): void {
    for (const source of this.#sources.splice(0)) {
      if (!source) continue;
      source.polledFor = 0;
      source.dispatch(0);
    }
  }

  #poll(timeout: number): number {
    const driver = this.#driver;
    this.#dispatching = true;
    const count = this.eventCount = driver.wait(timeout);
    for (let index = 0; index < count; index++) {
      this.#sources[driver.poller.descriptorAt(index)]?.dispatch(driver.poller.readinessAt(index));
    }
    this.#afterEvents?.();
    this.#afterEvents = undefined;
    // After the events, so that what happened in time wins over its timeout.
    if (driver.isAlarmSet()) this.#runTimers();
    this.#dispatching = false;
    if (this.#users === 0 && !isMainThread()) this.#closeIfUnused();
    this.#changed();
    return count;
  }

  #runTimers(): void {
    const time = now();
    let timer;
    while ((timer = this.#timers.first()) && timer.deadline <= time) {
      this.cancel(timer);
      timer.task();
    }
    this.#driver.renewAlarm(time, timer?.deadline ?? Infinity);
  }

  readonly #linger = (): void => {
    if (current !== this || this.#keepingAlive === 0 || hasTasks() || isTurnOver()) return;
    const start = performance.now();
    const count = this.#poll(LINGER_MS);
    this.#mayLinger = count > 0 && (count > 1 || performance.now() - start < USEFUL_LINGER_MS);
    this.#pause = this.#mayLinger ? this.#pause >> 1 : Math.min(2 * this.#pause + 1, MOST_SKIPPED_LINGERS);
    this.#skips = this.#mayLinger ? 0 : this.#pause;
  };

  /** Two microtasks on, a reply has usually been written and the next read begun, so neither waits for `#settle`. */
  #changed(): void {
    if (this.#settling || this.#dispatching) return;
    this.#settling = true;
    resolved.then().then(this.#settle);
  }

  /** Leaves the reactor ready for the thread to idle. Lingering is only a short cut, so a fake `nextTick` does no harm. */
  readonly #settle = (): void => {
    this.#settling = false;
    if (current !== this) return;
    if (hasTasks()) this.#driver.wake();
    this.#driver.arm(this.#waits > 0 || hasTasks(), this.#keepingAlive > 0 || hasTasks());
    if (this.#mayLinger) this.#afterMicrotasks(this.#linger);
    this.#mayLinger = false;
  };

  #closeIfUnused(): void {
    if (this.#users === 0 && current === this) this.#close();
  }

  #close(): void {
    current = undefined;
    this.#forgetRestart();
    this.#driver.close();
    setTurnSource();
  }
}

/** Runs `task` after `delay` milliseconds, and keeps the thread alive until then. Returns what cancels it. */
export function after(delay: number, task: () => void): () => void {
  const reactor = Reactor.acquire();
  const expire = () => {
    task();
    reactor.release();
  };
  const timer = reactor.schedule(now() + delay, expire, true);
  return () => {
    if (timer.index < 0) return;
    reactor.cancel(timer);
    reactor.release();
  };
}

export function sleep(delay: number): Promise<void> {
  return new Promise((resolve) => after(delay, resolve));
}
