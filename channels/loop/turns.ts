/**
 * The one rule of fairness: a turn of the event loop delivers 16 results that needed no wait, and one more for each
 * descriptor that was ready in it, and leaves the rest to the next turn. Such results follow each other as microtasks,
 * which would otherwise keep timers and other I/O waiting for ever.
 */
import { afterEventLoop } from "../../ffi/runtime/timers.ts";

const RESULTS_PER_TURN = 16;

let left = RESULTS_PER_TURN;
let tasks: (() => void)[] = [];

/** Counts a result that needed no wait, and says whether it may be delivered in this turn. */
export function fitsInTurn(): boolean {
  if (left === 0) return false;
  left--;
  return true;
}

/** Starts the count afresh. Only a callback from the event loop may call it. */
export function beginTurn(readyDescriptors = 0): void {
  left = RESULTS_PER_TURN + readyDescriptors;
}

/** Runs `task`, which must not throw, once the event loop has had a turn. */
export function soon(task: () => void): void {
  if (tasks.push(task) === 1) afterEventLoop(runTasks);
}

export function nextTurn(): Promise<void> {
  return new Promise(soon);
}

function runTasks(): void {
  const due = tasks;
  tasks = [];
  beginTurn();
  for (const task of due) task();
}
