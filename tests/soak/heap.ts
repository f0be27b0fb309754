import { writeSync } from "node:fs";
import process from "node:process";

/** Prints how many bytes the heap holds after a full collection. */
export function printHeap() {
  for (let round = 0; round < 3; round++) globalThis.gc();
  const bytes = globalThis.Bun ? process.getBuiltinModule("bun:jsc").heapSize() : process.memoryUsage().heapUsed;
  writeSync(1, `${bytes}\n`);
}
