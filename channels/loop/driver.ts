/**
 * The reactor's hold on the system: a poller, an alarm, a ring, and the way back from the runtime's event loop. Opening
 * cannot fail. Whatever is missing is made up for with the runtime's timers, and asked for again later.
 */
import { host } from "../../ffi/abi/host.ts";
import { abi, E } from "../../ffi/abi/mod.ts";
import { close, hasSpareDescriptors } from "../../ffi/descriptor.ts";
import { openEpoll } from "../../ffi/poller/epoll.ts";
import { openKqueue } from "../../ffi/poller/kqueue.ts";
import { pollWithoutDescriptors } from "../../ffi/poller/poll.ts";
import { openTimer, setTimer } from "../../ffi/poller/timerfd.ts";
import { type Poller, READABLE } from "../../ffi/poller/types.ts";
import { wake } from "../../ffi/poller/waker.ts";
import { openRingNotifier } from "../../ffi/ring/notifier.ts";
import { Ring } from "../../ffi/ring/ring.ts";
import { prepareDenoSignals } from "../../ffi/runtime/deno_signals.ts";
import { openLibuvNotifier } from "../../ffi/runtime/libuv.ts";
import type { Notifier } from "../../ffi/runtime/notifier.ts";
import { environmentVariable, isMainThread } from "../../ffi/runtime/process.ts";
import { startTimer } from "../../ffi/runtime/timers.ts";
import { now } from "../../ffi/thread/clock.ts";
import { openThreadNotifier } from "../../ffi/thread/notifier.ts";

/** Without a notifier the poller is looked at on a timer, which slows down while nothing happens. */
const LONGEST_TICK_MS = 32;
const REOPEN_MS = 1000;
const HELPER_DELAY_MS = 100;

/** Once the runtime has failed to take a socket, it is not asked again. */
let readsSockets = true;

const isShortage = (result: unknown) => result === -E.EMFILE || result === -E.ENFILE;

export interface DriverClient {
  /** Called from the event loop when the poller may have events, or the alarm has gone off. */
  onNotified(): void;
  /** The poller has been replaced by an empty one. */
  onNewPoller(): void;
}

export class Driver {
  /** A poll(2) stands in while the system's own cannot be had. */
  poller: Poller = pollWithoutDescriptors();
  readonly #client: DriverClient;
  #alarmFd = -1;
  #alarmAt = Infinity;
  #cancelAlarm: (() => void) | undefined;
  /** Or -errno, once it has been asked for in vain. */
  #ring: Ring | number | undefined;
  #notifier: Notifier | undefined;
  #notifiesByRing = false;
  #tick = 1;
  #cancelTick: (() => void) | undefined;
  #reopenAt = 0;
  readonly #helperAt = now() + HELPER_DELAY_MS;

  constructor(client: DriverClient) {
    this.#client = client;
  }

