import { isMainThread, onThreadEnd } from "../ffi/runtime/process.ts";
import { threadState } from "../ffi/runtime/thread_state.ts";
import { now } from "../ffi/thread/clock.ts";
import { checkTimeout } from "./support/arguments.ts";
import { IllegalArgumentException, IllegalStateException, InterruptedException } from "./exceptions/mod.ts";
import { type InterruptSignal, InterruptSignals, signalNumber } from "./support/interrupt_signals.ts";
import { Inbox, mailbox, openMailbox, type ShareToken } from "./support/mailbox.ts";
import { park, timeoutUntil } from "./support/park.ts";

export type { InterruptSignal };

let current: Thread | undefined;

const thread = threadState("interrupts", {
  status: false,
  /** What an interrupt must release: one entry for each `begin()` that has not had its `end()`. */
  blockers: [] as ((() => void) | null)[],
  depth: 0,
  inbox: undefined as Inbox<"thread"> | undefined,
  trapped: undefined as InterruptSignals | undefined,
});
const { blockers } = thread;

/** Arranges for `release` to run on an interrupt, at once if the status is set already. */
export function beginBlocking(release: () => void): void {
  mailbox?.deliver();
  blockers[thread.depth++] = release;
  if (thread.status) release();
}

export function endBlocking(): void {
  mailbox?.deliver();
  if (thread.depth > 0) blockers[--thread.depth] = null;
}

function isInterrupted(): boolean {
  mailbox?.alarm?.look();
  mailbox?.deliver();
  return thread.status;
}

function pause(deadline: number): void {
  // Parking would hold a waker open, for good if the worker is terminated in its sleep.
  if (mailbox && !isMainThread()) mailbox.sleep(timeoutUntil(deadline));
  else park(-1, 0, deadline);
}

/**
 * The main thread or a worker, as far as channels care: its interrupt status.
 *
 * @example
 * ```ts
 * import { Selector, Thread } from "@nio/channels";
 *
 * using selector = Selector.open();
 * Thread.currentThread().interrupt();
 * selector.select(); // Returns at once.
 * Thread.interrupted(); // True, and clears the status.
 * ```
 */
export class Thread {
  private constructor() {}

  /** The calling thread. */
  static currentThread(): Thread {
    return current ??= new Thread();
  }

  /** Whether the calling thread has been interrupted. Clears the status. */
  static interrupted(): boolean {
    const interrupted = isInterrupted();
    thread.status = false;
    return interrupted;
  }

  /**
   * Blocks for some milliseconds.
   *
   * @throws {InterruptedException} If the thread is interrupted, before or meanwhile. That clears the status.
   */
  static sleep(milliseconds: number): void {
    const deadline = now() + checkTimeout(milliseconds, "milliseconds");
    while (!Thread.interrupted()) {
      if (now() >= deadline) return;
      pause(deadline);
    }
    throw new InterruptedException("the sleep was interrupted");
  }

  /** Sets the status. While it is set, selections return at once and blocking channel operations close their channel. */
  interrupt(): void {
    thread.status = true;
    for (let index = thread.depth - 1; index >= 0; index--) blockers[index]?.();
  }

  /** Whether the status is set. */
  isInterrupted(): boolean {
    return isInterrupted();
  }

  /**
   * Makes these signals interrupt the thread, so that a blocking loop can end cleanly on Ctrl-C. Until the result is
   * disposed of they neither end the process nor reach the runtime's listeners. Calls may overlap.
   *
   * An interrupt ends blocking calls only: a program that awaits should use the runtime's listeners instead.
   *
   * @example
   * ```ts
   * import process from "node:process";
   * import { Selector, Thread } from "@nio/channels";
   *
   * using _ = Thread.currentThread().interruptOn("SIGINT", "SIGTERM");
   * using selector = Selector.open();
   * process.kill(process.pid, "SIGINT");
   * while (!Thread.interrupted()) selector.select();
   * ```
   * @throws {IllegalStateException} In a worker, which could be terminated without giving the signals back.
   */
  interruptOn(...signals: InterruptSignal[]): Disposable {
    if (signals.length === 0) throw new IllegalArgumentException('name at least one signal, such as "SIGINT"');
    const numbers = signals.map(signalNumber);
    if (!isMainThread()) {
      throw new IllegalStateException("signals belong to the main thread, which can pass them on with RemoteThread");
    }
    const traps = thread.trapped ??= new InterruptSignals(() => this.interrupt());
    for (const signal of numbers) traps.add(signal);
    openMailbox().alarm = traps;
    const release = () => {
      forgetThreadEnd();
      for (const signal of numbers.splice(0)) traps.remove(signal);
      if (traps.isEmpty()) openMailbox().alarm = undefined;
    };
    const forgetThreadEnd = onThreadEnd(release);
    return { [Symbol.dispose]: release };
  }

  /** A token for `RemoteThread.from`. */
  share(): ShareToken<"thread"> {
    return (thread.inbox ??= new Inbox("thread", () => this.interrupt())).token;
  }
}
