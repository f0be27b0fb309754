/** Reading and writing, straight between an array and the kernel. EINTR is the caller's to retry. */
import { C, E, S } from "./abi/mod.ts";
import { bind } from "./libc.ts";
import { addressOf, holds, Struct } from "./memory.ts";

const libc = bind({
  read: { parameters: [/* fd */ "int", /* buf */ "bytes", /* count */ "long"] },
  write: { parameters: [/* fd */ "int", /* buf */ "bytes", /* count */ "long"] },
  readv: { parameters: [/* fd */ "int", /* iov */ "bytes", /* iovcnt */ "int"] },
  writev: { parameters: [/* fd */ "int", /* iov */ "bytes", /* iovcnt */ "int"] },
});

/** The most that one call moves. Linux stops here anyway, and macOS refuses more than 2 GiB outright. */
export const MAX_TRANSFER = 0x7ffff000;

/** The buffers of one scattering read or gathering write, as an array of `struct iovec`. */
export class IoVector {
  readonly entries: Struct;
  count = 0;
  /** The total of the entries' lengths. */
  length = 0;
  /** Keeps the arrays reachable while the kernel has their addresses. */
  readonly #arrays: (Uint8Array | null)[] = [];
  readonly #capacity: number;

  constructor(capacity: number = C.IOV_MAX) {
    this.#capacity = capacity;
    this.entries = new Struct(capacity * S.iovec.size);
  }

  /** Appends as much of a range as one call can take. Returns whether that was all of it. */
  add(bytes: Uint8Array, offset: number, length: number): boolean {
    if (length === 0) return true;
    const taken = Math.min(length, MAX_TRANSFER - this.length);
    if (this.count === this.#capacity || taken === 0 || !holds(bytes, offset, taken)) return false;
    const base = this.count * S.iovec.size;
    this.entries.set(S.iovec.iov_base, addressOf(bytes) + offset, base);
    this.entries.set(S.iovec.iov_len, taken, base);
    this.#arrays[this.count++] = bytes;
    this.length += taken;
    return taken === length;
  }

  clear(): void {
    while (this.count > 0) this.#arrays[--this.count] = null;
    this.length = 0;
  }
}

/** The four calls that move a descriptor's bytes. */
export interface ByteCalls {
  read(fd: number, bytes: Uint8Array, offset: number, length: number): number;
  write(fd: number, bytes: Uint8Array, offset: number, length: number): number;
  readVector(fd: number, vector: IoVector): number;
  writeVector(fd: number, vector: IoVector): number;
}

/** For files and devices. */
export const fileCalls: ByteCalls = {
  read: (fd, bytes, offset, length) =>
    holds(bytes, offset, length) ? libc.read(fd, bytes, offset, Math.min(length, MAX_TRANSFER)) : -E.EFAULT,
  write: (fd, bytes, offset, length) =>
    holds(bytes, offset, length) ? libc.write(fd, bytes, offset, Math.min(length, MAX_TRANSFER)) : -E.EFAULT,
  readVector: (fd, vector) => libc.readv(fd, vector.entries.bytes, 0, vector.count),
  writeVector: (fd, vector) => libc.writev(fd, vector.entries.bytes, 0, vector.count),
};
