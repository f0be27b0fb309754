/**
 * An io_uring, through `syscall` and `mmap` alone. The kernel is only ever given mapped pages to keep, which no collector
 * can move or free. It needs Linux 5.19.
 */
import { ioUring } from "../abi/io_uring.ts";
import { abi, C, E, S } from "../abi/mod.ts";
import { close } from "../descriptor.ts";
import { bind } from "../libc.ts";
import { allocatePages, freePages, mapFile, type Pages, pagesAt } from "../file/mapping.ts";
import { addressOf, Struct } from "../memory.ts";
import { pollOne, setPollEntry } from "../poller/pollfd.ts";
import { READABLE } from "../poller/types.ts";

const { constants: U, structs } = ioUring;
const { io_uring_params: PARAMS, io_uring_sqe: SQE, io_uring_cqe: CQE, io_uring_buf: BUF } = structs;

const libc = bind({
  syscall: { parameters: [/* number */ "long", "long", "long", "long", "long", "long", "long"] },
});

const ENTRIES = 1024;
/** The kernel picks one of these when bytes arrive, so an idle connection holds none. */
const RECEIVE_BUFFERS = 128;
const RECEIVE_BUFFER_SIZE = 65536;

// The entries are read and written as 32-bit words, at these indexes.
const word = (field: readonly number[]): number => field[0] / 4;
const [SQE_WORDS, CQE_WORDS] = [SQE.size / 4, CQE.size / 4];
const [FD, OFFSET, ADDRESS, LENGTH, FLAGS, ID] = [SQE.fd, SQE.off, SQE.addr, SQE.len, SQE.rw_flags, SQE.user_data].map(
  word,
);
const [CQE_ID, CQE_RESULT, CQE_FLAGS] = [CQE.user_data, CQE.res, CQE.flags].map(word);

// An entry's first word holds `opcode`, `flags` and `ioprio`.
const RECEIVE = U.IORING_OP_RECV | U.IOSQE_BUFFER_SELECT << 8 * SQE.flags[0];
const POLL_FIRST = U.IORING_RECVSEND_POLL_FIRST << 8 * SQE.ioprio[0];

const HALF = 2 ** 32;

/** `data` holds `result` received bytes from `offset` on, during this call only. With none, `offset` is -1. */
export type CompletionListener = (id: number, result: number, data: Uint8Array, offset: number) => void;

const timespec = new Struct(S.timespec.size);
const waitArgument = new Struct(structs.io_uring_getevents_arg.size);

export class Ring {
  readonly #fd: number;
  readonly #mapped: Pages[];
  readonly #rings: Int32Array;
  readonly #sqes: Int32Array;
  readonly #bufferRing: DataView;
  readonly #buffers: Pages;
  readonly #pollEntry = new Struct(S.pollfd.size);
  /** Where the counters and completions lie in `#rings`. */
  readonly #at: Record<"sqHead" | "sqTail" | "cqHead" | "cqTail" | "cqes", number>;
  readonly #cqMask: number;
  /** The completions that are known and not yet reaped. */
  #cqHead = 0;
  #cqTail = 0;
  #bufferTail = 0;

  private constructor(fd: number, params: Struct, mapped: Pages[]) {
    const { io_sqring_offsets: SQ, io_cqring_offsets: CQ } = structs;
    const [sq, cq] = [PARAMS.sq_off[0], PARAMS.cq_off[0]];
    this.#fd = fd;
    this.#mapped = mapped;
    this.#rings = new Int32Array(mapped[0].bytes.buffer);
    this.#sqes = new Int32Array(mapped[1].bytes.buffer);
    this.#bufferRing = new DataView(mapped[2].bytes.buffer);
    this.#buffers = mapped[3];
    this.#at = {
      sqHead: params.get(SQ.head, sq) >> 2,
      sqTail: params.get(SQ.tail, sq) >> 2,
      cqHead: params.get(CQ.head, cq) >> 2,
      cqTail: params.get(CQ.tail, cq) >> 2,
      cqes: params.get(CQ.cqes, cq) >> 2,
    };
    this.#cqMask = params.get(PARAMS.cq_entries) - 1;
    for (let slot = 0; slot < ENTRIES; slot++) this.#rings[(params.get(SQ.array, sq) >> 2) + slot] = slot;
    for (let id = 0; id < RECEIVE_BUFFERS; id++) this.#provide(id);
    setPollEntry(this.#pollEntry, 0, fd, READABLE);
  }

