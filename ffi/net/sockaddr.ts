/** `struct sockaddr`, to and from plain values. The ABI is a parameter so that every platform's can be tested anywhere. */
import { type Abi, abi as hostAbi } from "../abi/mod.ts";
import { decodeText, encodeText, fromCString, Struct } from "../memory.ts";

export interface IpSocketName {
  /** Four or sixteen bytes. */
  ip: Uint8Array;
  port: number;
  scope: number;
}

/** A path that starts with NUL is in Linux's abstract namespace. */
export type SocketName = IpSocketName | { path: string };

/** The bytes for the kernel, or null if the path is too long for it. */
export function encodeSockaddr(name: SocketName, abi: Abi = hostAbi): Uint8Array | null {
  const { constants: C, structs: { sockaddr, sockaddr_in, sockaddr_in6, sockaddr_un } } = abi;
  let struct: Struct;
  if ("path" in name) {
    const path = encodeText(name.path.startsWith("\0") ? name.path : name.path + "\0");
    if (path.length > sockaddr_un.sun_path[1]) return null;
    struct = new Struct(sockaddr_un.sun_path[0] + path.length);
    struct.set(sockaddr.sa_family, C.AF_UNIX);
    struct.bytes.set(path, sockaddr_un.sun_path[0]);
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

/** Reads exactly the bytes that the kernel said it wrote. Null for another family or a cut-off address. */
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
  if (family !== C.AF_UNIX) return null;
  const path = struct.member(sockaddr_un.sun_path);
  return { path: abi.os === "linux" && path[0] === 0 ? decodeText(path) : fromCString(path) };
}
