/** The host's network interfaces, from `getifaddrs`. */
import { abi, C, S } from "../abi/mod.ts";
import { close, ioctl } from "../descriptor.ts";
import { bind } from "../libc.ts";
import { copyOf, cStringAt, encodeText, Struct } from "../memory.ts";
import { interfaceIndex } from "./resolver.ts";
import { decodeSockaddr, type IpSocketName } from "./sockaddr.ts";
import { openSocket } from "./socket.ts";

const libc = bind({
  getifaddrs: { parameters: [/* ifap */ "buffer"] },
  freeifaddrs: { parameters: [/* ifa */ "long"], result: "code" },
});

export interface InterfaceRecord {
  name: string;
  index: number;
  flags: number;
  hardware: Uint8Array | null;
  addresses: IpSocketName[];
}

const POINTER = [0, 8] as const;

function readAddress(record: InterfaceRecord, pointer: number): void {
  const family = new Struct(copyOf(pointer, 2)).get(S.sockaddr.sa_family);
  if (family === C.AF_INET || family === C.AF_INET6) {
    const size = family === C.AF_INET ? S.sockaddr_in.size : S.sockaddr_in6.size;
    record.addresses.push(decodeSockaddr(copyOf(pointer, size)) as IpSocketName);
  } else if (abi.os === "linux" && family === abi.constants.AF_PACKET) {
    const { size, sll_addr, sll_halen } = abi.structs.sockaddr_ll;
    record.hardware = copyOf(pointer + sll_addr[0], new Struct(copyOf(pointer, size)).get(sll_halen));
  } else if (abi.os === "darwin" && family === abi.constants.AF_LINK) {
    const { sdl_data, sdl_nlen, sdl_alen } = abi.structs.sockaddr_dl;
    const link = new Struct(copyOf(pointer, sdl_data[0]));
    record.hardware = copyOf(pointer + sdl_data[0] + link.get(sdl_nlen), link.get(sdl_alen));
  }
}

export function listInterfaces(): InterfaceRecord[] | number {
  const head = new Struct(POINTER[1]);
  const result = libc.getifaddrs(head.bytes);
  if (result < 0) return result;
  const records = new Map<string, InterfaceRecord>();
  for (let next = head.get(POINTER); next !== 0;) {
    const entry = new Struct(copyOf(next, S.ifaddrs.size));
    // Linux lists a labelled address as "eth0:1".
    const name = cStringAt(entry.get(S.ifaddrs.ifa_name)).split(":")[0];
    if (!records.has(name)) {
      const flags = entry.get(S.ifaddrs.ifa_flags);
      records.set(name, { name, index: interfaceIndex(name), flags, hardware: null, addresses: [] });
    }
    const address = entry.get(S.ifaddrs.ifa_addr);
    if (address !== 0) readAddress(records.get(name)!, address);
    next = entry.get(S.ifaddrs.ifa_next);
  }
  libc.freeifaddrs(head.get(POINTER));
  return [...records.values()];
}

export function interfaceMtu(name: string): number {
  const request = new Struct(S.ifreq.size);
  request.member(S.ifreq.ifr_name).set(encodeText(name).subarray(0, S.ifreq.ifr_name[1] - 1));
  const fd = openSocket(C.AF_INET, C.SOCK_DGRAM);
  if (fd < 0) return fd;
  const result = ioctl(fd, C.SIOCGIFMTU, request.bytes);
  close(fd);
  return result || request.get(S.ifreq.ifr_mtu);
}