  /** Fails, with nothing left open, where the kernel is too old or a sandbox refuses. */
  static open(): Ring | number {
    if (abi.os !== "linux") return -E.ENOSYS;
    const params = new Struct(PARAMS.size);
    params.set(PARAMS.flags, U.IORING_SETUP_SUBMIT_ALL | U.IORING_SETUP_COOP_TASKRUN);
    const fd = libc.syscall(U.__NR_io_uring_setup, ENTRIES, addressOf(params.bytes), 0, 0, 0, 0);
    if (fd < 0) return fd;
    // One mapping holds both rings, with the array of submission indexes last.
    const ringsSize = params.get(structs.io_sqring_offsets.array, PARAMS.sq_off[0]) + 4 * ENTRIES;
    const attempts = [
      pagesAt(mapFile(fd, 0, ringsSize, true, true), ringsSize),
      pagesAt(mapFile(fd, U.IORING_OFF_SQES, ENTRIES * SQE.size, true, true), ENTRIES * SQE.size),
      allocatePages(RECEIVE_BUFFERS * BUF.size),
      allocatePages(RECEIVE_BUFFERS * RECEIVE_BUFFER_SIZE),
    ];
    const mapped = attempts.filter((attempt) => typeof attempt !== "number");
    const result = attempts.find((attempt) => typeof attempt === "number") ?? registerBuffers(fd, mapped[2]);
    if (result === 0) return new Ring(fd, params, mapped);
    mapped.forEach(freePages);
    close(fd);
    return result;
  }

  /** Whether `enter` must be called before anything more can be queued. */
  isFull(): boolean {
    return this.#queued() === ENTRIES;
  }

  /** Receives into one of the ring's buffers. `likelyEmpty` spares the kernel a first attempt. */
  receive(id: number, fd: number, length: number, likelyEmpty: boolean): void {
    this.#queue(likelyEmpty ? RECEIVE | POLL_FIRST : RECEIVE, id, fd, 0, Math.min(length, RECEIVE_BUFFER_SIZE), 0, 0);
  }

  send(id: number, fd: number, address: number, length: number): void {
    this.#queue(U.IORING_OP_SEND, id, fd, address, length, C.MSG_NOSIGNAL, 0);
  }

  transferFile(id: number, reading: boolean, fd: number, { address, bytes }: Pages, position: number): void {
    this.#queue(reading ? U.IORING_OP_READ : U.IORING_OP_WRITE, id, fd, address, bytes.length, 0, position);
  }

  /** Completes when the descriptor is READABLE or WRITABLE. */
  poll(id: number, fd: number, interest: number): void {
    this.#queue(U.IORING_OP_POLL_ADD, id, fd, 0, 0, interest === READABLE ? C.POLLIN : C.POLLOUT, 0);
  }

  /** The operation then completes, with -ECANCELED unless it was too late. The request itself completes as id 0. */
  cancel(id: number): void {
    this.#queue(U.IORING_OP_ASYNC_CANCEL, 0, -1, id, 0, 0, 0);
  }

  cancelAll(): void {
    this.#queue(U.IORING_OP_ASYNC_CANCEL, 0, -1, 0, 0, U.IORING_ASYNC_CANCEL_ANY, 0);
  }

