/**
 * The one reactor of a thread, in which everything asynchronous waits. docs/design.md follows a read through it.
 * It runs no user's code: what ends here settles a promise, and so goes on in the context of its own caller.
 */
import { abi, E } from "../../ffi/abi/mod.ts";
import { hasSpareDescriptors } from "../../ffi/descriptor.ts";
import { errnoName } from "../../ffi/errno.ts";
import { openEpoll } from "../../ffi/poller/epoll.ts";
import { openKqueue } from "../../ffi/poller/kqueue.ts";
import { pollWithoutDescriptors } from "../../ffi/poller/poll.ts";
import type { Poller } from "../../ffi/poller/types.ts";
import { wake } from "../../ffi/poller/waker.ts";
import { debug } from "../../ffi/runtime/debug.ts";
import { prepareDenoSignals } from "../../ffi/runtime/deno_signals.ts";
import { environmentVariable, isMainThread, onThreadEnd } from "../../ffi/runtime/process.ts";
import { now } from "../../ffi/thread/clock.ts";
import { Alarm } from "./alarm.ts";
import { Timer, TimerHeap } from "./timer_heap.ts";
import { beginTurn, extendTurn } from "./turns.ts";
import { Wakeups } from "./wakeups.ts";

/** How often the reactor asks again for what the system has refused it. */
const REOPEN_MS = 100;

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

export class Reactor {
  /** poll(2), which needs no descriptor, stands in while the system's own poller cannot be had. */
  #poller: Poller = pollWithoutDescriptors();
  readonly #wakeups = new Wakeups(() => this.#poll());
  readonly #alarm = new Alarm(() => this.#poll());
  /** By descriptor. */
  readonly #sources: (Source | undefined)[] = [];
  readonly #timers = new TimerHeap();
  readonly #forgetThreadEnd = onThreadEnd(() => this.#close());
  #users = 0;
  #waits = 0;
  /** How many of the waits keep the thread alive. */
  #keepingAlive = 0;
  #reopenAt = 0;
  #armingPlanned = false;
  #closingPlanned = false;
  #polling = false;

  private constructor() {}

  /** The thread's reactor, which stays open until each call has had its `release`. */
  static acquire(): Reactor {
    if (!current) {
      const reactor = new Reactor();
      reactor.#open();
      current = reactor;
    }
    current.#users++;
    return current;
  }

