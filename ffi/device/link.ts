/** Setting a network interface up, over Linux's netlink. Unlike the older ioctls, it adds an address and replaces none. */
import { linuxRouting } from "../abi/devices.ts";
import { abi, C, E } from "../abi/mod.ts";
import { close } from "../descriptor.ts";
import { fileCalls } from "../io.ts";
import { Struct } from "../memory.ts";
import { openSocket } from "../net/socket.ts";

const { constants: R, structs: { nlmsghdr, nlmsgerr, rtattr, ifinfomsg, ifaddrmsg } } = linuxRouting;

/** An IP address of four or sixteen bytes, and the length of its network's prefix. */
export interface Prefixed {
  ip: Uint8Array;
  prefixLength: number;
}

/** Every value here has a multiple of four bytes, so none needs padding. */
function attribute(type: number, value: Uint8Array): number[] {
  const header = new Struct(rtattr.size);
  header.set(rtattr.rta_len, rtattr.size + value.length);
  header.set(rtattr.rta_type, type);
  return [...header.bytes, ...value];
}

/** The kernel has answered by the time the write returns. */
function request(type: number, flags: number, body: number[]): number {
  if (abi.os !== "linux") return -E.ENOSYS;
  const message = new Struct(nlmsghdr.size + body.length);
  message.set(nlmsghdr.nlmsg_len, message.bytes.length);
  message.set(nlmsghdr.nlmsg_type, type);
  message.set(nlmsghdr.nlmsg_flags, R.NLM_F_REQUEST | R.NLM_F_ACK | flags);
  message.bytes.set(body, nlmsghdr.size);
  const fd = openSocket(abi.constants.AF_NETLINK, C.SOCK_DGRAM, R.NETLINK_ROUTE);
  if (fd < 0) return fd;
  const answer = new Struct(nlmsghdr.size + nlmsgerr.size);
  let result = fileCalls.write(fd, message.bytes, 0, message.bytes.length);
  if (result >= 0) result = fileCalls.read(fd, answer.bytes, 0, answer.bytes.length);
  close(fd);
  return result < 0 ? result : answer.get(nlmsgerr.error, nlmsghdr.size);
}

function changeLink(index: number, flagsToSet: number, attributes: number[]): number {
  const link = new Struct(ifinfomsg.size);
  link.set(ifinfomsg.ifi_index, index);
  link.set(ifinfomsg.ifi_flags, flagsToSet);
  link.set(ifinfomsg.ifi_change, flagsToSet);
  return request(R.RTM_SETLINK, 0, [...link.bytes, ...attributes]);
}

export function setMtu(index: number, mtu: number): number {
  return changeLink(index, 0, attribute(R.IFLA_MTU, new Uint8Array(Uint32Array.of(mtu).buffer)));
}

export function bringUp(index: number): number {
  return changeLink(index, C.IFF_UP, []);
}

/** Succeeds too if the interface has the address already. `broadcasts` says whether its link has broadcast. */
export function addAddress(index: number, { ip, prefixLength }: Prefixed, broadcasts: boolean): number {
  const ipv4 = ip.length === 4;
  const address = new Struct(ifaddrmsg.size);
  address.set(ifaddrmsg.ifa_family, ipv4 ? C.AF_INET : C.AF_INET6);
  address.set(ifaddrmsg.ifa_prefixlen, prefixLength);
  // Looking for a duplicate would leave an IPv6 address unusable for the first second or two.
  address.set(ifaddrmsg.ifa_flags, ipv4 ? 0 : R.IFA_F_NODAD);
  address.set(ifaddrmsg.ifa_index, index);
  const body = [...address.bytes, ...attribute(R.IFA_LOCAL, ip)];
  // A network of one or two addresses has none to spare for broadcast.
  if (ipv4 && broadcasts && prefixLength < 31) {
    const hostBits = 0xffffffff >>> prefixLength;
    body.push(...attribute(R.IFA_BROADCAST, ip.map((byte, at) => byte | hostBits >>> 8 * (3 - at))));
  }
  return request(R.RTM_NEWADDR, R.NLM_F_CREATE | R.NLM_F_REPLACE, body);
}
