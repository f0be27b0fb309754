/** What the runtime knows of this process and thread. */
import { host } from "../abi/host.ts";
import { isWatchMode, onDenoExit } from "./deno_exit.ts";

/** Loads a `node:` or `bun:` module on first need, which keeps it out of the start-up time. */
export function builtinModule<Module>(name: string): Module | undefined {
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } };
  return process?.getBuiltinModule?.(name) as Module | undefined;
}

let mainThread: boolean | undefined;

export function isMainThread(): boolean {
  return mainThread ??= host.runtime === "deno"
    ? globalThis.constructor.name === "Window"
    : builtinModule<{ isMainThread: boolean }>("node:worker_threads")?.isMainThread ?? true;
}

const exitListeners = new Set<() => void>();
const restartListeners = new Set<() => void>();
let watchingForExit = false;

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
  drain(exitListeners);
  if (restartListeners.size > 0 && isWatchMode()) drain(restartListeners);
}

function listen(listeners: Set<() => void>, listener: () => void): () => void {
  if (!watchingForExit) {
    watchingForExit = true;
    if (host.runtime === "deno") onDenoExit(exit, isMainThread());
    // Deno's main thread has no need of `process`, which is slow to load.
    if (host.runtime !== "deno" || !isMainThread()) process.on("exit", exit);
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
  return listen(exitListeners, listener);
}

/**
 * Runs `listener` once, after those of `onExit`, when a run under `deno --watch` ends. The next run starts in the same
 * process, so whatever the kernel holds for this one must be released. Returns what takes that back.
 */
export function onRestart(listener: () => void): () => void {
  return host.runtime === "deno" && isMainThread() ? listen(restartListeners, listener) : () => {};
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