  /** Opens what is missing. */
  open(): void {
    this.#reopenAt = now() + REOPEN_MS;
    prepareDenoSignals(() => hasSpareDescriptors(2));
    if (this.poller.fd < 0) {
      const poller = abi.os === "darwin" || environmentVariable("NIO_PROVIDER") === "kqueue"
        ? openKqueue()
        : openEpoll();
      if (typeof poller === "number") return;
      this.#replacePoller(poller);
    }
    if (this.#alarmFd < 0) this.#openAlarm();
    this.#notifier ??= this.#openNotifier();
  }

  /** The thread's io_uring, which is opened at the first call; undefined where there is none to be had. */
  ring(): Ring | undefined {
    this.#ring ??= environmentVariable("NIO_IO_URING") === "0" ? -E.ENOSYS : Ring.open();
    return typeof this.#ring === "number" || this.#ring.refused ? undefined : this.#ring;
  }

  /** As the poller's, but it cannot fail. */
  wait(timeout: number): number {
    const count = this.poller.wait(timeout);
    if (count > 0) this.#tick = 1;
    // poll(2) keeps no interests in the kernel, so it has none to lose.
    if (count < 0 && count !== -E.EINTR && this.poller.fd >= 0) this.#replacePoller(pollWithoutDescriptors());
    return Math.max(count, 0);
  }

  /** Has the client notified when the poller has events. `waiting` says whether anything cares. */
  arm(waiting: boolean, keepAlive: boolean): void {
    this.#cancelTick?.();
    this.#cancelTick = undefined;
    if (!waiting) return this.#notifier?.disarm();
    if (this.#notifier) {
      this.poller.flush();
      if (this.#notifier.arm(keepAlive)) return;
      if (this.#notifiesByRing && !this.ring()) {
        this.#closeNotifier();
        this.#reopenAt = 0;
      }
    }
    this.#cancelTick = startTimer(this.#tick, keepAlive, this.#onTick);
  }

  /** Has the client notified soon. Call `arm` as well. */
  wake(): void {
    this.#tick = 1;
    if (this.poller.fd >= 0) wake(this.poller.waker.kind, this.poller.waker.fd);
  }

  /** Has the client notified by `deadline`. An alarm that is too early is left alone, which spares most timers a call. */
  setAlarm(deadline: number): void {
    if (deadline < this.#alarmAt) this.#startAlarm(deadline);
  }

  /** After timers have been looked at, at `time`: silences an alarm that has gone off, and sets the next. */
  renewAlarm(time: number, deadline: number): void {
    if (time >= this.#alarmAt) this.#startAlarm(deadline);
  }

  isAlarmSet(): boolean {
    return this.#alarmAt !== Infinity;
  }

  close(): void {
    this.#cancelTick?.();
    this.#cancelAlarm?.();
    this.#closeNotifier();
    this.#closeAlarm();
    if (typeof this.#ring === "object") this.#ring.close();
    this.poller.close();
  }

  readonly #onTick = (): void => {
    this.#tick = Math.min(2 * this.#tick, LONGEST_TICK_MS);
    if (!this.#notifier && now() >= this.#reopenAt) this.open();
    this.#client.onNotified();
  };

  readonly #onAlarm = (): void => {
    // The runtime's timers can be early.
    this.#alarmAt = 0;
    this.#client.onNotified();
  };

  #startAlarm(deadline: number): void {
    this.#alarmAt = deadline;
    this.#cancelAlarm?.();
    this.#cancelAlarm = undefined;
    // A timerfd takes 0 for "never".
    const delay = deadline === Infinity ? 0 : Math.min(Math.max(deadline - now(), 1e-6), Number.MAX_SAFE_INTEGER);
    if (this.#alarmFd >= 0 && setTimer(this.#alarmFd, delay, 0) === 0) return;
    this.#closeAlarm();
    if (delay > 0) this.#cancelAlarm = startTimer(delay, false, this.#onAlarm);
  }

  #openAlarm(): void {
    const fd = openTimer();
    if (fd < 0) return;
    if (this.poller.update(fd, 0, READABLE) === 0) this.#alarmFd = fd;
    else close(fd);
  }

  #closeAlarm(): void {
    if (this.#alarmFd < 0) return;
    this.poller.update(this.#alarmFd, READABLE, 0);
    close(this.#alarmFd);
    this.#alarmFd = -1;
  }

  #replacePoller(poller: Poller): void {
    this.#closeNotifier();
    this.#closeAlarm();
    this.poller.close();
    this.poller = poller;
    this.#startAlarm(this.#alarmAt);
    this.#client.onNewPoller();
  }

  #openNotifier(): Notifier | undefined {
    const listener = () => this.#client.onNotified();
    const direct = openLibuvNotifier(this.poller.fd, listener);
    if (direct) return direct;
    const byRing = this.#openRingNotifier(listener);
    if (typeof byRing !== "number") return byRing;
    // A thread needs far more descriptors.
    if (isShortage(byRing)) return undefined;
    // A worker's helper ends with the reactor, and costs too much to start for one short connection.
    if (!isMainThread() && host.runtime !== "deno" && now() < this.#helperAt) {
      this.#reopenAt = this.#helperAt;
      return undefined;
    }
    return openThreadNotifier(this.poller.fd, listener);
  }

  #openRingNotifier(listener: () => void): Notifier | number {
    if (!readsSockets) return -E.ENOTSOCK;
    if (isShortage(this.#ring)) this.#ring = undefined;
    const ring = this.ring();
    if (!ring) return typeof this.#ring === "number" ? this.#ring : -E.EPERM;
    const notifier = openRingNotifier(ring, this.poller.fd, listener);
    readsSockets = notifier !== -E.ENOTSOCK;
    this.#notifiesByRing = typeof notifier !== "number";
    return notifier;
  }

  #closeNotifier(): void {
    this.#notifier?.close();
    this.#notifier = undefined;
    this.#notifiesByRing = false;
  }
}
