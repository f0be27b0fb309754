/** Making, naming and connecting sockets. All come out non-blocking and close-on-exec. */
import { linuxIp } from "../abi/ip.ts";
import { abi, C, E, linux, S } from "../abi/mod.ts";
import { TCP_INFO_SIZE, tcpInfoMembers } from "../abi/tcp_info.ts";
import { close, prepare } from "../descriptor.ts";
import { bind, hasSymbol } from "../libc.ts";
import { MAX_TRANSFER } from "../io.ts";
import { holds, Struct } from "../memory.ts";
import { decodeSockaddr, familyOf, type SocketName, unnamed } from "./sockaddr.ts";

const libc = bind({
  socket: { parameters: [/* domain */ "int", /* type */ "int", /* protocol */ "int"] },
  socketpair: { parameters: [/* domain */ "int", /* type */ "int", /* protocol */ "int", /* sv */ "buffer"] },
  bind: { parameters: [/* sockfd */ "int", /* addr */ "buffer", /* addrlen */ "int"] },
  connect: { parameters: [/* sockfd */ "int", /* addr */ "buffer", /* addrlen */ "int"] },
  listen: { parameters: [/* sockfd */ "int", /* backlog */ "int"] },
  accept: { parameters: [/* sockfd */ "int", /* addr */ "buffer", /* addrlen */ "buffer"] },
  accept4: { parameters: [/* sockfd */ "int", /* addr */ "buffer", /* addrlen */ "buffer", /* flags */ "int"] },
  recv: { parameters: [/* sockfd */ "int", /* buf */ "bytes", /* len */ "long", /* flags */ "int"] },
  shutdown: { parameters: [/* sockfd */ "int", /* how */ "int"] },
  getsockname: { parameters: [/* sockfd */ "int", /* addr */ "buffer", /* addrlen */ "buffer"] },
  getpeername: { parameters: [/* sockfd */ "int", /* addr */ "buffer", /* addrlen */ "buffer"] },
  getsockopt: {
    parameters: [/* sockfd */ "int", /* level */ "int", /* name */ "int", /* val */ "buffer", /* len */ "buffer"],
  },
  setsockopt: {
    parameters: [/* sockfd */ "int", /* level */ "int", /* name */ "int", /* val */ "buffer", /* len */ "int"],
  },
});

/** Where there is `accept4`, `socket` takes these too. */
const FLAGS = linux.constants.SOCK_NONBLOCK | linux.constants.SOCK_CLOEXEC;

const name = new Uint8Array(new ArrayBuffer(S.sockaddr_storage.size));
const nameWords = new Int32Array(name.buffer);
const length = new Int32Array(new ArrayBuffer(4));
const lengthBytes = new Uint8Array(length.buffer);
const integers = new Int32Array(new ArrayBuffer(8));
const integerBytes = new Uint8Array(integers.buffer, 0, 4);

function prepareSockets(...fds: number[]): number {
  const result = prepare(...fds);
  // For sendfile, which has no MSG_NOSIGNAL. It fails only on a socket that is dead already.
  if (result === 0 && abi.os === "darwin") {
    for (const fd of fds) setIntOption(fd, C.SOL_SOCKET, abi.constants.SO_NOSIGPIPE, 1);
  }
  return result;
}

/** An IPv6 socket is made to carry IPv4 too, whatever the system's default. */
export function openSocket(domain: number, type: number, protocol = 0): number {
  const atomic = hasSymbol("accept4");
  const fd = libc.socket(domain, atomic ? type | FLAGS : type, protocol);
  if (fd < 0) return fd;
  const prepared = atomic ? 0 : prepareSockets(fd);
  if (prepared < 0 || domain !== C.AF_INET6 || type === C.SOCK_RAW || protocol !== 0) return prepared || fd;
  const result = setIntOption(fd, C.IPPROTO_IPV6, C.IPV6_V6ONLY, 0);
  if (result < 0) close(fd);
  return result || fd;
}

export function openSocketPair(type: number): [number, number] | number {
  const atomic = hasSymbol("accept4");
  const result = libc.socketpair(C.AF_UNIX, atomic ? type | FLAGS : type, 0, integerBytes);
  if (result < 0) return result;
  const ends: [number, number] = [integers[0], integers[1]];
  return (atomic ? 0 : prepareSockets(...ends)) || ends;
}

export function bindSocket(fd: number, address: Uint8Array): number {
  return libc.bind(fd, address, address.length);
}

export function connect(fd: number, address: Uint8Array): number {
  return libc.connect(fd, address, address.length);
}

export function listen(fd: number, backlog: number): number {
  return libc.listen(fd, backlog);
}

/** What accept(2) passes on from one connection that died in the queue, and says to retry. */
const CONNECTION_ERRORS: readonly number[] = [
  E.EPROTO,
  E.ENETDOWN,
  E.ENOPROTOOPT,
  E.EHOSTDOWN,
  E.EHOSTUNREACH,
  E.EOPNOTSUPP,
  E.ENETUNREACH,
  ...abi.os === "linux" ? [abi.errno.ENONET] : [],
];

/** Some of those can be about the listener too, and then never end. */
const MOST_CONNECTION_ERRORS = 1024;

