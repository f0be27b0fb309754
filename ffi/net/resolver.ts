/** Name look-ups. */
import { C, S } from "../abi/mod.ts";
import { bind } from "../libc.ts";
import { copyOf, cStringAt, fromCString, Struct, toCString } from "../memory.ts";
import { decodeSockaddr, encodeSockaddr, type IpSocketName } from "./sockaddr.ts";

const libc = bind({
  getaddrinfo: {
    parameters: [/* node */ "buffer", /* service */ "buffer", /* hints */ "buffer", /* res */ "buffer"],
    result: "code",
  },
  freeaddrinfo: { parameters: [/* res */ "long"], result: "code" },
  gai_strerror: { parameters: [/* errcode */ "int"], result: "long" },
  getnameinfo: {
    parameters: [/* addr */ "buffer", "int", /* host */ "buffer", "int", /* serv */ "buffer", "int", /* flags */ "int"],
    result: "code",
  },
  gethostname: { parameters: [/* name */ "buffer", /* len */ "long"] },
  if_nametoindex: { parameters: [/* ifname */ "buffer"], result: "code" },
  if_indextoname: { parameters: [/* ifindex */ "int", /* ifname */ "buffer"], result: "long" },
});

const LONGEST_HOST_NAME = 1025;

export function hints(): Uint8Array {
  const struct = new Struct(S.addrinfo.size);
  struct.set(S.addrinfo.ai_socktype, C.SOCK_STREAM);
  return struct.bytes;
}

/** A host's addresses, or the resolver's reason for having none. Blocks. */
export function resolve(host: string): IpSocketName[] | string {
  const list = new Struct(8);
  return collect(libc.getaddrinfo(toCString(host), null, hints(), list.bytes), list);
}

/** Turns the result of getaddrinfo(3), and the pointer that it has stored in `list`, into that of `resolve`. */
export function collect(code: number, list: Struct): IpSocketName[] | string {
  if (code !== 0) return cStringAt(libc.gai_strerror(code));
  const found: IpSocketName[] = [];
  for (let address = list.get([0, 8]); address !== 0;) {
    const entry = new Struct(copyOf(address, S.addrinfo.size));
    const name = decodeSockaddr(copyOf(entry.get(S.addrinfo.ai_addr), entry.get(S.addrinfo.ai_addrlen)));
    if (name && "ip" in name) found.push(name);
    address = entry.get(S.addrinfo.ai_next);
  }
  libc.freeaddrinfo(list.get([0, 8]));
  return found;
}

export function reverseResolve(ip: Uint8Array): string | null {
  const address = encodeSockaddr({ ip, port: 0, scope: 0 })!;
  const host = new Uint8Array(LONGEST_HOST_NAME);
  return libc.getnameinfo(address, address.length, host, host.length, null, 0, C.NI_NAMEREQD)
    ? null
    : fromCString(host);
}

export function localHostName(): string {
  const name = new Uint8Array(LONGEST_HOST_NAME);
  libc.gethostname(name, name.length - 1);
  return fromCString(name) || "localhost";
}

/** 0 if there is no such interface. */
export function interfaceIndex(name: string): number {
  return libc.if_nametoindex(toCString(name));
}

/** Null if there is no such interface. */
export function interfaceName(index: number): string | null {
  const name = new Uint8Array(S.ifreq.ifr_name[1]);
  libc.if_indextoname(index, name);
  return fromCString(name) || null;
}
