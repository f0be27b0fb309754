/**
 * Blocking calls made off the JS thread. Each resolves to a count or -errno, and rejects only if no thread can be
 * started. The caller keeps a descriptor open until its call has ended.
 */
import { E } from "../abi/mod.ts";
import { isMainThread } from "../runtime/process.ts";
import { startTimer } from "../runtime/timers.ts";
import { type Call, OffloadThread } from "./offload_thread.ts";

/** Each costs about 20 MB. */
const MOST_THREADS = 4;
/** How long a call waits for a busy thread before another is started, which takes longer than most calls. */
const PATIENCE_MS = 100;

const idle: OffloadThread[] = [];
const waiting: ((thread: OffloadThread) => void)[] = [];
let threads = 0;
let cancelGrowth: (() => void) | undefined;
let holds = 0;

function release(thread: OffloadThread): void {
  const next = waiting.shift();
  if (next) next(thread);
  else idle.push(thread);
  if (waiting.length > 0) return;
  cancelGrowth?.();
  cancelGrowth = undefined;
  stopIdleThreads();
}

/** A worker may be terminated at any time, and would leave its threads behind. */
function stopIdleThreads(): void {
  if (holds > 0 || isMainThread()) return;
  threads -= idle.length;
  for (const thread of idle.splice(0)) thread.stop();
}

/** Says that more calls are to come, until the result is called. */
export function holdThreads(): () => void {
  holds++;
  return () => {
    holds--;
    stopIdleThreads();
  };
}

function grow(): void {
  cancelGrowth = undefined;
  threads++;
  release(new OffloadThread());
  planGrowth();
}

function planGrowth(): void {
  if (waiting.length > 0 && threads < MOST_THREADS) cancelGrowth ??= startTimer(PATIENCE_MS, true, grow);
}

/**
 * Makes any call. Its input arrays are copied when a thread is free to start it. Once `abandoned` is aborted,
 * the call is not started, or keeps the process alive no longer.
 */
export async function offload(call: Call, abandoned?: AbortSignal): Promise<number> {
  const thread = idle.pop() ?? await new Promise<OffloadThread>((resolve) => {
    waiting.push(resolve);
    if (threads === 0) grow();
    else planGrowth();
  });
  const letGo = () => thread.keepAlive(false);
  abandoned?.addEventListener("abort", letGo);
  try {
    while (!abandoned?.aborted) {
      const result = await thread.run(call);
      if (result !== -E.EINTR || call.isCode) return result;
    }
    return -E.ECANCELED;
  } finally {
    abandoned?.removeEventListener("abort", letGo);
    release(thread);
  }
}
