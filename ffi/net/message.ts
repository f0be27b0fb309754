/** Messages that carry descriptors (SCM_RIGHTS). The codec takes the ABI so that every platform's can be tested. */
import { type Abi, abi as hostAbi, C, E, S } from "../abi/mod.ts";
import { close, setCloseOnExec } from "../descriptor.ts";
import { IoVector } from "../io.ts";
import { sendResult } from "./stream.ts";
import { bind } from "../libc.ts";
import { addressOf, Struct } from "../memory.ts";

const libc = bind({
  sendmsg: { parameters: [/* sockfd */ "int", /* msg */ "bytes", /* flags */ "int"] },
  recvmsg: { parameters: [/* sockfd */ "int", /* msg */ "bytes", /* flags */ "int"] },
});

/** Linux's limit for one message. */
export const MAX_DESCRIPTORS = 253;

/** More than any sender can fill: macOS installs descriptors that do not fit, and never tells their numbers. */
const CONTROL_SIZE = 4096;
const INT = 4;

/** CMSG_ALIGN, which on both systems is the width of `cmsg_len`. */
function align(length: number, abi: Abi): number {
  const unit = abi.structs.cmsghdr.cmsg_len[1];
  return Math.ceil(length / unit) * unit;
}

export function encodeRights(fds: readonly number[], abi: Abi = hostAbi): Uint8Array {
  const { size, cmsg_len, cmsg_level, cmsg_type } = abi.structs.cmsghdr;
  const control = new Struct(align(size + fds.length * INT, abi));
  control.set(cmsg_len, size + fds.length * INT);
  control.set(cmsg_level, abi.constants.SOL_SOCKET);
  control.set(cmsg_type, abi.constants.SCM_RIGHTS);
  fds.forEach((fd, index) => control.view.setInt32(size + index * INT, fd, true));
  return control.bytes;
}

/** Every descriptor in control data, even in a message that is cut off. Other kinds of message are skipped. */
export function decodeRights(bytes: Uint8Array, abi: Abi = hostAbi): number[] {
  const { size, cmsg_len, cmsg_level, cmsg_type } = abi.structs.cmsghdr;
  const { SOL_SOCKET, SCM_RIGHTS } = abi.constants;
  const control = new Struct(bytes);
  const fds: number[] = [];
  for (let base = 0; base + size <= bytes.length;) {
    const length = control.get(cmsg_len, base);
    if (length < size) break;
    if (control.get(cmsg_level, base) === SOL_SOCKET && control.get(cmsg_type, base) === SCM_RIGHTS) {
      const end = Math.min(base + length, bytes.length);
      for (let at = base + size; at + INT <= end; at += INT) fds.push(control.view.getInt32(at, true));
    }
    base += align(length, abi);
  }
  return fds;
}

/** These live as long as the module, and so for as long as the kernel has their addresses. */
const header = new Struct(S.msghdr.size);
const vector = new IoVector(1);
const control = new Uint8Array(new ArrayBuffer(CONTROL_SIZE));

function describeMessage(bytes: Uint8Array, offset: number, length: number, controlLength: number): boolean {
  vector.add(bytes, offset, length);
  header.set(S.msghdr.msg_iov, addressOf(vector.entries.bytes));
  header.set(S.msghdr.msg_iovlen, vector.count);
  header.set(S.msghdr.msg_control, addressOf(control));
  header.set(S.msghdr.msg_controllen, controlLength);
  return vector.count === 1;
}

/** The range is not empty, and `fds` has at most MAX_DESCRIPTORS. They are sent if any byte is. */
export function sendRights(fd: number, bytes: Uint8Array, offset: number, length: number, fds: number[]): number {
  const rights = encodeRights(fds);
  control.set(rights);
  if (!describeMessage(bytes, offset, length, rights.length)) return -E.EFAULT;
  const result = libc.sendmsg(fd, header.bytes, 0, C.MSG_NOSIGNAL);
  vector.clear();
  return sendResult(result);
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
  if (!describeMessage(bytes, offset, length, CONTROL_SIZE)) return -E.EFAULT;
  const result = libc.recvmsg(fd, header.bytes, 0, hostAbi.os === "linux" ? hostAbi.constants.MSG_CMSG_CLOEXEC : 0);
  vector.clear();
  if (result < 0) return result;
  const fds = decodeRights(control.subarray(0, header.get(S.msghdr.msg_controllen)));
  rights.truncated = fds.length > limit || (header.get(S.msghdr.msg_flags) & C.MSG_CTRUNC) !== 0;
  fds.splice(limit).forEach(close);
  if (hostAbi.os !== "linux") fds.forEach(setCloseOnExec);
  rights.descriptors = fds;
  return result;
}
