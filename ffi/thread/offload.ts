/**
 * Blocking calls made off the JS thread. Each resolves to a count or -errno, and rejects only if no thread can be
 * started. The caller keeps a descriptor open until its call has ended.
 */
import { E } from "../abi/mod.ts";
import { type Call, OffloadThread } from "./offload_thread.ts";

/** Each costs about 20 MB. */
const MOST_THREADS = 4;
/** How long a call waits for a busy thread before another is started, which takes longer than most calls. */
const PATIENCE_MS = 100;
/** The most that one call should move, since it passes through a thread's own memory. */
export const MAX_OFFLOADED_TRANSFER = 1 << 23;

const idle: OffloadThread[] = [];
const waiting: ((thread: OffloadThread) => void)[] = [];
let threads = 0;
let growth: ReturnType<typeof setTimeout> | undefined;

function release(thread: OffloadThread): void {
  const next = waiting.shift();
  if (next) next(thread);
  else idle.push(thread);
  if (waiting.length > 0) return;
  clearTimeout(growth);
  growth = undefined;
}

function grow(): void {
  growth = undefined;
  threads++;
  release(new OffloadThread());
  planGrowth();
}

function planGrowth(): void {
  if (waiting.length > 0 && threads < MOST_THREADS) growth ??= setTimeout(grow, PATIENCE_MS);
}

/** Makes any call. Its input arrays are copied when a thread is free to start it. */
export async function offload(call: Call): Promise<number> {
  const thread = idle.pop() ?? await new Promise<OffloadThread>((resolve) => {
    waiting.push(resolve);
    if (threads === 0) grow();
    else planGrowth();
  });
  try {
    let result;
    do result = await thread.run(call); while (result === -E.EINTR && !call.isCode);
    return result;
  } finally {
    release(thread);
  }
}

/** pread(2), into an array that the caller keeps to itself until the call has ended. */
export function readAtAsync(fd: number, bytes: Uint8Array, position: number): Promise<number> {
  const receive = (filled: Uint8Array, count: number) => bytes.set(filled.subarray(0, Math.max(count, 0)));
  return offload({ symbol: "pread", arguments: [fd, { size: bytes.length, receive }, bytes.length, position] });
}

/** pwrite(2), of the bytes as they are now. */
export function writeAtAsync(fd: number, bytes: Uint8Array, position: number): Promise<number> {
  return offload({ symbol: "pwrite", arguments: [fd, new Uint8Array(bytes), bytes.length, position] });
}
