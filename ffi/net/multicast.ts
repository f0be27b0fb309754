/** Multicast membership, through the RFC 3678 requests that serve IPv4 and IPv6 alike. */
import { IP, sharedStructs } from "../abi/ip.ts";
import { abi, C, S } from "../abi/mod.ts";
import { Struct } from "../memory.ts";
import { encodeSockaddr } from "./sockaddr.ts";
import { setIntOption, setOption } from "./socket.ts";

export type MembershipChange = "join" | "drop" | "block" | "unblock";

const WITH_SOURCE = {
  join: C.MCAST_JOIN_SOURCE_GROUP,
  drop: C.MCAST_LEAVE_SOURCE_GROUP,
  block: C.MCAST_BLOCK_SOURCE,
  unblock: C.MCAST_UNBLOCK_SOURCE,
};

/** On a dual-stack socket, macOS takes an IPv4 group only as a mapped address, and only in RFC 3493's requests. */
function isMapped(ipv6: boolean, group: Uint8Array): boolean {
  return ipv6 && group.length === 4 && abi.os === "darwin";
}

export function filtersSources(ipv6: boolean, group: Uint8Array): boolean {
  return !isMapped(ipv6, group);
}

function changeMapped(fd: number, change: MembershipChange, index: number, group: Uint8Array): number {
  const { size, ipv6mr_multiaddr, ipv6mr_interface } = sharedStructs.ipv6_mreq;
  const request = new Struct(size);
  request.member(ipv6mr_multiaddr).set([255, 255, ...group], 10);
  request.set(ipv6mr_interface, index);
  return setOption(fd, C.IPPROTO_IPV6, change === "join" ? IP.IPV6_JOIN_GROUP : IP.IPV6_LEAVE_GROUP, request.bytes);
}

/** There is a source only where `filtersSources`. */
export function changeMembership(
  fd: number,
  ipv6: boolean,
  change: MembershipChange,
  index: number,
  group: Uint8Array,
  source: Uint8Array | null,
): number {
  if (isMapped(ipv6, group)) return changeMapped(fd, change, index, group);
  const level = group.length === 16 ? C.IPPROTO_IPV6 : C.IPPROTO_IP;
  const encode = (ip: Uint8Array) => encodeSockaddr({ ip, port: 0, scope: 0 })!;
  // A group_req is the start of a group_source_req.
  const { size, gsr_interface, gsr_group, gsr_source } = S.group_source_req;
  const request = new Struct(source ? size : S.group_req.size);
  request.set(gsr_interface, index);
  request.member(gsr_group).set(encode(group));
  if (source) request.member(gsr_source).set(encode(source));
  const anySource = change === "join" ? C.MCAST_JOIN_GROUP : C.MCAST_LEAVE_GROUP;
  const option = source ? WITH_SOURCE[change] : anySource;
  return setOption(fd, level, option, request.bytes);
}

/** Chooses the interface that datagrams to IPv4 groups leave by, and perhaps their source address. */
export function setIpv4Interface(fd: number, index: number, source: Uint8Array | null): number {
  const { size, imr_address, imr_ifindex } = sharedStructs.ip_mreqn;
  const request = new Struct(size);
  request.set(imr_ifindex, index);
  if (source) request.member(imr_address).set(source);
  return setOption(fd, C.IPPROTO_IP, C.IP_MULTICAST_IF, request.bytes);
}

/** By default Linux gives a socket the traffic of groups that only other sockets have joined. */
export function hearOwnGroupsOnly(fd: number, ipv6: boolean): void {
  if (abi.os !== "linux") return;
  // These fail only on kernels too old to have them, and there is no other way to ask.
  setIntOption(fd, C.IPPROTO_IP, abi.constants.IP_MULTICAST_ALL, 0);
  if (ipv6) setIntOption(fd, C.IPPROTO_IPV6, abi.constants.IPV6_MULTICAST_ALL, 0);
}
