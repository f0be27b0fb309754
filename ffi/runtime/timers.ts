/** The runtime's timers, for where the kernel's are not to be had. They are taken before a test can fake them. */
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
