/** The notifier that works everywhere: a poll(2) on another thread. */
import { host } from "../abi/host.ts";
import { S } from "../abi/mod.ts";
import { Struct } from "../memory.ts";
import { setPollEntry } from "../poller/pollfd.ts";
import { READABLE } from "../poller/types.ts";
import { PollableWaker, wake } from "../poller/waker.ts";
import { cLibrary } from "../runtime/mod.ts";
import type { Notifier } from "../runtime/notifier.ts";
import { isMainThread, onExit } from "../runtime/process.ts";
import { OffloadThread } from "./offload_thread.ts";

type Poll = (entries: Uint8Array, count: number, timeout: number) => Promise<number>;

declare const Deno: {
  dlopen(library: string, symbols: object): { symbols: { poll: object }; close(): void };
  UnsafeFnPointer: new (pointer: object, signature: object) => { call: Poll };
};

/** A worker is terminated without notice, and its own threads can follow only between two native calls. */
const WORKER_SLICE_MS = 200;

/** The main thread keeps its helper, which takes long to start. */
let thread: OffloadThread | undefined;
/** The last call, which may be a closed notifier's. */
let lastCall: Promise<unknown> = Promise.resolve();
let denoPoll: Poll | undefined;

/** By its address, because Deno's test sanitizer objects to a library that is left open. */
function linkOnDeno(): Poll {
  const library = Deno.dlopen(cLibrary(), { poll: { type: "pointer" } });
  const signature = { parameters: ["buffer", "u32", "i32"], result: "i32", nonblocking: true };
  const poll = new Deno.UnsafeFnPointer(library.symbols.poll, signature);
  library.close();
  return (entries, count, timeout) => poll.call(entries, count, timeout);
}

/** Starts the thread now, while there are descriptors for it. Deno has threads of its own to lend. */
function startPolling(): Poll {
  if (host.runtime === "deno") return denoPoll ??= linkOnDeno();
  const helper = thread ??= new OffloadThread();
  helper.start();
  return (entries, count, timeout) => {
    // A helper that has been stopped meanwhile would start again, with nobody to stop it.
    const run = () => helper === thread ? helper.run({ symbol: "poll", arguments: [entries, count, timeout] }) : 0;
    const call = lastCall.then(run, run);
    lastCall = call;
    return call;
  };
}

class ThreadNotifier implements Notifier {
  readonly #poll: Poll;
  readonly #waker: PollableWaker;
  readonly #listener: () => void;
  readonly #entries = new Struct(2 * S.pollfd.size);
  // Node does not exit while a thread is inside a native call.
  readonly #forgetExit = onExit(() => this.disarm());
  #polling = false;
  #interrupted = false;
  #failed = false;
  #closed = false;

  constructor(poll: Poll, waker: PollableWaker, fd: number, listener: () => void) {
    this.#poll = poll;
    this.#waker = waker;
    this.#listener = listener;
    setPollEntry(this.#entries, 0, fd, READABLE);
    setPollEntry(this.#entries, 1, waker.readFd, READABLE);
  }

  /** A call on another thread always keeps this one alive. */
  arm(keepAlive: boolean): boolean {
    if (!keepAlive || this.#failed) {
      this.disarm();
      return false;
    }
    if (!this.#polling) this.#pollOnce();
    return true;
  }

  close(): void {
    this.disarm();
    this.#closed = true;
    this.#forgetExit();
    // On the main thread the poll has no timeout, so its waker has to outlive it.
    if (!this.#polling || !isMainThread()) this.#waker.close();
    if (isMainThread()) return;
    thread?.stop();
    thread = undefined;
  }

  async #pollOnce(): Promise<void> {
    this.#polling = true;
    try {
      await this.#poll(this.#entries.bytes, 2, isMainThread() ? -1 : WORKER_SLICE_MS);
    } catch {
      this.#failed = true;
    }
    this.#polling = false;
    if (this.#closed) {
      if (isMainThread()) this.#waker.close();
      return;
    }
    if (this.#interrupted) this.#waker.reset();
    this.#interrupted = false;
    this.#listener();
  }

  disarm(): void {
    if (!this.#polling || this.#interrupted) return;
    this.#interrupted = true;
    wake(this.#waker.kind, this.#waker.fd);
  }
}

/** Undefined if there is no descriptor or thread to be had. */
export function openThreadNotifier(fd: number, listener: () => void): Notifier | undefined {
  const waker = PollableWaker.open();
  if (typeof waker === "number") return undefined;
  try {
    return new ThreadNotifier(startPolling(), waker, fd, listener);
  } catch {
    waker.close();
    return undefined;
  }
}
