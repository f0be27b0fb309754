/** The notifier that works everywhere: a poll(2) on another thread. */
import { S } from "../abi/mod.ts";
import { errnoName } from "../errno.ts";
import { Struct } from "../memory.ts";
import { setPollEntry } from "../poller/pollfd.ts";
import { READABLE } from "../poller/types.ts";
import { PollableWaker, wake } from "../poller/waker.ts";
import type { Notifier } from "../runtime/notifier.ts";
import { isMainThread, onExit, onThreadEnd } from "../runtime/process.ts";
import { openPollThread, type PollThread, startsThreadEachTime } from "./poll_thread.ts";

/** A thread takes tens of milliseconds to start, which is too much for a worker that makes one short connection. */
const HELPER_DELAY_MS = 100;

/** The watched descriptor, and a waker that ends the poll. */
const ENTRIES_SIZE = 2 * S.pollfd.size;

class ThreadNotifier implements Notifier {
  readonly #thread: PollThread;
  readonly #waker: PollableWaker;
  readonly #listener: () => void;
  readonly #entries = new Struct(ENTRIES_SIZE);
  // Node does not exit while a thread is inside a native call.
  readonly #forgetExit = onExit(() => this.#endPoll());
  #polling = false;
  #failure: string | undefined;
  #closed = false;
  #closeWaker: (() => void) | undefined;

  constructor(thread: PollThread, waker: PollableWaker, fd: number, listener: () => void) {
    this.#thread = thread;
    this.#waker = waker;
    this.#listener = listener;
    setPollEntry(this.#entries, 0, fd, READABLE);
    setPollEntry(this.#entries, 1, waker.readFd, READABLE);
  }

  arm(keepAlive: boolean): string | undefined {
    if (!this.#polling && !this.#failure) {
      this.#polling = true;
      this.#thread.poll(this.#entries.bytes, this.#onPolled);
    }
    return this.#thread.keepAlive(keepAlive) ? this.#failure : "the runtime would stay alive for it";
  }

  disarm(): void {
    if (!this.#thread.keepAlive(false)) this.#endPoll();
  }

  close(): void {
    this.#closed = true;
    this.#forgetExit();
    this.#endPoll();
    this.#thread.keepAlive(false);
    this.#thread.release();
    if (!this.#polling || !isMainThread()) return this.#waker.close();
    // On the main thread the poll may have no timeout, so its waker has to outlive it. Under `deno --watch` the run can
    // end before the poll's result has come.
    const closeWaker = () => {
      forget();
      this.#closeWaker = undefined;
      this.#waker.close();
    };
    const forget = onThreadEnd(closeWaker);
    this.#closeWaker = closeWaker;
  }

  readonly #onPolled = (failure?: string): void => {
    this.#polling = false;
    this.#failure ??= failure;
    if (!this.#closed) this.#listener();
    else this.#closeWaker?.();
  };

  /** Ends the poll for good: the waker is never reset. */
  #endPoll(): void {
    this.#failure ??= "it has been stopped";
    if (this.#polling) wake(this.#waker.kind, this.#waker.fd);
  }
}

export function openThreadNotifier(fd: number, listener: () => void, age: number): Notifier | string {
  if (startsThreadEachTime() && age < HELPER_DELAY_MS) return `a worker starts it only after ${HELPER_DELAY_MS} ms`;
  const waker = PollableWaker.open();
  if (typeof waker === "number") return `there is no descriptor to wake it with (${errnoName(-waker)})`;
  try {
    return new ThreadNotifier(openPollThread(ENTRIES_SIZE), waker, fd, listener);
  } catch (error) {
    waker.close();
    return String(error);
  }
}
