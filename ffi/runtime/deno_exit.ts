/** How a thread ends on Deno, where `process` hears of only some of the ways. */
import { host } from "../abi/host.ts";
import { C } from "../abi/mod.ts";
import { deno } from "./deno.ts";
import type { NativeType } from "./types.ts";

declare const Deno: {
  mainModule: string;
  UnsafePointer: { create(address: bigint): object };
  UnsafePointerView: new (pointer: object) => { getPointer(offset?: number): object | null; getCString(): string };
};

/**
 * Calls `action` when all of an event's listeners have run, unless one has cancelled it. No listener can make itself
 * the last, but Deno reads `defaultPrevented` as soon as the dispatch is over.
 */
function unlessCancelled(event: { eventPhase: number }, action: () => void): void {
  // A copy of the library that shares no state with this one may have been here first.
  const earlier = Object.getOwnPropertyDescriptor(event, "defaultPrevented")?.get;
  const prototype = Object.getPrototypeOf(event);
  Object.defineProperty(event, "defaultPrevented", {
    configurable: true,
    get() {
      const cancelled = earlier ? earlier.call(event) : Reflect.get(prototype, "defaultPrevented", event);
      if (!cancelled && event.eventPhase === Event.NONE) action();
      return cancelled;
    },
  });
}

/** Node's handlers are offered a rejection only after the event. */
function nodeHandlesRejections(): boolean {
  return process.listenerCount("unhandledRejection") + process.listenerCount("uncaughtException") > 0 ||
    process.hasUncaughtExceptionCaptureCallback?.();
}

/**
 * Whether this worker gets the `exit` event of `process` when it fails or runs out of work. Those of
 * `node:worker_threads` do in newer versions, which also hide the Web Worker's globals from them.
 */
export function emitsExitAtEnd(): boolean {
  return typeof (globalThis as { WorkerGlobalScope?: unknown }).WorkerGlobalScope === "undefined";
}

/** Calls `exit` when this thread is about to end, or `fail` if an uncaught error ends it. Either may be called again. */
export function onDenoExit(exit: () => void, fail: () => void, isMainThread: boolean): void {
  addEventListener("unload", (event) => unlessCancelled(event, exit));
  // The REPL and notebooks outlive an uncaught error.
  if (isMainThread && /\$deno\$(repl|jupyter)/.test(Deno.mainModule)) return;
  addEventListener("error", (event) => {
    // One that cannot be cancelled, or that bubbles, is the application's own.
    if (event.cancelable && !event.bubbles) unlessCancelled(event, fail);
  });
  addEventListener("unhandledrejection", (event) => {
    unlessCancelled(event, () => {
      if (!nodeHandlesRejections()) fail();
    });
  });
  if (isMainThread) return;
  // A worker's `close` sends no event, and never returns.
  const scope = globalThis as unknown as { close(): void };
  const { close } = scope;
  scope.close = () => {
    exit();
    close();
  };
}

/** Whether Deno was started with `--watch` or the like, which it shows to no program. */
export function isWatchMode(): boolean {
  const words = host.os === "darwin" ? darwinCommandLine() : linuxCommandLine();
  return words.some((word) => /^--(watch|watch-hmr|unstable-hmr)(=|$)/.test(word));
}

function call(symbol: string, parameters: NativeType[], result: "i32" | "i64", ...values: unknown[]): number | bigint {
  return deno.link(deno.library(), symbol, parameters, result)!(...values);
}

/** Read through C, because Deno would want every permission for a file in /proc. */
function linuxCommandLine(): string[] {
  const path = new TextEncoder().encode("/proc/self/cmdline\0");
  const fd = call("open", ["buffer", "i32"], "i32", path, C.O_RDONLY | C.O_CLOEXEC);
  if (fd < 0) return [];
  const bytes = new Uint8Array(1 << 16);
  const length = call("read", ["i32", "buffer", "i64"], "i32", fd, bytes, bytes.length) as number;
  call("close", ["i32"], "i32", fd);
  return new TextDecoder().decode(bytes.subarray(0, Math.max(length, 0))).split("\0");
}

function darwinCommandLine(): string[] {
  const variable = Deno.UnsafePointer.create(call("_NSGetArgv", [], "i64") as bigint);
  const argv = new Deno.UnsafePointerView(new Deno.UnsafePointerView(variable).getPointer()!);
  const words = [];
  for (let word; (word = argv.getPointer(8 * words.length));) words.push(new Deno.UnsafePointerView(word).getCString());
  return words;
}
