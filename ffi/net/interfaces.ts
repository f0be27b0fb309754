/** The host's network interfaces, from `getifaddrs`. */
import { abi, C, S } from "../abi/mod.ts";
import type { Field } from "../abi/types.ts";
import { bind } from "../libc.ts";
import { copyOf, cStringAt, Struct } from "../memory.ts";
import { broadcastOf } from "./interface_requests.ts";
import { interfaceIndex } from "./resolver.ts";
import { decodeSockaddr, type IpSocketName } from "./sockaddr.ts";

const libc = bind({
  getifaddrs: { parameters: [/* ifap */ "buffer"] },
  freeifaddrs: { parameters: [/* ifa */ "long"], result: "code" },
});

export interface AddressRecord {
  ip: Uint8Array;
  prefixLength: number;
  broadcast: Uint8Array | null;
}

export interface InterfaceRecord {
  name: string;
  index: number;
  hardware: Uint8Array | null;
  addresses: AddressRecord[];
}

const POINTER = [0, 8] as const;

/** Counts the bits of a netmask. On macOS a mask has no family, and ends after its last byte that is not zero. */
function prefixLengthOf(pointer: number, [start, length]: Field): number {
  if (pointer === 0) return length * 8;
  const size = abi.os === "darwin" ? Math.min(copyOf(pointer, 1)[0], start + length) : start + length;
  return copyOf(pointer, size).subarray(start).reduce((bits, byte) => bits + Math.clz32(~(byte << 24)), 0);
}

function readIp(entry: Struct, label: string, ipv4: boolean): AddressRecord {
  const size = ipv4 ? S.sockaddr_in.size : S.sockaddr_in6.size;
  const { ip } = decodeSockaddr(copyOf(entry.get(S.ifaddrs.ifa_addr), size)) as IpSocketName;
  const field = ipv4 ? S.sockaddr_in.sin_addr : S.sockaddr_in6.sin6_addr;
  const prefixLength = prefixLengthOf(entry.get(S.ifaddrs.ifa_netmask), field);
  const broadcast = ipv4 && entry.get(S.ifaddrs.ifa_flags) & C.IFF_BROADCAST ? broadcastOf(label, ip) : null;
  // The question fails if the address has just gone.
  return { ip, prefixLength, broadcast: typeof broadcast === "number" ? null : broadcast };
}

function readAddress(record: InterfaceRecord, entry: Struct, label: string): void {
  const pointer = entry.get(S.ifaddrs.ifa_addr);
  if (pointer === 0) return;
  const family = new Struct(copyOf(pointer, 2)).get(S.sockaddr.sa_family);
  if (family === C.AF_INET || family === C.AF_INET6) {
    record.addresses.push(readIp(entry, label, family === C.AF_INET));
  } else if (abi.os === "linux" && family === abi.constants.AF_PACKET) {
    const { size, sll_addr, sll_halen } = abi.structs.sockaddr_ll;
    record.hardware = copyOf(pointer + sll_addr[0], new Struct(copyOf(pointer, size)).get(sll_halen));
  } else if (abi.os === "darwin" && family === abi.constants.AF_LINK) {
    const { sdl_data, sdl_nlen, sdl_alen } = abi.structs.sockaddr_dl;
    const link = new Struct(copyOf(pointer, sdl_data[0]));
    record.hardware = copyOf(pointer + sdl_data[0] + link.get(sdl_nlen), link.get(sdl_alen));
  }
}

/** All interfaces, or `only` the one of that name. */
export function listInterfaces(only?: string): InterfaceRecord[] | number {
  const head = new Struct(POINTER[1]);
  const result = libc.getifaddrs(head.bytes);
  if (result < 0) return result;
  const records = new Map<string, InterfaceRecord>();
  for (let next = head.get(POINTER); next !== 0;) {
    const entry = new Struct(copyOf(next, S.ifaddrs.size));
    next = entry.get(S.ifaddrs.ifa_next);
    const label = cStringAt(entry.get(S.ifaddrs.ifa_name));
    // Linux lists a labelled address as "eth0:1".
    const name = label.split(":")[0];
    if (only !== undefined && name !== only) continue;
    if (!records.has(name)) records.set(name, { name, index: interfaceIndex(name), hardware: null, addresses: [] });
    readAddress(records.get(name)!, entry, label);
  }
  libc.freeifaddrs(head.get(POINTER));
  return [...records.values()];
}
