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

/**
 * Starts the count afresh, and delivers what was put off, so that no later result overtakes it. Only a callback from the
 * event loop may call it.
 */
export function beginTurn(): void {
  left = RESULTS_PER_TURN;
  if (tasks.length === 0) return;
  const due = tasks;
  tasks = [];
  for (const task of due) task();
}

/** Lets the reply to each of so many ready descriptors end in this turn. */
export function extendTurn(readyDescriptors: number): void {
  left += readyDescriptors;
}

/** Runs `task`, which must not throw, once the event loop has had a turn. */
export function soon(task: () => void): void {
  if (tasks.push(task) === 1) afterEventLoop(beginTurn);
}

export function nextTurn(): Promise<void> {
  return new Promise(soon);
}
