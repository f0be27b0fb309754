/**
 * Trying again on a timer, for a wait whose end no poller reports: a file lock, or a call that would still block
 * although its descriptor is reported ready.
 */
import { now } from "../../ffi/thread/clock.ts";
import { at } from "./reactor.ts";

/** The pause doubles with each failure, from 1 ms up to this. */
const LONGEST_PAUSE_MS = 32;
/** With many such waits the longest pause grows instead, so that together they make no more tries than this. */
const MOST_TRIES_PER_MS = 2;

let waiting = 0;

/** Runs `retry` after the pause that is due after so many `failures` in a row. Returns what cancels it. */
export function backOff(failures: number, keepAlive: boolean, retry: () => void): () => void {
  const pause = Math.min(2 ** (failures - 1), Math.max(LONGEST_PAUSE_MS, waiting / MOST_TRIES_PER_MS));
  // Deadlines are rounded, so that many pauses end together and share one wakeup.
  const step = Math.min(pause, LONGEST_PAUSE_MS);
  let pending = true;
  const stop = () => {
    if (pending) waiting--;
    pending = false;
    cancelTimer();
  };
  const cancelTimer = at(Math.round((now() + pause) / step) * step, keepAlive, () => {
    stop();
    retry();
  });
  waiting++;
  return stop;
}
