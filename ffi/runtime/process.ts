/** What the runtime knows of this process and thread. */
import { host } from "../abi/host.ts";

/** Loads a `node:` or `bun:` module on first need, which keeps it out of the start-up time. */
export function builtinModule<Module>(name: string): Module | undefined {
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } };
  return process?.getBuiltinModule?.(name) as Module | undefined;
}

let mainThread: boolean | undefined;

export function isMainThread(): boolean {
  return mainThread ??= host.runtime === "deno"
    ? !("WorkerGlobalScope" in globalThis)
    : builtinModule<{ isMainThread: boolean }>("node:worker_threads")?.isMainThread ?? true;
}

/** Runs `listener` when this thread ends in an orderly way. Returns what takes that back. */
export function onExit(listener: () => void): () => void {
  const process = builtinModule<Record<"once" | "off", (event: "exit", listener: () => void) => void>>("node:process");
  process?.once("exit", listener);
  return () => process?.off("exit", listener);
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
