/** The asynchronous waits for file locks. No poller reports a lock, so they share one timer and are tried in turn. */
import { now } from "../../ffi/thread/clock.ts";
import { after } from "../loop/reactor.ts";
import { LOCK_RETRY_MS } from "./native_file_lock.ts";

/** How long one round may try in vain, which bounds the cost of any number of waits. */
const FUTILE_MS = 0.1;
/** How long it may go on while tries succeed. */
const ROUND_MS = 2;

/** One try, which says whether the wait is over. It must not throw. */
type Attempt = () => boolean;

/** The one that was tried longest ago comes first. */
const attempts = new Set<Attempt>();
let cancelRound: (() => void) | undefined;

/** Repeats `attempt` until it returns true. Returns what stops that. */
export function retryLock(attempt: Attempt): () => void {
  attempts.add(attempt);
  cancelRound ??= after(LOCK_RETRY_MS, runRound);
  return () => {
    attempts.delete(attempt);
    if (attempts.size > 0) return;
    cancelRound?.();
    cancelRound = undefined;
  };
}

function runRound(): void {
  const start = now();
  let time = start;
  let wasted = 0;
  let left = attempts.size;
  for (const attempt of attempts) {
    attempts.delete(attempt);
    const over = attempt();
    const elapsed = now() - time;
    time += elapsed;
    if (!over) {
      attempts.add(attempt);
      wasted += elapsed;
    }
    if (--left === 0 || wasted > FUTILE_MS || time - start > ROUND_MS) break;
  }
  const wasCutShort = left > 0 && wasted <= FUTILE_MS;
  cancelRound = attempts.size > 0 ? after(wasCutShort ? 0 : LOCK_RETRY_MS, runRound) : undefined;
}
