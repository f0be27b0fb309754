/** Datagrams with addresses, and multicast membership. */
import { abi, C, E, S } from "./abi/mod.ts";
import { MAX_TRANSFER } from "./io.ts";
import { bind } from "./libc.ts";
import { holds, Struct } from "./memory.ts";
import { encodeSockaddr } from "./sockaddr.ts";
import { connect, setIntOption, setOption } from "./socket.ts";

const libc = bind({
  sendto: {
    parameters: [/* fd */ "int", /* buf */ "bytes", /* len */ "long", /* flags */ "int", /* to */ "bytes", "int"],
  },
  recvfrom: {
    parameters: [/* fd */ "int", /* buf */ "bytes", /* len */ "long", /* flags */ "int", /* from */ "bytes", "bytes"],
  },
});

/** A sender's `struct sockaddr`, as the kernel left it. */
export class SenderName {
  readonly bytes: Uint8Array = new Uint8Array(new ArrayBuffer(S.sockaddr_storage.size));
  readonly length: Int32Array = new Int32Array(new ArrayBuffer(4));
  readonly lengthBytes: Uint8Array = new Uint8Array(this.length.buffer);
}

export function sendTo(fd: number, bytes: Uint8Array, offset: number, length: number, to: Uint8Array): number {
  if (!holds(bytes, offset, length)) return -E.EFAULT;
  return libc.sendto(fd, bytes, offset, Math.min(length, MAX_TRANSFER), C.MSG_NOSIGNAL, to, 0, to.length);
}

export function receiveFrom(fd: number, bytes: Uint8Array, offset: number, length: number, from: SenderName): number {
  if (!holds(bytes, offset, length)) return -E.EFAULT;
  from.length[0] = from.bytes.length;
  return libc.recvfrom(fd, bytes, offset, Math.min(length, MAX_TRANSFER), 0, from.bytes, 0, from.lengthBytes, 0);
}

export function disconnect(fd: number): number {
  // All zeros is AF_UNSPEC. The BSDs dissolve the association and then complain about the family.
  const result = connect(fd, new Uint8Array(S.sockaddr_in6.size));
  return result === -E.EAFNOSUPPORT ? 0 : result;
}

/** Linux otherwise delivers the groups that any socket on the host has joined. Old kernels lack the options. */
export function receiveOwnGroupsOnly(fd: number, ipv6: boolean): void {
  if (abi.os !== "linux") return;
  setIntOption(fd, C.IPPROTO_IP, abi.constants.IP_MULTICAST_ALL, 0);
  if (ipv6) setIntOption(fd, C.IPPROTO_IPV6, abi.constants.IPV6_MULTICAST_ALL, 0);
}

export type MembershipChange = "join" | "drop" | "block" | "unblock";

/** By the options of RFC 3678, which serve both families. */
export function changeMembership(
  fd: number,
  change: MembershipChange,
  index: number,
  group: Uint8Array,
  source?: Uint8Array,
): number {
  const { gsr_interface, gsr_group, gsr_source } = S.group_source_req;
  // A group_req is the first part of a group_source_req.
  const request = new Struct(source ? S.group_source_req.size : S.group_req.size);
  request.set(gsr_interface, index);
  request.member(gsr_group).set(encodeSockaddr({ ip: group, port: 0, scope: 0 })!);
  if (source) request.member(gsr_source).set(encodeSockaddr({ ip: source, port: 0, scope: 0 })!);
  const option = {
    join: source ? C.MCAST_JOIN_SOURCE_GROUP : C.MCAST_JOIN_GROUP,
    drop: source ? C.MCAST_LEAVE_SOURCE_GROUP : C.MCAST_LEAVE_GROUP,
    block: C.MCAST_BLOCK_SOURCE,
    unblock: C.MCAST_UNBLOCK_SOURCE,
  }[change];
  return setOption(fd, group.length === 4 ? C.IPPROTO_IP : C.IPPROTO_IPV6, option, request.bytes);
}
