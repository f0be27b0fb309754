/** The runtime's timers, for where the kernel's are not to be had. They need no FFI. */
import { host } from "../abi/host.ts";
import { builtinModule } from "./process.ts";

type SetImmediate = (task: () => void) => object | undefined;

type Timers = {
  setTimeout(task: () => void, delay: number): { unref?(): void };
  clearTimeout(timer: object): void;
};

/** Taken before a test can fake them; but not on Deno, where that would load its Node layer at import. */
let timers = host.runtime === "deno" ? undefined : { setTimeout, clearTimeout } as unknown as Timers;

/** Calls `task` after `delay` milliseconds. Returns what cancels that. */
export function startTimer(delay: number, keepAlive: boolean, task: () => void): () => void {
  const { setTimeout, clearTimeout } = timers ??= { ...builtinModule<Timers>("node:timers")! };
  const timer = setTimeout(task, Math.min(Math.ceil(delay), 2 ** 31 - 1));
  if (!keepAlive) timer.unref?.();
  return () => clearTimeout(timer);
}

/** Once it has shown that it is no test's fake. */
let realSetImmediate: SetImmediate | undefined;

/** Calls `task` once, when the event loop has had a turn. */
export function afterEventLoop(task: () => void): void {
  if (realSetImmediate) return void realSetImmediate(task);
  let pending = true;
  const once = () => {
    if (!pending) return;
    pending = false;
    task();
  };
  // Deno has the global from 2.4 on.
  const setImmediate = (globalThis as { setImmediate?: SetImmediate }).setImmediate ??
    builtinModule<{ setImmediate: SetImmediate }>("node:timers")!.setImmediate;
  if (setImmediate(once)?.constructor?.name === "Immediate") {
    realSetImmediate = setImmediate;
    return;
  }
  // A new channel each time, because Node drains an old one without a pause.
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    port2.close();
    once();
  };
  port2.postMessage(null);
}
