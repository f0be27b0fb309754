import { host } from "../abi/host.ts";
import { isMainThread } from "./process.ts";

declare const Deno: Record<"addSignalListener" | "removeSignalListener", (name: string, listener: () => void) => void>;

let prepared = false;

/**
 * Deno opens a socket pair for signals half a second after it starts, and panics if a burst of connections has taken
 * the last descriptors by then. This has it opened now, provided that `hasDescriptors`. SIGURG is ignored anyway.
 */
export function prepareDenoSignals(hasDescriptors: () => boolean): void {
  if (prepared || host.runtime !== "deno" || !isMainThread() || !hasDescriptors()) return;
  prepared = true;
  const listener = () => {};
  Deno.addSignalListener("SIGURG", listener);
  Deno.removeSignalListener("SIGURG", listener);
}
