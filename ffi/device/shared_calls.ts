/**
 * Reading and writing without blocking, on an open file that other programs share. O_NONBLOCK belongs to the open
 * file, so setting it would break the shell and the runtime's console, and any of them could clear it again.
 */
import { darwinDevices, linuxDevices } from "../abi/devices.ts";
import { abi, C, E, S } from "../abi/mod.ts";
import { close, type FileKind, whileNonBlocking } from "../descriptor.ts";
import { openNonBlocking } from "../file/file.ts";
import { pipeCalls } from "../file/pipe.ts";
import { type ByteCalls, fileCalls, type IoVector, MAX_TRANSFER } from "../io.ts";
import { bind, hasSymbol } from "../libc.ts";
import { addressOf, holds, Struct } from "../memory.ts";
import { SEND_FLAGS } from "../net/datagram.ts";
import { accept } from "../net/socket.ts";
import { pollOne } from "../poller/pollfd.ts";
import { selectOne } from "../poller/select.ts";
import { READABLE, WRITABLE } from "../poller/types.ts";
import { reopenTerminal } from "./terminal.ts";

const libc = bind({
  lockf: { parameters: [/* fd */ "int", /* cmd */ "int", /* len */ "long"] },
  recv: { parameters: [/* sockfd */ "int", /* buf */ "bytes", /* len */ "long", /* flags */ "int"] },
  send: { parameters: [/* sockfd */ "int", /* buf */ "bytes", /* len */ "long", /* flags */ "int"] },
  recvmsg: { parameters: [/* sockfd */ "int", /* msg */ "buffer", /* flags */ "int"] },
  sendmsg: { parameters: [/* sockfd */ "int", /* msg */ "buffer", /* flags */ "int"] },
});

/** What a pipe that is ready takes without blocking. */
/** How much a pipe that is reported writable takes without blocking. */
export const PIPE_BUF: number = (abi.os === "darwin" ? darwinDevices : linuxDevices).constants.PIPE_BUF;

/** Whether poll is built on kqueue, and like it misses a FIFO's other side closing. */
export function pollMissesFifoClose(): boolean {
  return hasSymbol("kqueue");
}

/** The best way: a non-blocking open file of our own for the same pipe or terminal. Negative if there is none. */
export function reopen(fd: number, kind: FileKind, readable: boolean, writable: boolean): number {
  if (kind === "character device") return reopenTerminal(fd, readable, writable);
  if (kind !== "pipe" || pollMissesFifoClose()) return -1;
  const again = openNonBlocking(`/proc/self/fd/${fd}`, readable, writable);
  // A FIFO that is opened after its last writer has left never reports the hang-up.
  if (again < 0 || pollOne(fd, 0, -1, 0) === 0) return again;
  close(again);
  return -1;
}

/** Makes the call if the descriptor is ready. Only a rival that gets in between can make it block. */
function ifReady(fd: number, interest: number, call: () => number): number {
  const ready = pollMissesFifoClose() ? selectOne(fd, interest) : pollOne(fd, interest, -1, 0);
  return ready > 0 ? call() : ready || -E.EAGAIN;
}

/**
 * No flag of accept's keeps it from blocking. Processes that share a listener all wake at once, and one would clear
 * O_NONBLOCK under the next, so they take turns. Only Linux can lock a socket.
 */
export function sharedAccept(fd: number): number {
  const { F_LOCK, F_ULOCK } = linuxDevices.constants;
  return ifReady(fd, READABLE, () => {
    if (abi.os === "linux") { while (libc.lockf(fd, F_LOCK, 0) === -E.EINTR); }
    const result = whileNonBlocking(fd, () => accept(fd));
    if (abi.os === "linux") libc.lockf(fd, F_ULOCK, 0);
    return result;
  });
}

/** A device does not say how much it takes, and may need its message whole. */
const deviceCalls: ByteCalls = {
  read: (fd, bytes, offset, length) => ifReady(fd, READABLE, () => fileCalls.read(fd, bytes, offset, length)),
  readVector: (fd, vector) => ifReady(fd, READABLE, () => fileCalls.readVector(fd, vector)),
  write: (fd, bytes, offset, length) =>
    ifReady(fd, WRITABLE, () => whileNonBlocking(fd, () => pipeCalls.write(fd, bytes, offset, length))),
  writeVector: (fd, vector) =>
    ifReady(fd, WRITABLE, () => whileNonBlocking(fd, () => pipeCalls.writeVector(fd, vector))),
};

function writeInPieces(fd: number, bytes: Uint8Array, offset: number, length: number): number {
  let written = 0;
  while (written < length) {
    const piece = Math.min(length - written, PIPE_BUF);
    const result = ifReady(fd, WRITABLE, () => pipeCalls.write(fd, bytes, offset + written, piece));
    if (result <= 0) return written || result;
    written += result;
  }
  return written;
}

/** Writes the first PIPE_BUF bytes. */
function writeHead(fd: number, vector: IoVector): number {
  let room: number = PIPE_BUF;
  for (let base = 0; base < vector.count * S.iovec.size; base += S.iovec.size) {
    const length = Math.min(vector.entries.get(S.iovec.iov_len, base), room);
    vector.entries.set(S.iovec.iov_len, length, base);
    room -= length;
  }
  return pipeCalls.writeVector(fd, vector);
}

const sharedPipeCalls: ByteCalls = {
  ...deviceCalls,
  write: writeInPieces,
  writeVector: (fd, vector) => ifReady(fd, WRITABLE, () => writeHead(fd, vector)),
};

/** On macOS even select reports a FIFO's end only once, so nothing but a read can tell. */
const silentFifoCalls: ByteCalls = {
  ...sharedPipeCalls,
  read: (fd, bytes, offset, length) => whileNonBlocking(fd, () => fileCalls.read(fd, bytes, offset, length)),
  readVector: (fd, vector) => whileNonBlocking(fd, () => fileCalls.readVector(fd, vector)),
};

const message = new Struct(S.msghdr.size);

function messageOf(vector: IoVector): Uint8Array {
  message.set(S.msghdr.msg_iov, addressOf(vector.entries.bytes));
  message.set(S.msghdr.msg_iovlen, vector.count);
  return message.bytes;
}

/** Darwin's streams wait for room whatever a send's flags. */
export const sharedSocketCalls: ByteCalls = {
  read: (fd, bytes, offset, length) =>
    holds(bytes, offset, length)
      ? libc.recv(fd, bytes, offset, Math.min(length, MAX_TRANSFER), C.MSG_DONTWAIT)
      : -E.EFAULT,
  write: (fd, bytes, offset, length) =>
    holds(bytes, offset, length) ? libc.send(fd, bytes, offset, Math.min(length, MAX_TRANSFER), SEND_FLAGS) : -E.EFAULT,
  readVector: (fd, vector) => libc.recvmsg(fd, messageOf(vector), C.MSG_DONTWAIT),
  writeVector: (fd, vector) => libc.sendmsg(fd, messageOf(vector), SEND_FLAGS),
};

/** The calls for a descriptor that may block. `silentFifo` is a FIFO whose other side closes unreported. */
export function sharedCalls(kind: FileKind, silentFifo: boolean): ByteCalls {
  if (kind === "pipe") return silentFifo ? silentFifoCalls : sharedPipeCalls;
  return kind === "socket" && abi.os === "linux" ? sharedSocketCalls : deviceCalls;
}
