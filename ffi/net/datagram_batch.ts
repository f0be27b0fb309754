/** Many datagrams a call: `sendmmsg` and `recvmmsg`, or a loop over the same headers where they are missing. */
import { abi, C, E, linux, S } from "../abi/mod.ts";
import { bind, hasSymbol } from "../libc.ts";
import { addressOf, holds, Struct } from "../memory.ts";
import { splitControl } from "./control.ts";
import { SEND_FLAGS } from "./datagram.ts";
import type { Envelope } from "./message.ts";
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
const SMALL_CONTROL_SIZE = 256;
const SEGMENT_SENT = [cmsghdr.size, 2] as const;
const SEGMENT_RECEIVED = [cmsghdr.size, 4] as const;

/** What changes with each message, as indexes of 32-bit words: `Struct` would look at a field's width every time. */
const HEADER_WORDS = mmsghdr.size / 4;
const VECTOR_WORDS = iovec.size / 4;
const NAME_WORDS = NAME_SIZE / 4;
const MSG_NAME = msghdr.msg_name[0] / 4;
const MSG_NAMELEN = msghdr.msg_namelen[0] / 4;
const MSG_CONTROL = msghdr.msg_control[0] / 4;
const MSG_CONTROLLEN = msghdr.msg_controllen[0] / 4;
const MSG_FLAGS = msghdr.msg_flags[0] / 4;
const MSG_LEN = mmsghdr.msg_len[0] / 4;
const IOV_BASE = iovec.iov_base[0] / 4;
const IOV_LEN = iovec.iov_len[0] / 4;

