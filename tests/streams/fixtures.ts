/** A user's own channel that gives these chunks, cut to fit. An empty one is a read of 0 bytes. */
export function chunked(chunks, { asynchronous = false } = {}) {
  const left = chunks.map((chunk) =>
    typeof chunk === "string" ? new TextEncoder().encode(chunk) : Uint8Array.from(chunk)
  );
  function read(target) {
    if (left.length === 0) return -1;
    const count = Math.min(left[0].length, target.remaining());
    target.put(left[0], 0, count);
    if (count === left[0].length) left.shift();
    else left[0] = left[0].subarray(count);
    return count;
  }
  return { read: asynchronous ? (target) => Promise.resolve().then(() => read(target)) : read };
}
