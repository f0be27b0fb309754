import { MAX_INT } from "../../spi/support/arguments.ts";
import { OutOfMemoryError } from "../../spi/exceptions/mod.ts";

export function allocateBytes(length: number): Uint8Array {
  try {
    if (length <= MAX_INT) return new Uint8Array(length);
  } catch {
    // Reported below, in the same words as a size over the limit.
  }
  throw new OutOfMemoryError(`cannot hold ${length} bytes in one array; read the stream in parts`);
}

export function joinBytes(parts: readonly Uint8Array[]): Uint8Array {
  const all = allocateBytes(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    all.set(part, at);
    at += part.length;
  }
  return all;
}
