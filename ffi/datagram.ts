/** Sending and receiving one datagram. EINTR is the caller's to retry. */
import { abi, C, E, linux, S } from "./abi/mod.ts";
import { MAX_TRANSFER, socketCalls } from "./io.ts";
import { bind } from "./libc.ts";
import { holds, Struct } from "./memory.ts";
import { connect, getOption, setOption } from "./socket.ts";

const libc = bind({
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
  sendto: {
    parameters: [/* fd */ "int", /* buf */ "bytes", /* len */ "long", /* flags */ "int", "bytes", /* addrlen */ "int"],
  },
});

/** The `struct sockaddr` of the last `receiveFrom`, and its length. */
export const sender = new Uint8Array(new ArrayBuffer(S.sockaddr_storage.size));
export const senderLength = new Int32Array(new ArrayBuffer(4));
const senderLengthBytes = new Uint8Array(senderLength.buffer);

/** Stands in for an empty array, which has no address. */
const SPARE = new Uint8Array(new ArrayBuffer(1));

export function receiveFrom(fd: number, bytes: Uint8Array, offset: number, length: number): number {
  if (!holds(bytes, offset, length)) return -E.EFAULT;
  senderLength[0] = sender.length;
  // With no room at all, macOS would return without taking the datagram.
  if (length === 0) return Math.min(libc.recvfrom(fd, SPARE, 0, 1, 0, sender, 0, senderLengthBytes, 0), 0);
  return libc.recvfrom(fd, bytes, offset, Math.min(length, MAX_TRANSFER), 0, sender, 0, senderLengthBytes, 0);
}

/** A null address means the connected peer. */
export function sendTo(fd: number, bytes: Uint8Array, offset: number, length: number, to: Uint8Array | null): number {
  if (!holds(bytes, offset, length)) return -E.EFAULT;
  if (length > MAX_TRANSFER) return -E.EMSGSIZE;
  const data = length === 0 ? SPARE : bytes;
  const start = length === 0 ? 0 : offset;
  return to
    ? libc.sendto(fd, data, start, length, C.MSG_NOSIGNAL, to, 0, to.length)
    : socketCalls.write(fd, data, start, length);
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