  /** Submits what is queued, and waits up to `timeout` milliseconds, less than 1000, for a completion. */
  enter(timeout: number): number {
    let result;
    // A shortage is waited out: an entry left in the queue could outlive its descriptor, and reach the number's heir.
    while ((result = this.#enter(timeout)) === -E.EAGAIN || result === -E.ENOMEM) pollOne(-1, 0, -1, 1);
    // EBUSY asks for completions to be reaped first, which the caller does next.
    return result === -U.ETIME || result === -E.EINTR || result === -E.EBUSY ? 0 : result;
  }

  #enter(timeout: number): number {
    timespec.set(S.timespec.tv_nsec, timeout * 1e6);
    waitArgument.set(structs.io_uring_getevents_arg.ts, addressOf(timespec.bytes));
    const flags = U.IORING_ENTER_GETEVENTS | U.IORING_ENTER_EXT_ARG;
    const { bytes } = waitArgument;
    const least = timeout > 0 ? 1 : 0;
    return libc.syscall(
      U.__NR_io_uring_enter,
      this.#fd,
      this.#queued(),
      least,
      flags,
      addressOf(bytes),
      bytes.length,
    );
  }

  /** Passes on the oldest completion, if there is one. The caller goes on until there is none. */
  reap(listener: CompletionListener): boolean {
    const rings = this.#rings;
    if (this.#cqHead === this.#cqTail) {
      // Atomic, because the kernel's workers post completions from other cores.
      Atomics.store(rings, this.#at.cqHead, this.#cqHead);
      this.#cqTail = Atomics.load(rings, this.#at.cqTail);
      if (this.#cqHead === this.#cqTail) return false;
    }
    const base = this.#at.cqes + (this.#cqHead & this.#cqMask) * CQE_WORDS;
    const flags = rings[base + CQE_FLAGS];
    const buffer = flags >>> U.IORING_CQE_BUFFER_SHIFT;
    this.#cqHead = this.#cqHead + 1 | 0;
    const offset = flags & U.IORING_CQE_F_BUFFER ? buffer * RECEIVE_BUFFER_SIZE : -1;
    listener(rings[base + CQE_ID], rings[base + CQE_RESULT], this.#buffers.bytes, offset);
    if (offset >= 0) this.#provide(buffer);
    return true;
  }

  /** Submits, and returns a `struct pollfd` that is ready when there is something to reap. */
  flush(): Uint8Array {
    if (this.#queued() > 0) this.enter(0);
    return this.#pollEntry.bytes;
  }

  /** Every operation must have completed. The ring cannot be used afterwards. */
  close(): void {
    close(this.#fd);
    this.#mapped.forEach(freePages);
  }

  #queued(): number {
    return this.#rings[this.#at.sqTail] - this.#rings[this.#at.sqHead] | 0;
  }

  /** Needs no barrier: the kernel looks at the entries only when this thread calls `enter`. */
  #queue(head: number, id: number, fd: number, address: number, length: number, flags: number, offset: number): void {
    const sqes = this.#sqes;
    const base = (this.#rings[this.#at.sqTail]++ & ENTRIES - 1) * SQE_WORDS;
    sqes[base] = head;
    sqes[base + FD] = fd;
    sqes[base + OFFSET] = offset;
    sqes[base + OFFSET + 1] = offset / HALF;
    sqes[base + ADDRESS] = address;
    sqes[base + ADDRESS + 1] = address / HALF;
    sqes[base + LENGTH] = length;
    sqes[base + FLAGS] = flags;
    sqes[base + ID] = id;
  }

  #provide(id: number): void {
    const entries = this.#bufferRing;
    const base = (this.#bufferTail & RECEIVE_BUFFERS - 1) * BUF.size;
    const address = this.#buffers.address + id * RECEIVE_BUFFER_SIZE;
    entries.setUint32(base + BUF.addr[0], address, true);
    entries.setUint32(base + BUF.addr[0] + 4, address / HALF, true);
    entries.setUint32(base + BUF.len[0], RECEIVE_BUFFER_SIZE, true);
    entries.setUint16(base + BUF.bid[0], id, true);
    // The tail is kept in the first entry's spare member.
    entries.setUint16(BUF.resv[0], this.#bufferTail = this.#bufferTail + 1 & 0xffff, true);
  }
}

const registration = new Struct(structs.io_uring_buf_reg.size);

function registerBuffers(fd: number, entries: Pages): number {
  registration.set(structs.io_uring_buf_reg.ring_addr, entries.address);
  registration.set(structs.io_uring_buf_reg.ring_entries, RECEIVE_BUFFERS);
  return libc.syscall(
    U.__NR_io_uring_register,
    fd,
    U.IORING_REGISTER_PBUF_RING,
    addressOf(registration.bytes),
    1,
    0,
    0,
  );
}
