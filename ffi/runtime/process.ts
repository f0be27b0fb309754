/** What the runtime knows of this process and thread. */
import { host } from "../abi/host.ts";
import { emitsExitAtEnd, isWatchMode, onDenoExit } from "./deno_exit.ts";
import { threadState } from "./thread_state.ts";
import { afterExitListeners } from "./worker_exit.ts";

/** Loads a `node:` or `bun:` module on first need, which keeps it out of the start-up time. */
export function builtinModule<Module>(name: string): Module | undefined {
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } };
  return process?.getBuiltinModule?.(name) as Module | undefined;
}

declare const Bun: { isMainThread: boolean };

let mainThread: boolean | undefined;

export function isMainThread(): boolean {
  return mainThread ??= askIfMainThread();
}

/** Deno and Bun take milliseconds to load node:worker_threads. */
function askIfMainThread(): boolean {
  if (host.runtime === "deno") return globalThis.constructor.name === "Window";
  if (host.runtime === "bun") return Bun.isMainThread;
  return builtinModule<{ isMainThread: boolean }>("node:worker_threads")?.isMainThread ?? true;
}

const hooks = threadState("exit hooks", {
  installed: false,
  exit: new Set<() => void>(),
  threadEnd: new Set<() => void>(),
});

function drain(listeners: Set<() => void>): void {
  for (const listener of listeners) {
    listeners.delete(listener);
    try {
      listener();
    } catch {
      // Nobody is left to tell, and the rest must still run.
    }
  }
}

function exit(): void {
  drain(hooks.exit);
}

/** Only what outlives the thread needs releasing: the end of the process frees everything. */
function release(): void {
  exit();
  if (hooks.threadEnd.size > 0 && (!isMainThread() || isWatchMode())) drain(hooks.threadEnd);
}

function install(): void {
  if (isMainThread()) {
    // Deno's main thread has no need of `process`, which is slow to load.
    if (host.runtime === "deno") onDenoExit(release, release, true);
    else process.on("exit", exit);
    return;
  }
  process.on("exit", exit);
  if (host.runtime !== "deno") return afterExitListeners(release);
  if (!emitsExitAtEnd()) return onDenoExit(release, release, false);
  afterExitListeners(release);
  // After an uncaught error the `exit` event is still to come, and any listener but ours may want to write.
  onDenoExit(release, () => process.listenerCount("exit") > 1 ? exit() : release(), false);
}

function listen(listeners: Set<() => void>, listener: () => void): () => void {
  if (!hooks.installed) {
    hooks.installed = true;
    install();
  }
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/**
 * Runs `listener` once, when this thread ends by itself: at its natural end, by an exit call, by a worker's `close()`
 * or of an uncaught error. Returns what takes that back.
 *
 * Nothing runs at a fatal signal or in a terminated worker. On Deno, nothing runs either when a Web Worker runs out of
 * work, or in older versions when any worker does.
 */
export function onExit(listener: () => void): () => void {
  return listen(hooks.exit, listener);
}

/**
 * Runs `listener` once, when this thread ends as for `onExit` but the process goes on: at the end of a worker, or of a
 * run under `deno --watch`. Whatever the kernel holds for the thread must then be released. It runs after the listeners
 * of `onExit` and the application's own, which may still write. Returns what takes that back.
 */
export function onThreadEnd(listener: () => void): () => void {
  return host.runtime === "deno" || !isMainThread() ? listen(hooks.threadEnd, listener) : () => {};
}

export function processId(): number {
  return builtinModule<{ pid: number }>("node:process")!.pid;
}

/** An environment variable, or undefined where reading it would throw or prompt. */
export function environmentVariable(name: string): string | undefined {
  const scope = globalThis as {
    Deno?: {
      permissions: { querySync(request: { name: "env"; variable: string }): { state: string } };
      env: { get(name: string): string | undefined };
    };
    process?: { env: Record<string, string | undefined> };
  };
  if (!scope.Deno) return scope.process?.env[name];
  const permitted = scope.Deno.permissions.querySync({ name: "env", variable: name }).state === "granted";
  return permitted ? scope.Deno.env.get(name) : undefined;
}