/** The next live connection. `saveName` then gives the peer's address. */
export function accept(fd: number): number {
  for (let failures = 0;;) {
    const result = acceptOnce(fd);
    if (result >= 0 || result === -E.EAGAIN) return result;
    if (result === -E.EINTR || result === -E.ECONNABORTED) continue;
    if (!CONNECTION_ERRORS.includes(-result) || ++failures > MOST_CONNECTION_ERRORS) return result;
  }
}

function acceptOnce(fd: number): number {
  length[0] = name.length;
  if (hasSymbol("accept4")) return libc.accept4(fd, name, lengthBytes, FLAGS);
  const accepted = libc.accept(fd, name, lengthBytes);
  if (accepted < 0) return accepted;
  if (length[0] > 0) return prepareSockets(accepted) || accepted;
  // macOS hands out a connection that was reset in the queue, with no address.
  close(accepted);
  return -E.ECONNABORTED;
}

/** An address's length and then its bytes, as words: far cheaper to make than a `SocketName`. */
export type SavedName = number[];

export function saveName(): SavedName {
  const saved: SavedName = new Array(1 + (length[0] + 3 >> 2));
  saved[0] = length[0];
  for (let index = 1; index < saved.length; index++) saved[index] = nameWords[index - 1];
  return saved;
}

export function restoreName(saved: SavedName, domain: number): SocketName {
  length[0] = saved[0];
  nameWords.set(saved.slice(1));
  return lastName(domain);
}

function lastName(domain: number): SocketName {
  return decodeSockaddr(name.subarray(0, length[0])) ?? unnamed(domain);
}

/** The family of a socket's local name. Only an unnamed Unix socket's has no bytes. */
export function nameFamily(fd: number): number {
  length[0] = name.length;
  return libc.getsockname(fd, name, lengthBytes) || (length[0] === 0 ? C.AF_UNIX : familyOf(name));
}

export function localName(fd: number, domain: number): SocketName | number {
  length[0] = name.length;
  return libc.getsockname(fd, name, lengthBytes) || lastName(domain);
}

export function peerName(fd: number, domain: number): SocketName | number {
  length[0] = name.length;
  return libc.getpeername(fd, name, lengthBytes) || lastName(domain);
}

/** Like `peerName`, but on Linux also for a TCP connection that is still being made, or has ended. */
export function lastPeerName(fd: number, domain: number): SocketName | number {
  if (abi.os !== "linux" || (domain !== C.AF_INET && domain !== C.AF_INET6)) return peerName(fd, domain);
  // The option refuses room for more than the address.
  length[0] = domain === C.AF_INET ? S.sockaddr_in.size : S.sockaddr_in6.size;
  return libc.getsockopt(fd, C.SOL_SOCKET, abi.constants.SO_PEERNAME, name, lengthBytes) || lastName(domain);
}

/** Linux: whether a TCP socket's handshake has ever ended, which is when its round trip is first measured. */
export function wasEstablished(fd: number): boolean {
  const info = new Struct(TCP_INFO_SIZE);
  return getOption(fd, C.IPPROTO_TCP, linux.constants.TCP_INFO, info.bytes) > 0 &&
    info.get(tcpInfoMembers.tcpi_rtt) !== 0;
}

/** Copies bytes that have arrived, and leaves them to be read. */
export function peek(fd: number, bytes: Uint8Array, offset: number, length: number): number {
  if (!holds(bytes, offset, length)) return -E.EFAULT;
  return libc.recv(fd, bytes, offset, Math.min(length, MAX_TRANSFER), C.MSG_PEEK | C.MSG_DONTWAIT);
}

export function shutdown(fd: number, direction: "input" | "output"): number {
  const result = libc.shutdown(fd, direction === "input" ? C.SHUT_RD : C.SHUT_WR);
  // After a reset there is nothing left to shut down.
  return result === -E.ENOTCONN ? 0 : result;
}

/** Returns how many bytes of `value` were filled. */
export function getOption(fd: number, level: number, option: number, value: Uint8Array): number {
  // This one option counts its length in instructions, and would overrun `value`.
  const isFilter = abi.os === "linux" && level === C.SOL_SOCKET && option === linuxIp.constants.SO_GET_FILTER;
  const unit = isFilter ? linuxIp.structs.sock_filter.size : 1;
  length[0] = Math.floor(value.length / unit);
  return libc.getsockopt(fd, level, option, value, lengthBytes) || length[0] * unit;
}

export function setOption(fd: number, level: number, option: number, value: Uint8Array): number {
  return libc.setsockopt(fd, level, option, value, value.length);
}

/** For options whose values are never negative. */
export function getIntOption(fd: number, level: number, option: number): number {
  integers[0] = 0;
  const result = getOption(fd, level, option, integerBytes);
  return result < 0 ? result : integers[0];
}

export function setIntOption(fd: number, level: number, option: number, value: number): number {
  integers[0] = value;
  return setOption(fd, level, option, integerBytes);
}

/** How a connect that was in progress ended. */
export function connectResult(fd: number): number {
  const error = getIntOption(fd, C.SOL_SOCKET, C.SO_ERROR);
  if (error !== 0) return -Math.abs(error);
  // Reading SO_ERROR clears it, and a user or a kqueue emulation may have been first. Only a peer proves success.
  length[0] = name.length;
  return libc.getpeername(fd, name, lengthBytes);
}
