/** The host's network interfaces. */
import { C, E, S } from "./abi/mod.ts";
import { close } from "./descriptor.ts";
import { bind } from "./libc.ts";
import { copyOf, cStringAt, encodeText, Struct } from "./memory.ts";
import { interfaceIndex } from "./resolver.ts";
import { decodeSockaddr, type IpEndpoint } from "./sockaddr.ts";
import { openSocket } from "./socket.ts";

const libc = bind({
  getifaddrs: { parameters: [/* ifap */ "buffer"] },
  freeifaddrs: { parameters: [/* ifa */ "long"], result: "code" },
  ioctl: { parameters: [/* fd */ "int", /* request */ "long", /* argp */ "buffer"], fixed: 2 },
});

export interface InterfaceRecord {
  name: string;
  index: number;
  up: boolean;
  loopback: boolean;
  pointToPoint: boolean;
  multicast: boolean;
  addresses: IpEndpoint[];
}

function ipAt(address: number): IpEndpoint | null {
  if (address === 0) return null;
  const family = new Struct(copyOf(address, 2)).get(S.sockaddr.sa_family);
  const size = family === C.AF_INET ? S.sockaddr_in.size : family === C.AF_INET6 ? S.sockaddr_in6.size : 0;
  return decodeSockaddr(copyOf(address, size)) as IpEndpoint | null;
}

export function listInterfaces(): InterfaceRecord[] | number {
  const head = new Struct(8);
  const result = libc.getifaddrs(head.bytes);
  if (result < 0) return result;
  const records = new Map<string, InterfaceRecord>();
  for (let address = head.get([0, 8]); address !== 0;) {
    const entry = new Struct(copyOf(address, S.ifaddrs.size));
    const name = cStringAt(entry.get(S.ifaddrs.ifa_name));
    const has = (flag: number) => (entry.get(S.ifaddrs.ifa_flags) & flag) === flag;
    const record = records.get(name) ?? {
      name,
      index: interfaceIndex(name),
      up: has(C.IFF_UP | C.IFF_RUNNING),
      loopback: has(C.IFF_LOOPBACK),
      pointToPoint: has(C.IFF_POINTOPOINT),
      multicast: has(C.IFF_MULTICAST),
      addresses: [],
    };
    const ip = ipAt(entry.get(S.ifaddrs.ifa_addr));
    if (ip) record.addresses.push(ip);
    records.set(name, record);
    address = entry.get(S.ifaddrs.ifa_next);
  }
  libc.freeifaddrs(head.get([0, 8]));
  return [...records.values()];
}

export function interfaceMtu(name: string): number {
  const request = new Struct(S.ifreq.size);
  const text = encodeText(name);
  if (text.length >= S.ifreq.ifr_name[1]) return -E.ENAMETOOLONG;
  request.member(S.ifreq.ifr_name).set(text);
  const fd = openSocket(C.AF_INET, C.SOCK_DGRAM);
  if (fd < 0) return fd;
  const result = libc.ioctl(fd, C.SIOCGIFMTU, request.bytes);
  close(fd);
  return result || request.get(S.ifreq.ifr_mtu);
}
