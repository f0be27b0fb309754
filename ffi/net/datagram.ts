/** Sending and receiving one datagram. No call waits, even on a socket that blocks. EINTR is the caller's to retry. */
import { abi, C, E, linux, S } from "../abi/mod.ts";
import { setCloseOnExec } from "../descriptor.ts";
import { MAX_TRANSFER } from "../io.ts";
import { bind } from "../libc.ts";
import { holds, Struct } from "../memory.ts";
import { connect, getIntOption, getOption, setIntOption, setOption } from "./socket.ts";

const libc = bind({
  dup2: { parameters: [/* oldfd */ "int", /* newfd */ "int"] },
  recvfrom: {
    parameters: [
      /* fd */ "int",
      /* buf */ "bytes",
      /* len */ "long",
      /* flags */ "int",
      "bytes",
      /* addrlen */ "bytes",
    ],
  },
  send: { parameters: [/* fd */ "int", /* buf */ "bytes", /* len */ "long", /* flags */ "int"] },
  sendto: {
    parameters: [/* fd */ "int", /* buf */ "bytes", /* len */ "long", /* flags */ "int", "bytes", /* addrlen */ "int"],
  },
});

const { MSG_DONTWAIT } = C;
export const SEND_FLAGS = MSG_DONTWAIT | C.MSG_NOSIGNAL;

/** The `struct sockaddr` of the last `receiveFrom`, and its length. */
export const sender = new Uint8Array(new ArrayBuffer(S.sockaddr_storage.size));
export const senderLength = new Int32Array(new ArrayBuffer(4));
const senderLengthBytes = new Uint8Array(senderLength.buffer);

/** Stands in for an empty array, which has no address. */
const SPARE = new Uint8Array(new ArrayBuffer(1));

/** The payload of the longest UDP datagram, which is over IPv6. */
const LONGEST_DATAGRAM = 65527;

export function isUdp(domain: number, type: number, protocol: number): boolean {
  const inet = domain === C.AF_INET || domain === C.AF_INET6;
  return inet && type === C.SOCK_DGRAM && (protocol === 0 || protocol === C.IPPROTO_UDP);
}

/** Closes the socket behind `fd`, and puts a duplicate of `replacement` there. */
export function replaceSocket(fd: number, replacement: number): number {
  const result = libc.dup2(replacement, fd);
  return result < 0 ? result : setCloseOnExec(fd);
}

/** On macOS the send buffer bounds a datagram, and starts at 9,216 bytes for UDP and 2,048 for a Unix socket. */
export function allowLongDatagrams(fd: number, domain: number): void {
  if (abi.os !== "darwin") return;
  raiseBuffer(fd, C.SO_SNDBUF, LONGEST_DATAGRAM);
  // A Unix datagram must also fit its receiver's buffer, of 4,096 bytes at first, with the sender's address.
  if (domain === C.AF_UNIX) raiseBuffer(fd, C.SO_RCVBUF, 2 * LONGEST_DATAGRAM);
}

/** A refusal leaves a socket that still works for shorter datagrams. */
function raiseBuffer(fd: number, option: number, size: number): void {
  if (getIntOption(fd, C.SOL_SOCKET, option) < size) setIntOption(fd, C.SOL_SOCKET, option, size);
}

export function receiveFrom(fd: number, bytes: Uint8Array, offset: number, length: number): number {
  if (!holds(bytes, offset, length)) return -E.EFAULT;
  senderLength[0] = sender.length;
  // With no room at all, macOS would return without taking the datagram.
  if (length === 0) return Math.min(libc.recvfrom(fd, SPARE, 0, 1, MSG_DONTWAIT, sender, 0, senderLengthBytes, 0), 0);
  return libc.recvfrom(
    fd,
    bytes,
    offset,
    Math.min(length, MAX_TRANSFER),
    MSG_DONTWAIT,
    sender,
    0,
    senderLengthBytes,
    0,
  );
}

/** A null address means the connected peer. */
export function sendTo(fd: number, bytes: Uint8Array, offset: number, length: number, to: Uint8Array | null): number {
  if (!holds(bytes, offset, length)) return -E.EFAULT;
  if (length > MAX_TRANSFER) return -E.EMSGSIZE;
  const data = length === 0 ? SPARE : bytes;
  const start = length === 0 ? 0 : offset;
  return to
    ? libc.sendto(fd, data, start, length, SEND_FLAGS, to, 0, to.length)
    : libc.send(fd, data, start, length, SEND_FLAGS);
}

/** The name of the interface that Linux has tied the socket to, or null. */
export function boundDevice(fd: number): Uint8Array | null {
  if (abi.os !== "linux") return null;
  const name = new Uint8Array(S.ifreq.ifr_name[1]);
  return getOption(fd, C.SOL_SOCKET, linux.constants.SO_BINDTODEVICE, name) > 0 ? name : null;
}

export function bindToDevice(fd: number, name: Uint8Array): number {
  return setOption(fd, C.SOL_SOCKET, linux.constants.SO_BINDTODEVICE, name);
}

/** Ends a socket's association with its peer. Linux also unties it from its interface. */
export function disconnect(fd: number, domain: number): number {
  const nobody = new Struct(domain === C.AF_INET6 ? S.sockaddr_in6.size : S.sockaddr_in.size);
  nobody.set(S.sockaddr.sa_family, C.AF_UNSPEC);
  const result = connect(fd, nobody.bytes);
  // BSD disconnects first, and then objects to the address.
  return result === -E.EAFNOSUPPORT || result === -E.EADDRNOTAVAIL || result === -E.ENOENT ? 0 : result;
}
