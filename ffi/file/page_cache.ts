/** Reads that touch only the page cache, and so never wait for a device or a lock. Linux only. */
import { E, S } from "../abi/mod.ts";
import { bind } from "../libc.ts";
import { addressOf, holds, Struct } from "../memory.ts";

const libc = bind({
  preadv2: { parameters: [/* fd */ "int", /* iov */ "bytes", /* iovcnt */ "int", /* offset */ "long", "int"] },
});

/** The same on every architecture. */
const RWF_NOWAIT = 8;

const vector = new Struct(S.iovec.size);

/** Holds the array while the kernel has its address. */
const inUse: (Uint8Array | null)[] = [null];

/** pread(2) with RWF_NOWAIT: -EAGAIN if it would wait, and another error where that cannot be asked. */
export function readCached(fd: number, bytes: Uint8Array, offset: number, length: number, position: number): number {
  if (!holds(bytes, offset, length)) return -E.EFAULT;
  inUse[0] = bytes;
  vector.set(S.iovec.iov_base, addressOf(bytes) + offset);
  vector.set(S.iovec.iov_len, length);
  const result = libc.preadv2(fd, vector.bytes, 0, 1, position, RWF_NOWAIT);
  inUse[0] = null;
  return result;
}
