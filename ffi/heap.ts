/** Memory for a call on another thread. Neither the collector nor a worker's termination can free it under that call. */
import { host } from "./abi/host.ts";
import { E } from "./abi/mod.ts";
import { bind } from "./libc.ts";
import { addressOf, Struct, viewOf } from "./memory.ts";

const libc = bind({
  posix_memalign: { parameters: [/* memptr */ "buffer", /* alignment */ "long", /* size */ "long"], result: "code" },
  free: { parameters: [/* ptr */ "long"], result: "code" },
});

const pointer = new Struct(8);

export interface Block {
  readonly address: number;
  /** Not initialised, and not to be used after `freeBlock`. */
  readonly bytes: Uint8Array;
}

/** `size` is not 0. Returns -errno if there is no memory. */
export function allocateBlock(size: number, alignment = 16): Block | number {
  if (host.runtime === "bun") return ordinaryBlock(size, alignment);
  if (libc.posix_memalign(pointer.bytes, alignment, size) !== 0) return -E.ENOMEM;
  const address = pointer.get([0, 8]);
  return { address, bytes: new Uint8Array(viewOf(address, size)) };
}

export function freeBlock({ address }: Block): void {
  if (host.runtime !== "bun") libc.free(address);
}

/**
 * Bun 1.2 crashes when it collects a view of malloc's memory. On Bun a block goes only to node:fs, which holds on to an
 * ordinary array for as long as it needs it.
 */
function ordinaryBlock(size: number, alignment: number): Block {
  const room = new Uint8Array(new ArrayBuffer(size + alignment));
  const address = addressOf(room);
  const start = alignment - address % alignment;
  return { address: address + start, bytes: room.subarray(start, start + size) };
}
