/** Many datagrams a call: `sendmmsg` and `recvmmsg`, or a loop over the same headers where they are missing. */
import { abi, C, E, linux, S } from "./abi/mod.ts";
import { bind, hasSymbol } from "./libc.ts";
import { addressOf, holds, Struct } from "./memory.ts";
import { getIntOption, setIntOption } from "./socket.ts";

const libc = bind({
  sendmmsg: { parameters: [/* sockfd */ "int", /* msgvec */ "bytes", /* vlen */ "int", /* flags */ "int"] },
  recvmmsg: {
    parameters: [/* sockfd */ "int", /* msgvec */ "bytes", /* vlen */ "int", /* flags */ "int", /* timeout */ "long"],
  },
  sendmsg: { parameters: [/* sockfd */ "int", /* msg */ "bytes", /* flags */ "int"] },
  recvmsg: { parameters: [/* sockfd */ "int", /* msg */ "bytes", /* flags */ "int"] },
});

const { mmsghdr, cmsghdr } = linux.structs;
const { UDP_SEGMENT, UDP_GRO } = linux.constants;
const { msghdr, iovec } = S;

export const MAX_MESSAGES = C.IOV_MAX;
export const NAME_SIZE = S.sockaddr_storage.size;
/** What every kernel with GSO takes in one message: this many segments, in no more than one IPv4 datagram's bytes. */
export const MAX_SEGMENTS = 64;
export const MAX_SEGMENTED_BYTES = 65507;

/** Room for the segment size, and for what other options (timestamps, packet info) may put before it. */
const CONTROL_SIZE = 256;
const SEGMENT_SENT = [cmsghdr.size, 2] as const;
const SEGMENT_RECEIVED = [cmsghdr.size, 4] as const;

/** A kernel without GSO would ignore the request and send one long datagram, so it has to be asked first. */
export function canSegment(fd: number): boolean {
  return abi.os === "linux" && getIntOption(fd, C.IPPROTO_UDP, UDP_SEGMENT) >= 0;
}

/** Whether the route or the device has refused to segment, where single datagrams may still pass. */
export function refusedSegments(result: number): boolean {
  return result === -E.EINVAL || result === -E.EIO || result === -E.EMSGSIZE;
}

/** Turns GRO on, and says whether the system has it. */
export function startCoalescing(fd: number): boolean {
  return abi.os === "linux" && setIntOption(fd, C.IPPROTO_UDP, UDP_GRO, 1) === 0;
}

/** An array of `struct mmsghdr`, each with an address, a control buffer and one range of `data`. */
export class Messages {
  readonly data: Uint8Array;
  readonly names: Uint8Array;
  /** After a short count from a loop, the error that ended it, which the kernel may not give again. Otherwise 0. */
  stoppedBy = 0;
  readonly #headers: Struct;
  readonly #vectors: Struct;
  readonly #controls: Struct;
  readonly #dataAddress: number;
  readonly #namesAddress: number;
  readonly #controlsAddress: number;
  readonly #size: number;
  readonly #atOnce: boolean;

