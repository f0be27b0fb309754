/** poll(2) on another thread: one of Deno's pool, or on Bun and Node, which lend none for that, a helper. */
import { host } from "../abi/host.ts";
import { isMainThread } from "../runtime/process.ts";
import { afterEventLoop } from "../runtime/timers.ts";
import { linkNonBlocking, setCallKeepsAlive } from "./deno_pool.ts";
import { Helper } from "./helper.ts";

/** A thread cannot be terminated inside a native call, so a poll that has to allow that returns this often. */
const SLICE_MS = 200;

export interface PollThread {
  /**
   * Waits for either of two `struct pollfd`, once the last wait has ended. It calls `done` afterwards, perhaps early, and
   * with the reason if the thread has failed.
   */
  poll(entries: Uint8Array, done: (failure?: string) => void): void;
  /** Says whether the wait keeps this thread alive. Returns false if it cannot do that. */
  keepAlive(on: boolean): boolean;
  /** The caller has finished with the thread, and has ended its wait. */
  release(): void;
}

class DenoPollThread implements PollThread {
  readonly #poll = linkNonBlocking("poll", ["buffer", "u32", "i32"]);
  #call: Promise<unknown> | undefined;
  #referenced = true;
  #lastWaited = true;

  poll(entries: Uint8Array, done: (failure?: string) => void): void {
    this.#call = this.#poll(entries, 2, isMainThread() ? -1 : SLICE_MS);
    this.#referenced = true;
    // Deno returns a settled promise if the call has ended already. If that went on, a busy server would never leave the
    // microtasks, so the second in a row waits for a turn.
    let hasWaited = false;
    this.#call.then(() => {
      const mustWait = !hasWaited && !this.#lastWaited;
      this.#lastWaited = hasWaited || mustWait;
      if (mustWait) afterEventLoop(() => done());
      else done();
    }, (error) => done(String(error)));
    Promise.resolve().then(() => hasWaited = true);
  }

  keepAlive(on: boolean): boolean {
    if (!this.#call || on === this.#referenced) return true;
    this.#referenced = on;
    return setCallKeepsAlive(this.#call, on);
  }

  release(): void {}
}

/** It is told to start through shared memory, which costs far less than a message. */
const PROGRAM = `
const { starts, entries, timeout } = data;
const poll = link("poll", "i32"), entriesAt = address(entries);
for (let started = 0;; started = started + 1 | 0) {
  while (Atomics.load(starts, 0) === started) Atomics.wait(starts, 0, started);
  while (poll(entriesAt, 2n, timeout, 0n) === 0);
  parentPort.postMessage(0);
}
`;

/** The main thread keeps its helper, which takes long to start. */
let kept: HelperPollThread | undefined;

class HelperPollThread implements PollThread {
  /** Shared memory, which lives for as long as either thread does. */
  readonly #starts = new Int32Array(new SharedArrayBuffer(4));
  readonly #entries: Uint8Array;
  readonly #helper: Helper;
  /** The first is under way, and may be that of an earlier user. */
  readonly #waits: { entries: Uint8Array; done: (failure?: string) => void }[] = [];
  #failure: string | undefined;

  constructor(entriesSize: number) {
    this.#entries = new Uint8Array(new SharedArrayBuffer(entriesSize));
    // Node terminates its workers before it exits.
    const timeout = BigInt(isMainThread() && host.runtime === "bun" ? -1 : SLICE_MS);
    const data = { starts: this.#starts, entries: this.#entries, timeout };
    // Bun's `expect().resolves` turns the event loop by itself, and from within a message would wait for the next in vain.
    const onMessage = host.runtime === "bun" ? () => afterEventLoop(this.#finish) : this.#finish;
    this.#helper = new Helper(PROGRAM, data, onMessage, (error) => this.#fail(error));
  }

  poll(entries: Uint8Array, done: (failure?: string) => void): void {
    if (this.#failure) done(this.#failure);
    else if (this.#waits.push({ entries, done }) === 1) this.#start();
  }

  keepAlive(on: boolean): boolean {
    this.#helper.keepAlive(on);
    return true;
  }

  release(): void {
    if (this !== kept) this.#helper.stop();
  }

  #start(): void {
    this.#entries.set(this.#waits[0].entries);
    Atomics.add(this.#starts, 0, 1);
    Atomics.notify(this.#starts, 0);
  }

  readonly #finish = (): void => {
    const wait = this.#waits.shift();
    if (this.#waits.length > 0) this.#start();
    wait?.done();
  };

  #fail(error: Error): void {
    this.#failure = String(error);
    if (this === kept) kept = undefined;
    for (const { done } of this.#waits.splice(0)) done(this.#failure);
  }
}

/** Whether `openPollThread` would start a thread that ends again at `release`. */
export function startsThreadEachTime(): boolean {
  return host.runtime !== "deno" && !isMainThread();
}

/** Throws if no thread can be started. */
export function openPollThread(entriesSize: number): PollThread {
  if (host.runtime === "deno") return new DenoPollThread();
  return isMainThread() ? kept ??= new HelperPollThread(entriesSize) : new HelperPollThread(entriesSize);
}
