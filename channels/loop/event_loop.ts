/** Taking turns with the runtime's event loop. */
import { MAX_INT } from "../../spi/support/arguments.ts";

declare function setImmediate(task: () => void): unknown;

/** How long a chain of immediate completions may keep timers and other I/O waiting. */
const TURN_MS = 1;

let queue: (() => void)[] = [];
let running: (() => void)[] = [];
let turnStart = 0;
let allowance = 0;

function runQueue(): void {
  const tasks = queue;
  queue = running;
  running = tasks;
  beginTurn();
  for (const task of tasks) task();
  tasks.length = 0;
}

/** Runs `task`, which must not throw, once the event loop has had a turn. */
export function soon(task: () => void): void {
  if (queue.push(task) === 1) setImmediate(runQueue);
}

/** Whether the library has nothing to do but the task that asks. */
export function isOnlyTask(): boolean {
  return running.length === 1 && queue.length === 0;
}

export function beginTurn(): void {
  turnStart = performance.now();
  allowance = 0;
}

/** Lets `completions` more into this turn, however long it has lasted. */
export function extendTurn(completions: number): void {
  allowance += completions;
}

/** Asked once for each completion. */
export function isTurnOver(): boolean {
  if (allowance === 0) return performance.now() - turnStart > TURN_MS;
  allowance--;
  return false;
}

/** Runs `task` at a `performance.now()` deadline, however far off, and never early. Returns what cancels it. */
export function at(deadline: number, task: () => void): () => void {
  const arm = () => setTimeout(fire, Math.min(Math.max(0, Math.ceil(deadline - performance.now())), MAX_INT));
  const fire = () => {
    if (performance.now() >= deadline) task();
    else timer = arm();
  };
  let timer: ReturnType<typeof setTimeout> = arm();
  return () => clearTimeout(timer);
}
