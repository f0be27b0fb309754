/** What `NIO_DEBUG=1` prints: how each thread waits, and each fallback that it takes. */
import { environmentVariable, isMainThread } from "./process.ts";

let enabled: boolean | undefined;
const printed = new Set<string>();

/** Prints a line on standard error. Each line is printed once in a thread, because a fallback tends to recur. */
export function debug(message: string): void {
  enabled ??= environmentVariable("NIO_DEBUG") === "1";
  if (!enabled || printed.has(message)) return;
  printed.add(message);
  console.error(`@nio/channels (${isMainThread() ? "main thread" : "worker"}): ${message}`);
}
