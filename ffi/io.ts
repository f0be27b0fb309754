/** Reading and writing, straight between an array and the kernel. EINTR is the caller's to retry. */
import { C, E, S } from "./abi/mod.ts";
import { bind } from "./libc.ts";
import { addressOf, holds, Struct } from "./memory.ts";
import { ignoreBrokenPipeSignal } from "./signal.ts";

const libc = bind({
  read: { parameters: [/* fd */ "int", /* buf */ "bytes", /* count */ "long"] },
  write: { parameters: [/* fd */ "int", /* buf */ "bytes", /* count */ "long"] },
  readv: { parameters: [/* fd */ "int", /* iov */ "bytes", /* iovcnt */ "int"] },
  writev: { parameters: [/* fd */ "int", /* iov */ "bytes", /* iovcnt */ "int"] },
  recv: { parameters: [/* sockfd */ "int", /* buf */ "bytes", /* len */ "long", /* flags */ "int"] },
  send: { parameters: [/* sockfd */ "int", /* buf */ "bytes", /* len */ "long", /* flags */ "int"] },
  recvAt: { symbol: "recv", parameters: ["int", /* buf */ "long", "long", "int"] },
  sendAt: { symbol: "send", parameters: ["int", /* buf */ "long", "long", "int"] },
  sendmsg: { parameters: [/* sockfd */ "int", /* msg */ "bytes", /* flags */ "int"] },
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

/** For what may be a pipe. Each write looks at SIGPIPE afresh, since any code can make it fatal at any time. */
export const pipeCalls: ByteCalls = {
  ...fileCalls,
  write: (fd, bytes, offset, length) => (ignoreBrokenPipeSignal(), fileCalls.write(fd, bytes, offset, length)),
  writeVector: (fd, vector) => (ignoreBrokenPipeSignal(), fileCalls.writeVector(fd, vector)),
};

const message = new Struct(S.msghdr.size);

/** For sockets: these skip the kernel's file layer, and cannot raise SIGPIPE. */
export const socketCalls: ByteCalls = {
  read: (fd, bytes, offset, length) =>
    holds(bytes, offset, length) ? libc.recv(fd, bytes, offset, Math.min(length, MAX_TRANSFER), 0) : -E.EFAULT,
  write: (fd, bytes, offset, length) =>
    holds(bytes, offset, length)
      ? sendResult(libc.send(fd, bytes, offset, Math.min(length, MAX_TRANSFER), C.MSG_NOSIGNAL))
      : -E.EFAULT,
  readVector: fileCalls.readVector,
  writeVector(fd, vector) {
    message.set(S.msghdr.msg_iov, addressOf(vector.entries.bytes));
    message.set(S.msghdr.msg_iovlen, vector.count);
    return sendResult(libc.sendmsg(fd, message.bytes, 0, C.MSG_NOSIGNAL));
  },
};

export function sendUrgent(fd: number, byte: number): number {
  return libc.send(fd, Uint8Array.of(byte), 0, 1, C.MSG_OOB | C.MSG_NOSIGNAL);
}

/** Memory whose address is known already: the shortest way to a socket. */
export class PinnedBytes {
  /** A view that no user has seen, so its length shows truly whether the memory is still there. */
  readonly #bytes: Uint8Array;
  readonly #address: number;

  constructor({ buffer, byteOffset, byteLength }: DataView) {
    this.#bytes = new Uint8Array(buffer, byteOffset, byteLength);
    this.#address = addressOf(this.#bytes);
  }

  /** `start` is not negative, and lies before `end`. */
  receive(fd: number, start: number, end: number): number {
    return end > this.#bytes.length ? -E.EFAULT : libc.recvAt(fd, this.#address + start, end - start, 0);
  }

  send(fd: number, start: number, end: number): number {
    return end > this.#bytes.length ? -E.EFAULT : libc.sendAt(fd, this.#address + start, end - start, C.MSG_NOSIGNAL);
  }
}

/** macOS reports EPROTOTYPE for a write that races the teardown of a reset connection. */
export function sendResult(result: number): number {
  return result === -E.EPROTOTYPE ? -E.ECONNRESET : result;
}
