/**
 * Sending and receiving one message with control data. No call waits, even on an inherited socket that stays blocking.
 * EINTR is the caller's to retry.
 */
import { linuxIp } from "../abi/ip.ts";
import { abi, C, E, S } from "../abi/mod.ts";
import { close, setCloseOnExec } from "../descriptor.ts";
import { IoVector, MAX_TRANSFER } from "../io.ts";
import { bind } from "../libc.ts";
import { addressOf, Struct } from "../memory.ts";
import { carriesDescriptors, type Control, descriptorsIn, intBytes, joinControl, splitControl } from "./control.ts";
import { sendResult } from "./stream.ts";

const libc = bind({
  sendmsg: { parameters: [/* sockfd */ "int", /* msg */ "bytes", /* flags */ "int"] },
  recvmsg: { parameters: [/* sockfd */ "int", /* msg */ "bytes", /* flags */ "int"] },
});

/** Linux's limit for one message. */
export const MAX_DESCRIPTORS = 253;

/** More than any sender can fill: macOS installs descriptors that do not fit, and never tells their numbers. */
export const CONTROL_SIZE = 4096;

/** These live as long as the module, and so for as long as the kernel has their addresses. */
const header = new Struct(S.msghdr.size);
const vector = new IoVector(1);
const name = new Uint8Array(new ArrayBuffer(S.sockaddr_storage.size));
const control = new Uint8Array(new ArrayBuffer(CONTROL_SIZE));
const spare = new Uint8Array(new ArrayBuffer(1));
let nameAddress = 0;
let controlAddress = 0;

/** False if the array does not hold the range. */
function describe(bytes: Uint8Array, offset: number, length: number, nameSize: number, controlSize: number): boolean {
  if (nameAddress === 0) {
    nameAddress = addressOf(name);
    controlAddress = addressOf(control);
    header.set(S.msghdr.msg_iov, addressOf(vector.entries.bytes));
    // Even for no bytes, because macOS refuses a message without an iovec.
    header.set(S.msghdr.msg_iovlen, 1);
  }
  header.set(S.msghdr.msg_name, nameSize && nameAddress);
  header.set(S.msghdr.msg_namelen, nameSize);
  header.set(S.msghdr.msg_control, controlSize && controlAddress);
  header.set(S.msghdr.msg_controllen, controlSize);
  if (length === 0) vector.entries.bytes.fill(0);
  return vector.add(bytes, offset, Math.min(length, MAX_TRANSFER));
}

/** A null address means the connected peer. `controls` has at most CONTROL_SIZE bytes. */
export function sendMessage(
  fd: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  to: Uint8Array | null,
  controls: Uint8Array,
): number {
  if (to) name.set(to);
  if (controls.length > 0) control.set(controls);
  if (!describe(bytes, offset, length, to ? to.length : 0, controls.length)) return -E.EFAULT;
  const result = libc.sendmsg(fd, header.bytes, 0, C.MSG_NOSIGNAL | C.MSG_DONTWAIT);
  vector.clear();
  return result;
}

/** What came with a message's bytes. The views are good until the next call. */
export interface Envelope {
  length: number;
  truncated: boolean;
  /** What the call returned, which is the whole length of a truncated datagram if the system tells that. */
  reported: number;
  /** The sender's `struct sockaddr`. */
  name: Uint8Array;
  controls: Control[];
  controlTruncated: boolean;
}

function receive(fd: number, bytes: Uint8Array, offset: number, length: number, flags: number): Envelope | number {
  if (!describe(bytes, offset, length, name.length, CONTROL_SIZE)) return -E.EFAULT;
  const result = libc.recvmsg(fd, header.bytes, 0, flags | C.MSG_DONTWAIT);
  vector.clear();
  if (result < 0) return result;
  const resultFlags = header.get(S.msghdr.msg_flags);
  const controlLength = header.get(S.msghdr.msg_controllen);
  return {
    length: Math.min(result, length),
    reported: result,
    truncated: (resultFlags & C.MSG_TRUNC) !== 0,
    name: name.subarray(0, header.get(S.msghdr.msg_namelen)),
    controls: controlLength === 0 ? [] : splitControl(control.subarray(0, controlLength)),
    controlTruncated: (resultFlags & C.MSG_CTRUNC) !== 0,
  };
}

