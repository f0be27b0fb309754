/** Multicast membership, through the RFC 3678 requests that serve IPv4 and IPv6 alike. */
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

export function changeMembership(
  fd: number,
  ipv6: boolean,
  change: MembershipChange,
  index: number,
  group: Uint8Array,
  source: Uint8Array | null,
): number {
  // For an IPv4 group on a dual-stack socket, Linux takes the IPv4 request and macOS a mapped address.
  const mapped = ipv6 && group.length === 4 && abi.os === "darwin";
  const level = mapped || group.length === 16 ? C.IPPROTO_IPV6 : C.IPPROTO_IP;
  const encode = (ip: Uint8Array) =>
    encodeSockaddr({ ip: mapped ? Uint8Array.of(...new Uint8Array(10), 255, 255, ...ip) : ip, port: 0, scope: 0 })!;
  // A group_req is the start of a group_source_req.
  const { size, gsr_interface, gsr_group, gsr_source } = S.group_source_req;
  const request = new Struct(source ? size : S.group_req.size);
  request.set(gsr_interface, index);
  request.member(gsr_group).set(encode(group));
  if (source) request.member(gsr_source).set(encode(source));
  const option = source ? WITH_SOURCE[change] : change === "join" ? C.MCAST_JOIN_GROUP : C.MCAST_LEAVE_GROUP;
  return setOption(fd, level, option, request.bytes);
}

/** By default Linux gives a socket the traffic of groups that only other sockets have joined. */
export function hearOwnGroupsOnly(fd: number, ipv6: boolean): void {
  if (abi.os !== "linux") return;
  // These fail only on kernels too old to have them, and there is no other way to ask.
  setIntOption(fd, C.IPPROTO_IP, abi.constants.IP_MULTICAST_ALL, 0);
  if (ipv6) setIntOption(fd, C.IPPROTO_IPV6, abi.constants.IPV6_MULTICAST_ALL, 0);
}
