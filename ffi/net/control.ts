/** Control messages, to and from plain values. The ABI is a parameter so that every platform's can be tested anywhere. */
import { darwinIp, linuxIp } from "../abi/ip.ts";
import { type Abi, abi as hostAbi, E } from "../abi/mod.ts";
import type { Field } from "../abi/types.ts";
import { Struct } from "../memory.ts";
import { decodeSockaddr, type IpSocketName } from "./sockaddr.ts";

/** A `struct cmsghdr` and its payload. */
export interface Control {
  level: number;
  type: number;
  data: Uint8Array;
}

/** What IP says about one datagram, or is told about one. */
export interface PacketFields {
  /** The address at this end: four or sixteen bytes. */
  local?: Uint8Array;
  interfaceIndex?: number;
  ttl?: number;
  trafficClass?: number;
}

/** An entry of Linux's error queue. */
export interface QueuedError {
  errno: number;
  offender: IpSocketName | null;
  icmpType: number;
  icmpCode: number;
  mtu?: number;
}

export interface ReceivedFields extends PacketFields {
  timestamp?: bigint;
  error?: QueuedError;
  undecoded: Control[];
}

const INT = 4;
/** Linux 6.5 has it, and the headers of today's distributions may not. */
const SCM_PIDFD = 4;

/** CMSG_ALIGN, which on both systems is the width of `cmsg_len`. */
function align(length: number, abi: Abi): number {
  const unit = abi.structs.cmsghdr.cmsg_len[1];
  return Math.ceil(length / unit) * unit;
}

// A `Struct` needs an ArrayBuffer, whose making costs more than the system call. A small array lives on the heap.
function getInt(bytes: Uint8Array, at: number): number {
  return bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24;
}

function setInt(bytes: Uint8Array, at: number, value: number): void {
  for (let index = 0; index < INT; index++) bytes[at + index] = value >> 8 * index;
}

function copyMember(bytes: Uint8Array, field: Field): Uint8Array {
  return bytes.slice(field[0], field[0] + field[1]);
}

export function intBytes(...values: number[]): Uint8Array {
  const bytes = new Uint8Array(values.length * INT);
  values.forEach((value, index) => setInt(bytes, index * INT, value));
  return bytes;
}

export function joinControl(messages: readonly Control[], abi: Abi = hostAbi): Uint8Array {
  const { size, cmsg_len, cmsg_level, cmsg_type } = abi.structs.cmsghdr;
  const bytes = new Uint8Array(messages.reduce((sum, { data }) => sum + align(size + data.length, abi), 0));
  let base = 0;
  for (const { level, type, data } of messages) {
    setInt(bytes, base + cmsg_len[0], size + data.length);
    setInt(bytes, base + cmsg_level[0], level);
    setInt(bytes, base + cmsg_type[0], type);
    bytes.set(data, base + size);
    base += align(size + data.length, abi);
  }
  return bytes;
}

/** The payloads are views. A message that is cut off gives the bytes that it has. */
export function splitControl(bytes: Uint8Array, abi: Abi = hostAbi): Control[] {
  const { size, cmsg_len, cmsg_level, cmsg_type } = abi.structs.cmsghdr;
  const messages: Control[] = [];
  for (let base = 0; base + size <= bytes.length;) {
    const length = getInt(bytes, base + cmsg_len[0]);
    if (length < size) break;
    const data = bytes.subarray(base + size, base + length);
    messages.push({ level: getInt(bytes, base + cmsg_level[0]), type: getInt(bytes, base + cmsg_type[0]), data });
    base += align(length, abi);
  }
  return messages;
}

export function carriesDescriptors({ level, type }: Control, abi: Abi = hostAbi): boolean {
  const { SOL_SOCKET, SCM_RIGHTS } = abi.constants;
  return level === SOL_SOCKET && (type === SCM_RIGHTS || abi.os === "linux" && type === SCM_PIDFD);
}

/** Every whole descriptor in the messages. */
export function descriptorsIn(messages: readonly Control[], abi: Abi = hostAbi): number[] {
  const fds: number[] = [];
  for (const message of messages) {
    if (!carriesDescriptors(message, abi)) continue;
    for (let at = 0; at + INT <= message.data.length; at += INT) fds.push(getInt(message.data, at));
  }
  // In place of a pidfd that it could not make, Linux puts -errno.
  return fds.filter((fd) => fd >= 0);
}