function setAddress(words: Int32Array, at: number, address: number): void {
  words[at] = address;
  words[at + 1] = address / 2 ** 32;
}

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
  readonly #controls: Struct;
  readonly #headerWords: Int32Array;
  readonly #vectorWords: Int32Array;
  readonly #nameWords: Int32Array;
  readonly #dataAddress: number;
  readonly #namesAddress: number;
  readonly #controlsAddress: number;
  readonly #controlSize: number;
  readonly #size: number;
  readonly #atOnce: boolean;

  constructor(
    capacity: number,
    size: number,
    atOnce: boolean = hasSymbol("sendmmsg"),
    controlSize: number = SMALL_CONTROL_SIZE,
  ) {
    this.#controlSize = controlSize;
    this.#size = size;
    this.#atOnce = atOnce;
    this.#headers = new Struct(capacity * mmsghdr.size);
    this.#headerWords = new Int32Array(this.#headers.bytes.buffer);
    this.#vectorWords = new Int32Array(new ArrayBuffer(capacity * iovec.size));
    this.#controls = new Struct(capacity * controlSize);
    this.#dataAddress = addressOf(this.data = new Uint8Array(new ArrayBuffer(size)));
    this.#namesAddress = addressOf(this.names = new Uint8Array(new ArrayBuffer(capacity * NAME_SIZE)));
    this.#controlsAddress = addressOf(this.#controls.bytes);
    this.#nameWords = new Int32Array(this.names.buffer);
    const vectors = addressOf(new Uint8Array(this.#vectorWords.buffer));
    for (let index = 0; index < capacity; index++) {
      this.#headers.set(msghdr.msg_iov, vectors + index * iovec.size, index * mmsghdr.size);
      this.#headers.set(msghdr.msg_iovlen, 1, index * mmsghdr.size);
    }
  }

  /** A `segment` above 0 has the kernel cut the range into datagrams of that length. `control` is further control data. */
  prepareSend(
    index: number,
    offset: number,
    length: number,
    to: Uint8Array | null,
    segment: number,
    control?: Uint8Array,
  ): void {
    const base = index * this.#controlSize;
    const segmentSize = segment > 0 ? cmsghdr.size + 8 : 0;
    this.#prepare(index, offset, length, to ? to.length : 0, segmentSize + (control ? control.length : 0));
    if (to) this.names.set(to, index * NAME_SIZE);
    if (control) this.#controls.bytes.set(control, base + segmentSize);
    if (segment === 0) return;
    this.#controls.set(cmsghdr.cmsg_len, cmsghdr.size + SEGMENT_SENT[1], base);
    this.#controls.set(cmsghdr.cmsg_level, C.IPPROTO_UDP, base);
    this.#controls.set(cmsghdr.cmsg_type, UDP_SEGMENT, base);
    this.#controls.set(SEGMENT_SENT, segment, base);
  }

  prepareReceive(index: number, offset: number, length: number, withControl: boolean): void {
    this.#prepare(index, offset, length, NAME_SIZE, withControl ? this.#controlSize : 0);
  }

  /**
   * How many of the first `count` messages went. `sendmmsg` drops an error after the first: one that lies in the
   * message comes again when that is retried, but a pending one, such as ECONNREFUSED, is lost.
   */
  send(fd: number, count: number): number {
    if (!holds(this.data, 0, this.#size)) return -E.EFAULT;
    this.stoppedBy = 0;
    if (this.#atOnce) return libc.sendmmsg(fd, this.#headers.bytes, 0, count, SEND_FLAGS);
    for (let index = 0; index < count; index++) {
      const result = libc.sendmsg(fd, this.#headers.bytes, index * mmsghdr.size, SEND_FLAGS);
      if (result < 0) return this.#stop(index, result);
    }
    return count;
  }

  /** How many messages came. `recvmmsg` leaves an error after the first for the next call. */
  receive(fd: number, count: number, flags = 0): number {
    if (!holds(this.data, 0, this.#size)) return -E.EFAULT;
    this.stoppedBy = 0;
    if (this.#atOnce) return libc.recvmmsg(fd, this.#headers.bytes, 0, count, flags | C.MSG_DONTWAIT, 0);
    for (let index = 0; index < count; index++) {
      const result = libc.recvmsg(fd, this.#headers.bytes, index * mmsghdr.size, flags | C.MSG_DONTWAIT);
      if (result < 0) return this.#stop(index, result);
      this.#headerWords[index * HEADER_WORDS + MSG_LEN] = result;
    }
    return count;
  }

  length(index: number): number {
    return this.#headerWords[index * HEADER_WORDS + MSG_LEN];
  }

  nameLength(index: number): number {
    return this.#headerWords[index * HEADER_WORDS + MSG_NAMELEN];
  }

  /** True only if a received message has the sender of the one before it. */
  repeatsSender(index: number): boolean {
    const length = this.nameLength(index);
    if (index === 0 || length !== this.nameLength(index - 1)) return false;
    const words = this.#nameWords;
    for (let at = index * NAME_WORDS, end = at + (length + 3 >> 2); at < end; at++) {
      if (words[at] !== words[at - NAME_WORDS]) return false;
    }
    return true;
  }

  truncated(index: number): boolean {
    return (this.#headerWords[index * HEADER_WORDS + MSG_FLAGS] & C.MSG_TRUNC) !== 0;
  }

  /** What came with a received message that had `room` bytes, but for its segment size. The views are good until the next call. */
  envelope(index: number, room: number): Envelope {
    const header = index * HEADER_WORDS;
    const start = index * this.#controlSize;
    const control = this.#controls.bytes.subarray(start, start + this.#headerWords[header + MSG_CONTROLLEN]);
    return {
      length: Math.min(this.length(index), room),
      reported: this.length(index),
      truncated: this.truncated(index),
      name: this.names.subarray(index * NAME_SIZE, index * NAME_SIZE + this.nameLength(index)),
      controls: splitControl(control).filter(({ level, type }) => level !== C.IPPROTO_UDP || type !== UDP_GRO),
      controlTruncated: (this.#headerWords[header + MSG_FLAGS] & C.MSG_CTRUNC) !== 0,
    };
  }

  /** The length of the datagrams that a received message was put together from, or 0 if it is just one. */
  segment(index: number): number {
    const controls = this.#controls;
    const end = index * this.#controlSize + this.#headerWords[index * HEADER_WORDS + MSG_CONTROLLEN];
    for (
      let at = index * this.#controlSize;
      at + cmsghdr.size <= end;
      at += controls.get(cmsghdr.cmsg_len, at) + 7 & ~7
    ) {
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
    const headers = this.#headerWords;
    const base = index * HEADER_WORDS;
    setAddress(this.#vectorWords, index * VECTOR_WORDS + IOV_BASE, this.#dataAddress + offset);
    setAddress(headers, base + MSG_NAME, nameLength && this.#namesAddress + index * NAME_SIZE);
    setAddress(headers, base + MSG_CONTROL, controlLength && this.#controlsAddress + index * this.#controlSize);
    // Where a length has a high word, it stays 0.
    this.#vectorWords[index * VECTOR_WORDS + IOV_LEN] = length;
    headers[base + MSG_NAMELEN] = nameLength;
    headers[base + MSG_CONTROLLEN] = controlLength;
  }
}
