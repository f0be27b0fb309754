/** Reading and writing a connected socket. EINTR is the caller's to retry. */
import { C, E, S } from "../abi/mod.ts";
import { type ByteCalls, fileCalls, MAX_TRANSFER } from "../io.ts";
import { bind } from "../libc.ts";
import { addressOf, holds, Struct } from "../memory.ts";

const libc = bind({
  recv: { parameters: [/* sockfd */ "int", /* buf */ "bytes", /* len */ "long", /* flags */ "int"] },
  send: { parameters: [/* sockfd */ "int", /* buf */ "bytes", /* len */ "long", /* flags */ "int"] },
  recvAt: { symbol: "recv", parameters: ["int", /* buf */ "long", "long", "int"] },
  sendAt: { symbol: "send", parameters: ["int", /* buf */ "long", "long", "int"] },
  sendmsg: { parameters: [/* sockfd */ "int", /* msg */ "bytes", /* flags */ "int"] },
});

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
  return libc.send(fd, Uint8Array.of(byte), 0, 1, C.MSG_OOB | C.MSG_NOSIGNAL | C.MSG_DONTWAIT);
}

/** The shortest way to a socket, for memory whose address the caller vouches for. */
export function receiveAt(fd: number, address: number, length: number): number {
  return libc.recvAt(fd, address, length, 0);
}

export function sendAt(fd: number, address: number, length: number): number {
  return libc.sendAt(fd, address, length, C.MSG_NOSIGNAL);
}

/** macOS reports EPROTOTYPE for a write that races the teardown of a reset connection. */
export function sendResult(result: number): number {
  return result === -E.EPROTOTYPE ? -E.ECONNRESET : result;
}