/** `ipv6` is about the datagram: for IPv4, a dual-stack socket too heeds only IPv4's messages. */
export function encodeFields(fields: PacketFields, ipv6: boolean, abi: Abi = hostAbi): Control[] {
  const { local, interfaceIndex, ttl, trafficClass } = fields;
  const { constants: IP, structs: { in_pktinfo, in6_pktinfo } } = abi.os === "linux" ? linuxIp : darwinIp;
  const C = abi.constants;
  const level = ipv6 ? C.IPPROTO_IPV6 : C.IPPROTO_IP;
  const messages: Control[] = [];
  if (local || interfaceIndex) {
    const info = new Uint8Array(ipv6 ? in6_pktinfo.size : in_pktinfo.size);
    // Given both for IPv4, macOS would drop the address, which is the one that the peer sees.
    const index = local && !ipv6 && abi.os === "darwin" ? 0 : interfaceIndex ?? 0;
    setInt(info, ipv6 ? in6_pktinfo.ipi6_ifindex[0] : in_pktinfo.ipi_ifindex[0], index);
    if (local) info.set(local, ipv6 ? in6_pktinfo.ipi6_addr[0] : in_pktinfo.ipi_spec_dst[0]);
    messages.push({ level, type: ipv6 ? IP.IPV6_PKTINFO : IP.IP_PKTINFO, data: info });
  }
  if (ttl !== undefined) messages.push({ level, type: ipv6 ? IP.IPV6_HOPLIMIT : C.IP_TTL, data: intBytes(ttl) });
  if (trafficClass !== undefined) {
    messages.push({ level, type: ipv6 ? C.IPV6_TCLASS : C.IP_TOS, data: intBytes(trafficClass) });
  }
  return messages;
}

/** Keeps no view of the messages. One of a known type that is too short stays undecoded. */
export function decodeFields(messages: readonly Control[], abi: Abi = hostAbi): ReceivedFields {
  const fields: ReceivedFields = { undecoded: [] };
  const { SOL_SOCKET, IPPROTO_IP, IPPROTO_IPV6 } = abi.constants;
  for (const { level, type, data } of messages) {
    const decoded = level === IPPROTO_IP && decodeIpv4(fields, type, data, abi) ||
      level === IPPROTO_IPV6 && decodeIpv6(fields, type, data, abi) ||
      level === SOL_SOCKET && decodeTimestamp(fields, type, data, abi);
    if (!decoded) fields.undecoded.push({ level, type, data: data.slice() });
  }
  return fields;
}

function decodeIpv4(fields: ReceivedFields, type: number, data: Uint8Array, abi: Abi): boolean {
  const onLinux = abi.os === "linux";
  const { constants: IP, structs: { in_pktinfo } } = onLinux ? linuxIp : darwinIp;
  if (type === IP.IP_PKTINFO && data.length >= in_pktinfo.size) {
    fields.local = copyMember(data, in_pktinfo.ipi_addr);
    fields.interfaceIndex = getInt(data, in_pktinfo.ipi_ifindex[0]);
  } else if (type === (onLinux ? abi.constants.IP_TTL : IP.IP_RECVTTL) && data.length > 0) {
    // A byte or an int, by system; either way the first byte is all of it.
    fields.ttl = data[0];
  } else if (type === (onLinux ? abi.constants.IP_TOS : IP.IP_RECVTOS) && data.length > 0) {
    fields.trafficClass = data[0];
  } else {
    return onLinux && type === linuxIp.constants.IP_RECVERR && decodeError(fields, data, abi);
  }
  return true;
}

function decodeIpv6(fields: ReceivedFields, type: number, data: Uint8Array, abi: Abi): boolean {
  const { constants: IP, structs: { in6_pktinfo } } = abi.os === "linux" ? linuxIp : darwinIp;
  if (type === IP.IPV6_PKTINFO && data.length >= in6_pktinfo.size) {
    fields.local = copyMember(data, in6_pktinfo.ipi6_addr);
    fields.interfaceIndex = getInt(data, in6_pktinfo.ipi6_ifindex[0]);
  } else if (type === IP.IPV6_HOPLIMIT && data.length >= INT) {
    fields.ttl = data[0];
  } else if (type === abi.constants.IPV6_TCLASS && data.length >= INT) {
    fields.trafficClass = data[0];
  } else {
    return abi.os === "linux" && type === linuxIp.constants.IPV6_RECVERR && decodeError(fields, data, abi);
  }
  return true;
}

function decodeTimestamp(fields: ReceivedFields, type: number, data: Uint8Array, abi: Abi): boolean {
  const { constants: IP, structs: { timeval } } = abi.os === "linux" ? linuxIp : darwinIp;
  const precise = abi.os === "linux" && type === linuxIp.constants.SCM_TIMESTAMPNS;
  if (!precise && type !== IP.SCM_TIMESTAMP || data.length < timeval.size) return false;
  // Linux's timespec is laid out as its timeval.
  const time = new Struct(data);
  const fraction = time.get(timeval.tv_usec) * (precise ? 1 : 1000);
  fields.timestamp = BigInt(time.get(timeval.tv_sec)) * 1_000_000_000n + BigInt(fraction);
  return true;
}

function decodeError(fields: ReceivedFields, data: Uint8Array, abi: Abi): boolean {
  const { size, ee_errno, ee_origin, ee_type, ee_code, ee_info } = linuxIp.structs.sock_extended_err;
  if (data.length < size) return false;
  const error = new Struct(data);
  // The origins above these are no errors, but notices such as transmit timestamps, whose members mean other things.
  if (error.get(ee_origin) > linuxIp.constants.SO_EE_ORIGIN_ICMP6) return false;
  const offender = decodeSockaddr(data.subarray(size), abi);
  fields.error = {
    errno: error.get(ee_errno),
    offender: offender && "ip" in offender ? offender : null,
    icmpType: error.get(ee_type),
    icmpCode: error.get(ee_code),
  };
  if (fields.error.errno === E.EMSGSIZE) fields.error.mtu = error.get(ee_info);
  return true;
}
