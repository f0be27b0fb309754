/** Memory for a call on another thread. Neither the collector nor a worker's termination can free it under that call. */
import { E } from "./abi/mod.ts";
import { bind } from "./libc.ts";
import { Struct, viewOf } from "./memory.ts";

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
  if (libc.posix_memalign(pointer.bytes, alignment, size) !== 0) return -E.ENOMEM;
  const address = pointer.get([0, 8]);
  return { address, bytes: new Uint8Array(viewOf(address, size)) };
}

export function freeBlock({ address }: Block): void {
  libc.free(address);
}
