/** The runtime's timers, for where the kernel's are not to be had. They need no FFI. */
import { builtinModule } from "./process.ts";

type SetImmediate = (task: () => void) => object | undefined;

// Taken before a test can fake them.
const { setTimeout, clearTimeout } = globalThis;

declare const Deno: { unrefTimer(id: number): void };

/** Calls `task` after `delay` milliseconds. Returns what cancels that. */
export function startTimer(delay: number, keepAlive: boolean, task: () => void): () => void {
  const timer = setTimeout(task, Math.min(Math.ceil(delay), 2 ** 31 - 1));
  if (!keepAlive) unref(timer);
  return () => clearTimeout(timer);
}

function unref(timer: number | { unref?(): void }): void {
  if (typeof timer === "object") timer.unref?.();
  else if ("Deno" in globalThis) Deno.unrefTimer(timer);
}

/** Once it has shown that it is no test's fake. */
let realSetImmediate: SetImmediate | undefined;

/** Calls `task` when the event loop has had a turn. Under fake timers it may be called once more. */
export function afterEventLoop(task: () => void): void {
  // Deno has the global from 2.4 on.
  const setImmediate = realSetImmediate ?? (globalThis as { setImmediate?: SetImmediate }).setImmediate ??
    builtinModule<{ setImmediate: SetImmediate }>("node:timers")!.setImmediate;
  if (setImmediate(task)?.constructor?.name === "Immediate") {
    realSetImmediate = setImmediate;
    return;
  }
  // A new channel each time, because Node drains an old one without a pause.
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    port2.close();
    task();
  };
  port2.postMessage(null);
}
