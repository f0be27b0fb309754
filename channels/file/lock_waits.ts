/** The asynchronous waits for file locks. No poller reports a lock, so they share one timer and are tried in turn. */
import { now } from "../../ffi/thread/clock.ts";
import { after } from "../loop/reactor.ts";
import { LOCK_RETRY_MS } from "./native_file_lock.ts";

/** The pause between rounds grows to this while no lock is granted. */
const LONGEST_PAUSE_MS = 50;
/** The share of a pause that a round may spend on tries in vain, which bounds the cost of any number of waits. */
const FUTILE_SHARE = 0.015;
/** How long a round may go on while tries succeed. */
const ROUND_MS = 2;

/** One try, which says whether the wait is over. It must not throw. */
type Attempt = () => boolean;

/** The one that was tried longest ago comes first. */
const attempts = new Set<Attempt>();
let pause = LOCK_RETRY_MS;
let cancelRound: (() => void) | undefined;

/** Repeats `attempt` until it returns true. Returns what stops that. */
export function retryLock(attempt: Attempt): () => void {
  attempts.add(attempt);
  pause = LOCK_RETRY_MS;
  cancelRound ??= after(pause, runRound);
  return () => {
    attempts.delete(attempt);
    if (attempts.size > 0) return;
    cancelRound?.();
    cancelRound = undefined;
  };
}

function runRound(): void {
  const start = now();
  const budget = pause * FUTILE_SHARE;
  let time = start;
  let wasted = 0;
  let left = attempts.size;
  for (const attempt of attempts) {
    attempts.delete(attempt);
    const over = attempt();
    const elapsed = now() - time;
    time += elapsed;
    if (over) {
      pause = LOCK_RETRY_MS;
    } else {
      attempts.add(attempt);
      wasted += elapsed;
    }
    if (--left === 0 || wasted > budget || time - start > ROUND_MS) break;
  }
  const wasCutShort = left > 0 && wasted <= budget;
  cancelRound = attempts.size > 0 ? after(wasCutShort ? 0 : pause, runRound) : undefined;
  pause = Math.min(pause + LOCK_RETRY_MS / 2, LONGEST_PAUSE_MS);
}