  release(): void {
    if (--this.#users > 0) return;
    // A client often opens its next connection at once. A worker cannot wait for that, because it may be terminated.
    if (isMainThread()) this.#planClosing();
    else if (!this.#polling) this.#closeIfUnused();
  }

  /** Changes what the poller watches a source for. Returns 0 or -errno; with an `interest` of 0 it cannot fail. */
  watch(source: Source, interest: number): number {
    const { fd, polledFor } = source;
    if (interest === polledFor || current !== this) return 0;
    const result = this.#poller.update(fd, polledFor, interest);
    if (result < 0 && interest !== 0) return result;
    // Filled up to `fd`, because a far jump would turn the array into a hash table.
    while (this.#sources.length < fd) this.#sources.push(undefined);
    this.#sources[fd] = interest === 0 ? undefined : source;
    source.polledFor = interest;
    this.#planArming();
    return 0;
  }

  /** Counts waits that begin, or with a negative `count` end. */
  countWaits(count: number, keepAlive: boolean): void {
    this.#waits += count;
    if (keepAlive) this.#keepingAlive += count;
    this.#planArming();
  }

  /** Runs `task` at a deadline on the clock of `now()`, however far off, and never early. */
  schedule(deadline: number, task: () => void, keepAlive = false): Timer {
    const timer = new Timer(deadline, task, keepAlive);
    this.#timers.add(timer);
    this.#alarm.advanceTo(deadline);
    this.countWaits(1, keepAlive);
    return timer;
  }

  cancel(timer: Timer): void {
    if (timer.index < 0) return;
    this.#timers.remove(timer);
    this.countWaits(-1, timer.keepsAlive);
  }

  /** One round, called from the event loop: dispatches the descriptors that are ready, then the timers that are due. */
  #poll(): void {
    beginTurn();
    if (this.#closingPlanned) {
      this.#closingPlanned = false;
      this.countWaits(-1, true);
      this.#closeIfUnused();
    }
    if (current !== this) return;
    this.#polling = true;
    const poller = this.#poller;
    const count = poller.wait(0);
    if (count > 0) {
      extendTurn(count);
      this.#wakeups.noteActivity();
    }
    for (let index = 0; index < count; index++) {
      this.#sources[poller.descriptorAt(index)]?.dispatch(poller.readinessAt(index));
    }
    if (count < 0 && count !== -E.EINTR && poller.fd >= 0) {
      debug(`uses poll(2), because its poller has failed (${errnoName(-count)})`);
      this.#replacePoller(pollWithoutDescriptors());
      this.#reopenAt = now() + REOPEN_MS;
    }
    // After the events, so that what happened in time wins over its timeout.
    if (this.#alarm.isSet()) this.#runTimers();
    if (!this.#wakeups.hasNotifier() && now() >= this.#reopenAt) this.#open();
    this.#polling = false;
    if (!isMainThread()) this.#closeIfUnused();
    this.#planArming();
  }

  #runTimers(): void {
    const time = now();
    let timer;
    while ((timer = this.#timers.first()) && timer.deadline <= time) {
      this.cancel(timer);
      timer.task();
    }
    this.#alarm.renew(time, timer?.deadline ?? Infinity);
  }

  /**
   * Arming can cost a system call, so it is put off by two microtasks. By then a server has usually written its reply
   * and begun its next read.
   */
  #planArming(): void {
    if (this.#armingPlanned || this.#polling) return;
    this.#armingPlanned = true;
    resolved.then().then(this.#arm);
  }

  /** Leaves the reactor ready for the thread to idle. */
  readonly #arm = (): void => {
    this.#armingPlanned = false;
    if (current !== this) return;
    if (this.#waits === 0) return this.#wakeups.disarm();
    this.#poller.flush();
    this.#wakeups.arm(this.#keepingAlive > 0);
  };

  /** Opens what is missing. It cannot fail, because each part has a stand-in. */
  #open(): void {
    this.#reopenAt = now() + REOPEN_MS;
    prepareDenoSignals(() => hasSpareDescriptors(2));
    if (this.#poller.fd < 0) {
      const usesKqueue = abi.os === "darwin" || environmentVariable("NIO_PROVIDER") === "kqueue";
      const poller = usesKqueue ? openKqueue() : openEpoll();
      if (typeof poller === "number") return debug(`uses poll(2), because it has no poller (${errnoName(-poller)})`);
      this.#replacePoller(poller);
    }
    this.#alarm.open(this.#poller);
    this.#wakeups.open(this.#poller.fd);
  }

  #replacePoller(poller: Poller): void {
    this.#wakeups.close();
    this.#alarm.leavePoller();
    this.#poller.close();
    this.#poller = poller;
    for (const source of this.#sources.splice(0)) {
      if (!source) continue;
      source.polledFor = 0;
      source.dispatch(0);
    }
  }

  /** Brings about one more round. A timer of the runtime's would be reported as a leak by an older Deno's tests. */
  #planClosing(): void {
    if (this.#closingPlanned || current !== this) return;
    this.#closingPlanned = true;
    this.countWaits(1, true);
    if (this.#poller.fd >= 0) wake(this.#poller.waker.kind, this.#poller.waker.fd);
  }

  #closeIfUnused(): void {
    if (this.#users === 0 && current === this) this.#close();
  }

  #close(): void {
    current = undefined;
    this.#forgetThreadEnd();
    this.#wakeups.close();
    this.#alarm.close();
    this.#poller.close();
  }
}

/** Runs `task`, which must not throw, at a deadline on the clock of `now()`. Returns what cancels it. */
export function at(deadline: number, keepAlive: boolean, task: () => void): () => void {
  const reactor = Reactor.acquire();
  const expire = () => {
    task();
    reactor.release();
  };
  const timer = reactor.schedule(deadline, expire, keepAlive);
  return () => {
    if (timer.index < 0) return;
    reactor.cancel(timer);
    reactor.release();
  };
}

/** Runs `task` after `delay` milliseconds, and keeps the thread alive until then. Returns what cancels it. */
export function after(delay: number, task: () => void): () => void {
  return at(now() + delay, true, task);
}
