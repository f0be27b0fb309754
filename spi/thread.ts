import { checkTimeout } from "./support/arguments.ts";
import { InterruptedException } from "./exceptions/mod.ts";
import { Inbox, mailbox, type ShareToken } from "./support/mailbox.ts";
import { park } from "./support/park.ts";

let status = false;
let current: Thread | undefined;
let inbox: Inbox<"thread"> | undefined;

/** What an interrupt must release: one entry for each `begin()` that has not had its `end()`. */
const blockers: ((() => void) | null)[] = [];
let depth = 0;

/** Arranges for `release` to run on an interrupt, at once if the status is set already. */
export function beginBlocking(release: () => void): void {
  const interrupted = isInterrupted();
  blockers[depth++] = release;
  if (interrupted) release();
}

export function endBlocking(): void {
  mailbox?.deliver();
  if (depth > 0) blockers[--depth] = null;
}

function isInterrupted(): boolean {
  mailbox?.deliver();
  return status;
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
    status = false;
    return interrupted;
  }

  /** Blocks for some milliseconds. An interrupt clears the status and throws `InterruptedException`. */
  static sleep(milliseconds: number): void {
    const deadline = performance.now() + checkTimeout(milliseconds, "milliseconds");
    while (!Thread.interrupted()) {
      if (performance.now() >= deadline) return;
      park(-1, 0, deadline);
    }
    throw new InterruptedException("the sleep was interrupted");
  }

  /** Sets the status. While it is set, selections return at once and blocking channel operations close their channel. */
  interrupt(): void {
    status = true;
    for (let index = depth - 1; index >= 0; index--) blockers[index]?.();
  }

  /** Whether the status is set. */
  isInterrupted(): boolean {
    return isInterrupted();
  }

  /** A token for `RemoteThread.from`. */
  share(): ShareToken<"thread"> {
    return (inbox ??= new Inbox("thread", () => this.interrupt())).token;
  }
}