  constructor(capacity: number, size: number, atOnce: boolean = hasSymbol("sendmmsg")) {
    this.#size = size;
    this.#atOnce = atOnce;
    this.#headers = new Struct(capacity * mmsghdr.size);
    this.#vectors = new Struct(capacity * iovec.size);
    this.#controls = new Struct(capacity * CONTROL_SIZE);
    this.#dataAddress = addressOf(this.data = new Uint8Array(new ArrayBuffer(size)));
    this.#namesAddress = addressOf(this.names = new Uint8Array(new ArrayBuffer(capacity * NAME_SIZE)));
    this.#controlsAddress = addressOf(this.#controls.bytes);
    const vectors = addressOf(this.#vectors.bytes);
    for (let index = 0; index < capacity; index++) {
      this.#headers.set(msghdr.msg_iov, vectors + index * iovec.size, index * mmsghdr.size);
      this.#headers.set(msghdr.msg_iovlen, 1, index * mmsghdr.size);
    }
  }

  /** A `segment` above 0 has the kernel cut the range into datagrams of that length. */
  prepareSend(index: number, offset: number, length: number, to: Uint8Array | null, segment: number): void {
    this.#prepare(index, offset, length, to ? to.length : 0, segment > 0 ? cmsghdr.size + 8 : 0);
    if (to) this.names.set(to, index * NAME_SIZE);
    if (segment === 0) return;
    const base = index * CONTROL_SIZE;
    this.#controls.set(cmsghdr.cmsg_len, cmsghdr.size + SEGMENT_SENT[1], base);
    this.#controls.set(cmsghdr.cmsg_level, C.IPPROTO_UDP, base);
    this.#controls.set(cmsghdr.cmsg_type, UDP_SEGMENT, base);
    this.#controls.set(SEGMENT_SENT, segment, base);
  }

  prepareReceive(index: number, offset: number, length: number, coalescing: boolean): void {
    this.#prepare(index, offset, length, NAME_SIZE, coalescing ? CONTROL_SIZE : 0);
  }

  /**
   * How many of the first `count` messages went. `sendmmsg` drops an error after the first: one that lies in the
   * message comes again when that is retried, but a pending one, such as ECONNREFUSED, is lost.
   */
  send(fd: number, count: number): number {
    if (!holds(this.data, 0, this.#size)) return -E.EFAULT;
    this.stoppedBy = 0;
    if (this.#atOnce) return libc.sendmmsg(fd, this.#headers.bytes, 0, count, C.MSG_NOSIGNAL);
    for (let index = 0; index < count; index++) {
      const result = libc.sendmsg(fd, this.#headers.bytes, index * mmsghdr.size, C.MSG_NOSIGNAL);
      if (result < 0) return this.#stop(index, result);
    }
    return count;
  }

  /** How many messages came. `recvmmsg` leaves an error after the first for the next call. */
  receive(fd: number, count: number): number {
    if (!holds(this.data, 0, this.#size)) return -E.EFAULT;
    this.stoppedBy = 0;
    if (this.#atOnce) return libc.recvmmsg(fd, this.#headers.bytes, 0, count, 0, 0);
    for (let index = 0; index < count; index++) {
      const result = libc.recvmsg(fd, this.#headers.bytes, index * mmsghdr.size, 0);
      if (result < 0) return this.#stop(index, result);
      this.#headers.set(mmsghdr.msg_len, result, index * mmsghdr.size);
    }
    return count;
  }

  length(index: number): number {
    return this.#headers.get(mmsghdr.msg_len, index * mmsghdr.size);
  }

  nameLength(index: number): number {
    return this.#headers.get(msghdr.msg_namelen, index * mmsghdr.size);
  }

  truncated(index: number): boolean {
    return (this.#headers.get(msghdr.msg_flags, index * mmsghdr.size) & C.MSG_TRUNC) !== 0;
  }

  /** The length of the datagrams that a received message was put together from, or 0 if it is just one. */
  segment(index: number): number {
    const controls = this.#controls;
    const end = index * CONTROL_SIZE + this.#headers.get(msghdr.msg_controllen, index * mmsghdr.size);
    for (let at = index * CONTROL_SIZE; at + cmsghdr.size <= end; at += controls.get(cmsghdr.cmsg_len, at) + 7 & ~7) {
      if (controls.get(cmsghdr.cmsg_level, at) === C.IPPROTO_UDP && controls.get(cmsghdr.cmsg_type, at) === UDP_GRO) {
        return controls.get(SEGMENT_RECEIVED, at);
      }
    }
    return 0;
  }

  #stop(count: number, error: number): number {
    if (count === 0) return error;
    this.stoppedBy = error;
    return count;
  }

  #prepare(index: number, offset: number, length: number, nameLength: number, controlLength: number): void {
    const headers = this.#headers;
    const base = index * mmsghdr.size;
    this.#vectors.set(iovec.iov_base, this.#dataAddress + offset, index * iovec.size);
    this.#vectors.set(iovec.iov_len, length, index * iovec.size);
    headers.set(msghdr.msg_name, nameLength && this.#namesAddress + index * NAME_SIZE, base);
    headers.set(msghdr.msg_namelen, nameLength, base);
    headers.set(msghdr.msg_control, controlLength && this.#controlsAddress + index * CONTROL_SIZE, base);
    headers.set(msghdr.msg_controllen, controlLength, base);
  }
}