export type ReceiveMode = "take" | "peek" | "errors";

const MODE_FLAGS = { take: 0, peek: C.MSG_PEEK, errors: linuxIp.constants.MSG_ERRQUEUE };
/** For Unix sockets only: a packet socket refuses the flag. */
const CLOSE_ON_EXEC = abi.os === "linux" ? abi.constants.MSG_CMSG_CLOEXEC : 0;

/** With MSG_TRUNC, these families return a datagram's whole length. Others may refuse the flag. */
const TELL_LENGTH: number[] = abi.os === "linux" ? [C.AF_INET, C.AF_INET6, C.AF_UNIX, abi.constants.AF_NETLINK] : [];

/** The flags for receiving a datagram with its control data. */
export function messageFlags(domain: number): number {
  return (TELL_LENGTH.includes(domain) ? C.MSG_TRUNC : 0) | (domain === C.AF_UNIX ? CLOSE_ON_EXEC : 0);
}

export function receiveMessage(
  fd: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  mode: ReceiveMode,
  domain: number,
): Envelope | number {
  const flags = MODE_FLAGS[mode] | messageFlags(domain);
  // With no room at all, macOS would return without taking the datagram.
  const spared = length === 0 && abi.os === "darwin";
  const envelope = spared ? receive(fd, spare, 0, 1, flags) : receive(fd, bytes, offset, length, flags);
  if (typeof envelope === "number") return envelope;
  if (envelope.length > length) {
    envelope.length = envelope.reported = length;
    envelope.truncated = true;
  }
  if (domain === C.AF_UNIX) settleDescriptors(envelope, mode);
  return envelope;
}

/** Descriptors come close-on-exec. A peek, or control data that is cut off, brings none and leaves none open. */
export function settleDescriptors(envelope: Envelope, mode: ReceiveMode): void {
  // For a peek Linux makes duplicates, and macOS writes zeros.
  const fds = mode === "peek" && abi.os === "darwin" ? [] : descriptorsIn(envelope.controls);
  if (mode === "peek" || envelope.controlTruncated) {
    fds.forEach(close);
    envelope.controls = envelope.controls.filter((message) => !carriesDescriptors(message));
  } else if (abi.os === "darwin") {
    fds.forEach(setCloseOnExec);
  }
}

/** The range is not empty, and `fds` has at most MAX_DESCRIPTORS. They are sent if any byte is. */
export function sendRights(fd: number, bytes: Uint8Array, offset: number, length: number, fds: number[]): number {
  const rights = joinControl([{ level: C.SOL_SOCKET, type: C.SCM_RIGHTS, data: intBytes(...fds) }]);
  return sendResult(sendMessage(fd, bytes, offset, length, null, rights));
}

export interface Rights {
  descriptors: number[];
  truncated: boolean;
}

/** Fills `rights` with up to `limit` close-on-exec descriptors, and closes any more. The range is not empty. */
export function receiveRights(
  fd: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  limit: number,
  rights: Rights,
): number {
  const envelope = receive(fd, bytes, offset, length, CLOSE_ON_EXEC);
  if (typeof envelope === "number") return envelope;
  // A pidfd, which comes only if the user has asked for it by option, is not one that the peer sent.
  descriptorsIn(envelope.controls.filter(({ type }) => type !== C.SCM_RIGHTS)).forEach(close);
  const fds = descriptorsIn(envelope.controls.filter(({ type }) => type === C.SCM_RIGHTS));
  rights.truncated = fds.length > limit || envelope.controlTruncated;
  fds.splice(limit).forEach(close);
  if (abi.os !== "linux") fds.forEach(setCloseOnExec);
  rights.descriptors = fds;
  return envelope.length;
}
