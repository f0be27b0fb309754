/** How a thread that idles in its runtime's event loop learns that the reactor's poller has events. */
import { openRingNotifier } from "../../ffi/ring/notifier.ts";
import { debug } from "../../ffi/runtime/debug.ts";
import { openLibuvNotifier } from "../../ffi/thread/libuv.ts";
import type { Notifier, OpenNotifier } from "../../ffi/runtime/notifier.ts";
import { startTimer } from "../../ffi/runtime/timers.ts";
import { now } from "../../ffi/thread/clock.ts";
import { openThreadNotifier } from "../../ffi/thread/notifier.ts";

/** The notifiers, best first. */
const NOTIFIERS: readonly { name: string; open: OpenNotifier }[] = [
  { name: "libuv", open: openLibuvNotifier },
  { name: "an io_uring", open: openRingNotifier },
  { name: "a poll on another thread", open: openThreadNotifier },
];

/** Without a notifier the reactor polls on a timer, whose period doubles up to this while nothing happens. */
const LONGEST_TICK_MS = 32;

/** The best notifier that can be had, or else a timer. It cannot fail. */
export class Wakeups {
  readonly #listener: () => void;
  readonly #createdAt = now();
  /** Those that have not failed after they were opened. */
  #choices = NOTIFIERS;
  #chosen: { choice: typeof NOTIFIERS[number]; notifier: Notifier } | undefined;
  #tick = 1;
  #cancelTick: (() => void) | undefined;

  /** `listener` is called from the event loop, now and then without cause. */
  constructor(listener: () => void) {
    this.#listener = listener;
  }

  hasNotifier(): boolean {
    return this.#chosen !== undefined;
  }

  /** Opens a notifier for the poller's descriptor, if one can be had now. */
  open(fd: number): void {
    for (const choice of this.#choices) {
      const notifier = choice.open(fd, this.#listener, now() - this.#createdAt);
      if (typeof notifier === "object") {
        this.#chosen = { choice, notifier };
        return debug(`waits in the event loop, woken by ${choice.name}`);
      }
      if (notifier) debug(`cannot be woken by ${choice.name}: ${notifier}`);
    }
  }

  /** Has the listener called when the poller has events. `keepAlive` says whether the thread stays for that. */
  arm(keepAlive: boolean): void {
    this.#stopTicking();
    if (this.#chosen) {
      const { choice, notifier } = this.#chosen;
      const failure = notifier.arm(keepAlive);
      if (!failure) return;
      debug(`can no longer be woken by ${choice.name}: ${failure}`);
      this.#choices = this.#choices.filter((other) => other !== choice);
      this.close();
    }
    debug(`polls on a timer, every 1 to ${LONGEST_TICK_MS} ms, because nothing else can wake it`);
    this.#cancelTick = startTimer(this.#tick, keepAlive, () => {
      this.#tick = Math.min(2 * this.#tick, LONGEST_TICK_MS);
      this.#listener();
    });
  }

  /** Nothing waits, so the thread may end. */
  disarm(): void {
    this.#stopTicking();
    this.#chosen?.notifier.disarm();
    this.noteActivity();
  }

  /** More events are likely soon. */
  noteActivity(): void {
    this.#tick = 1;
  }

  /** Lets go of the poller's descriptor. `open` may be called again. */
  close(): void {
    this.#stopTicking();
    this.#chosen?.notifier.close();
    this.#chosen = undefined;
  }

  #stopTicking(): void {
    this.#cancelTick?.();
    this.#cancelTick = undefined;
  }
}
