/** `struct sockaddr`, to and from plain values. The ABI is a parameter so that every platform's can be tested anywhere. */
import { type Abi, abi as hostAbi } from "../abi/mod.ts";
import { Struct } from "../memory.ts";
import { decodeUnixName, encodeUnixName } from "./unix_name.ts";

export interface IpSocketName {
  /** Four or sixteen bytes. */
  ip: Uint8Array;
  port: number;
  scope: number;
}

/** A path that starts with NUL is in Linux's abstract namespace. Any other family stays as its bytes. */
export type SocketName = IpSocketName | { path: string } | { bytes: Uint8Array };

export function familyOf(bytes: Uint8Array, abi: Abi = hostAbi): number {
  return new Struct(bytes).get(abi.structs.sockaddr.sa_family);
}

/** The name of a socket for which the kernel gives no bytes at all. */
export function unnamed(domain: number): SocketName {
  const { constants: C, structs: { sockaddr, sockaddr_un } } = hostAbi;
  if (domain === C.AF_UNIX) return { path: "" };
  const struct = new Struct(sockaddr_un.sun_path[0]);
  struct.set(sockaddr.sa_family, domain);
  return { bytes: struct.bytes };
}

/** The bytes for the kernel, or null if the path is too long for it. */
export function encodeSockaddr(name: SocketName, abi: Abi = hostAbi): Uint8Array | null {
  const { constants: C, structs: { sockaddr, sockaddr_in, sockaddr_in6, sockaddr_un } } = abi;
  if ("bytes" in name) return name.bytes;
  let struct: Struct;
  if ("path" in name) {
    const [start, room] = sockaddr_un.sun_path;
    const path = encodeUnixName(name.path);
    // Linux takes a path that fills the array without its NUL.
    const bare = name.path.startsWith("\0") || (abi.os === "linux" && path.length === room);
    const length = bare ? path.length : path.length + 1;
    if (length > room) return null;
    struct = new Struct(start + length);
    struct.set(sockaddr.sa_family, C.AF_UNIX);
    struct.bytes.set(path, start);
  } else {
    const v4 = name.ip.length === 4;
    struct = new Struct(v4 ? sockaddr_in.size : sockaddr_in6.size);
    struct.set(sockaddr.sa_family, v4 ? C.AF_INET : C.AF_INET6);
    struct.view.setUint16((v4 ? sockaddr_in.sin_port : sockaddr_in6.sin6_port)[0], name.port);
    struct.member(v4 ? sockaddr_in.sin_addr : sockaddr_in6.sin6_addr).set(name.ip);
    if (!v4) struct.set(sockaddr_in6.sin6_scope_id, name.scope);
  }
  if (abi.os === "darwin") struct.set(abi.structs.sockaddr.sa_len, struct.bytes.length);
  return struct.bytes;
}

/** Reads exactly the bytes that the kernel said it wrote. Null for no family or a cut-off IP address. */
export function decodeSockaddr(bytes: Uint8Array, abi: Abi = hostAbi): SocketName | null {
  const { constants: C, structs: { sockaddr, sockaddr_in, sockaddr_in6, sockaddr_un } } = abi;
  if (bytes.length < sockaddr_un.sun_path[0]) return null;
  const struct = new Struct(bytes);
  const family = struct.get(sockaddr.sa_family);
  if (family === C.AF_INET && bytes.length >= sockaddr_in.size) {
    return {
      ip: struct.member(sockaddr_in.sin_addr).slice(),
      port: struct.view.getUint16(sockaddr_in.sin_port[0]),
      scope: 0,
    };
  }
  if (family === C.AF_INET6 && bytes.length >= sockaddr_in6.size) {
    return {
      ip: struct.member(sockaddr_in6.sin6_addr).slice(),
      port: struct.view.getUint16(sockaddr_in6.sin6_port[0]),
      scope: struct.get(sockaddr_in6.sin6_scope_id) >>> 0,
    };
  }
  if (family === C.AF_UNSPEC || family === C.AF_INET || family === C.AF_INET6) return null;
  if (family !== C.AF_UNIX) return { bytes: bytes.slice() };
  const path = struct.member(sockaddr_un.sun_path);
  const end = path.indexOf(0);
  const whole = end < 0 || (end === 0 && abi.os === "linux");
  return { path: decodeUnixName(whole ? path : path.subarray(0, end)) };
}
