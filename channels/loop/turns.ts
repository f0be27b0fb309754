/**
 * Taking turns with the runtime's event loop. Operations that end at once chain through microtasks, which would keep
 * timers and other I/O waiting for ever. So a turn lasts a millisecond, and what ends later is put off to the next.
 */
import { afterEventLoop } from "../../ffi/runtime/timers.ts";

const TURN_MS = 1;
/** These are let into any turn, which spares an occasional operation the detour. */
const FREE_COMPLETIONS = 4;
/** How often the clock may show no progress before it is taken for a test's fake. */
const MOST_STILL_READINGS = 16;

let tasks: (() => void)[] = [];
let turnStart = 0;
let free = FREE_COMPLETIONS;
let stillReadings = 0;
let requestTurn = requestFromRuntime;

function requestFromRuntime(): void {
  afterEventLoop(beginTurn);
}

/** Names what has `beginTurn` called from the event loop: the reactor while it is open. */
export function setTurnSource(request: () => void = requestFromRuntime): void {
  requestTurn = request;
  if (tasks.length > 0) request();
}

/** Runs `task`, which must not throw, once the event loop has had a turn. */
export function soon(task: () => void): void {
  if (tasks.push(task) === 1) requestTurn();
}

export function nextTurn(): Promise<void> {
  return new Promise(soon);
}

export function hasTasks(): boolean {
  return tasks.length > 0;
}

/** Call it from the event loop. */
export function beginTurn(): void {
  turnStart = performance.now();
  free = FREE_COMPLETIONS;
  stillReadings = 0;
  if (tasks.length === 0) return;
  const due = tasks;
  tasks = [];
  for (const task of due) task();
}

export function isTurnOver(): boolean {
  const elapsed = performance.now() - turnStart;
  return elapsed === 0 ? ++stillReadings > MOST_STILL_READINGS : Math.abs(elapsed) > TURN_MS;
}

/** Asked once for each operation that ends without having waited. */
export function fitsInTurn(): boolean {
  if (free === 0) return !isTurnOver();
  free--;
  return true;
}
