/** Waiting for descriptors without blocking the event loop. One poll(2) on another thread serves all waits. */
import { abi, E, S } from "../abi/mod.ts";
import { PollableWaker, wake } from "../poller/waker.ts";
import { isMainThread, onExit } from "../runtime/process.ts";
import { host } from "../abi/host.ts";
import { Struct } from "../memory.ts";
import { OffloadThread } from "./offload_thread.ts";
import { poll, setPollEntry } from "../poller/pollfd.ts";
import { READABLE } from "../poller/types.ts";

type Poll = (entries: Uint8Array, count: number, timeout: number) => Promise<number>;

declare const Deno: { dlopen(library: string, symbols: object): { symbols: { poll: Poll } } };

/** Gets 0 when an entry is ready, or else -errno or the reason why no thread could be started. */
export type ReadyListener = (failure: number | Error) => void;

/** A worker is terminated without notice, and its own threads can follow only between two native calls. */
const WORKER_SLICE_MS = 200;

const waits = new Map<ReadyListener, Uint8Array>();
/** What the other thread polls. An older Deno does not keep the buffer of a nonblocking call from being collected. */
const lent = new Set<Struct>();
let waker: PollableWaker | undefined;
let pollElsewhere: Poll | undefined;
let watching = false;
/** Whether the other thread is in a poll that nobody has ended yet. */
let asleep = false;

/** Calls `listener` once, when one of these `struct pollfd` is ready. Until then the process stays alive. */
export function whenReady(entries: Uint8Array, listener: ReadyListener): void {
  waits.set(listener, entries.slice());
  if (watching) return rouse();
  watching = true;
  queueMicrotask(watch);
}

export function cancelWhenReady(listener: ReadyListener): void {
  if (waits.delete(listener)) rouse();
}

function rouse(): void {
  if (asleep) wake(waker!.kind, waker!.fd);
  asleep = false;
}

function choosePoll(): Poll {
  if (host.runtime === "deno") {
    const signature = { parameters: ["buffer", "u32", "i32"], result: "i32", nonblocking: true };
    return Deno.dlopen(abi.library, { poll: signature }).symbols.poll;
  }
  const thread = new OffloadThread();
  return (entries, count, timeout) =>
    thread.run({ symbol: "poll", arguments: [entries, count, timeout], untilNonZero: true });
}

function openWaker(): number {
  const opened = PollableWaker.open();
  if (typeof opened === "number") return opened;
  waker = opened;
  // Node does not exit while a thread is inside a native call. The waker stays open so that it is heard.
  onExit(() => {
    waits.clear();
    if (watching) rouse();
    else opened.close();
  });
  return 0;
}

async function watch(): Promise<void> {
  let failure: number | Error = 0;
  try {
    while (waits.size > 0 && failure === 0) failure = (waker ? 0 : openWaker()) || await pollOnce(waker!);
  } catch (error) {
    failure = error as Error;
  }
  watching = asleep = false;
  const failed = [...waits.keys()];
  waits.clear();
  for (const listener of failed) listener(failure);
}

async function pollOnce(waker: PollableWaker): Promise<number> {
  let size = S.pollfd.size;
  for (const entries of waits.values()) size += entries.length;
  const all = new Struct(size);
  setPollEntry(all, 0, waker.readFd, READABLE);
  let offset = S.pollfd.size;
  for (const entries of waits.values()) {
    all.bytes.set(entries, offset);
    offset += entries.length;
  }

  asleep = true;
  lent.add(all);
  try {
    await (pollElsewhere ??= choosePoll())(all.bytes, size / S.pollfd.size, isMainThread() ? -1 : WORKER_SLICE_MS);
  } finally {
    lent.delete(all);
  }
  if (!asleep) waker.reset();
  asleep = false;

  // Asked again from here, because the waits may have changed, and Deno cannot tell another thread's errno.
  for (const [listener, entries] of [...waits]) {
    const result = poll(new Struct(entries), entries.length / S.pollfd.size, 0);
    if (result < 0 && result !== -E.EINTR) return result;
    if (result > 0 && waits.delete(listener)) listener(0);
  }
  return 0;
}
