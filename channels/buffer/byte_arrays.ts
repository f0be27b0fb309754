import { MAX_INT } from "../../spi/support/arguments.ts";
import { OutOfMemoryError } from "../../spi/exceptions/mod.ts";

/** The memory of a new buffer. */
export function allocateZeroed(length: number): Uint8Array {
  try {
    return new Uint8Array(new ArrayBuffer(length));
  } catch (cause) {
    throw new OutOfMemoryError(`cannot allocate a buffer of ${length} bytes`, { cause });
  }
}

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

const SHORT_COPY = 32;
const staging = new Uint8Array(SHORT_COPY);

/** Copies between arrays that may overlap. A short copy makes no subarray, which would cost more than the copy. */
export function copyRange(source: Uint8Array, from: number, target: Uint8Array, to: number, count: number): void {
  if (count <= SHORT_COPY) {
    for (let index = 0; index < count; index++) staging[index] = source[from + index];
    for (let index = 0; index < count; index++) target[to + index] = staging[index];
  } else {
    target.set(count === source.length ? source : source.subarray(from, from + count), to);
  }
}
