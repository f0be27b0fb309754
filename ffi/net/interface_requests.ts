/** Questions to one network interface, by name. Their cost does not depend on how many interfaces there are. */
import { C, E, linux, S } from "../abi/mod.ts";
import { close, ioctl } from "../descriptor.ts";
import { encodeText, Struct } from "../memory.ts";
import { encodeSockaddr } from "./sockaddr.ts";
import { openSocket } from "./socket.ts";

const { ifreq, sockaddr, sockaddr_in } = S;
const SA_DATA = sockaddr.sa_family[0] + sockaddr.sa_family[1];

/** `ip` picks one of the interface's IPv4 addresses. */
function ask(name: string, question: number, ip?: Uint8Array): Struct | number {
  const request = new Struct(ifreq.size);
  request.member(ifreq.ifr_name).set(encodeText(name).subarray(0, ifreq.ifr_name[1] - 1));
  if (ip) request.member(ifreq.ifr_addr).set(encodeSockaddr({ ip, port: 0, scope: 0 })!);
  const fd = openSocket(C.AF_INET, C.SOCK_DGRAM);
  if (fd < 0) return fd;
  const result = ioctl(fd, question, request.bytes);
  close(fd);
  // Where Linux says ENODEV, macOS says ENXIO.
  return result === -E.ENXIO ? -E.ENODEV : result || request;
}

function ipv4In(answer: Struct | number): Uint8Array | number {
  return typeof answer === "number" ? answer : answer.member(sockaddr_in.sin_addr, ifreq.ifr_addr[0]);
}

export function interfaceMtu(name: string): number {
  const answer = ask(name, C.SIOCGIFMTU);
  return typeof answer === "number" ? answer : answer.get(ifreq.ifr_mtu);
}

export function interfaceFlags(name: string): number {
  const answer = ask(name, C.SIOCGIFFLAGS);
  return typeof answer === "number" ? answer : answer.get(ifreq.ifr_flags);
}

/** The first IPv4 address that has no label of its own. */
export function interfaceIpv4(name: string): Uint8Array | number {
  return ipv4In(ask(name, C.SIOCGIFADDR));
}

/** `getifaddrs` cannot say this, because where there is none it gives the address itself, or its peer. */
export function broadcastOf(label: string, ip: Uint8Array): Uint8Array | number {
  return ipv4In(ask(label, C.SIOCGIFBRDADDR, ip));
}

/** The longest link-layer address that `hardwareAddress` has room for. */
export const LONGEST_HARDWARE_ADDRESS = sockaddr.size - SA_DATA;

/** Linux only. The kernel does not tell the length, which is fixed for each kind of link. */
export function hardwareAddress(name: string, length: number): Uint8Array | number {
  const answer = ask(name, linux.constants.SIOCGIFHWADDR);
  return typeof answer === "number" ? answer : answer.member(ifreq.ifr_addr).slice(SA_DATA, SA_DATA + length);
}
