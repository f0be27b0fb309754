/** Finding bytes in a range of an array, with no view of the range. */

/** How far a loop looks before the runtime's search is worth its call. */
const NEAR = 128;

export function findByte(bytes: Uint8Array, byte: number, start: number, end: number): number {
  // The runtime's search cannot be told where to stop, so it is used only where it cannot run far past the end.
  const near = end - start > NEAR && bytes.length - end <= end - start ? start + NEAR : end;
  for (let index = start; index < near; index++) if (bytes[index] === byte) return index;
  if (near === end) return -1;
  const index = Uint8Array.prototype.indexOf.call(bytes, byte, near);
  return index < end ? index : -1;
}

/** Finds the `length` bytes that `pattern` has from `offset` on. */
export function findBytes(
  bytes: Uint8Array,
  start: number,
  end: number,
  pattern: Uint8Array,
  offset: number,
  length: number,
): number {
  if (length === 0) return start <= end ? start : -1;
  for (let index = start; (index = findByte(bytes, pattern[offset], index, end - length + 1)) >= 0; index++) {
    let matched = 1;
    while (matched < length && bytes[index + matched] === pattern[offset + matched]) matched++;
    if (matched === length) return index;
  }
  return -1;
}
