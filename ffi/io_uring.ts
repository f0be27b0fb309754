/**
 * An io_uring, through `syscall` and `mmap` alone. The kernel is only ever given memory that the ring mapped itself,
 * which no collector can move or free. It needs Linux 5.19.
 */
import { ioUring } from "./abi/io_uring.ts";
import { abi, C, E, S } from "./abi/mod.ts";
import { close } from "./descriptor.ts";
import { bind } from "./libc.ts";
import { mapFile, unmap } from "./mapping.ts";
import { addressOf, Struct, viewOf } from "./memory.ts";
import { setPollEntry } from "./poll.ts";
import { READABLE } from "./poller/types.ts";

const { constants: U, structs } = ioUring;
const { io_uring_params: PARAMS, io_uring_sqe: SQE, io_uring_cqe: CQE, io_uring_buf: BUF } = structs;

const libc = bind({
  syscall: { parameters: [/* number */ "long", "long", "long", "long", "long", "long", "long"] },
  mmap: {
    parameters: [/* addr */ "long", /* length */ "long", /* prot */ "int", /* flags */ "int", "int", "long"],
    result: "long",
  },
});

const ENTRIES = 1024;
/** The kernel picks one of these when bytes arrive, so an idle connection holds none. */
const RECEIVE_BUFFERS = 128;
export const RECEIVE_BUFFER_SIZE = 65536;

/** Native memory for the kernel to read or fill. */
export interface Pages {
  readonly address: number;
  readonly bytes: Uint8Array;
}

function pagesAt(address: number, length: number): Pages | number {
  return address < 0 ? address : { address, bytes: new Uint8Array(viewOf(address, length)) };
}

export function allocatePages(length: number): Pages | number {
  return pagesAt(libc.mmap(0, length, C.PROT_READ | C.PROT_WRITE, C.MAP_PRIVATE | C.MAP_ANON, -1, 0), length);
}

export function freePages({ address, bytes }: Pages): void {
  unmap(address, bytes.length);
}

/** `data` holds `result` received bytes from `offset` on, during this call only. */
export type CompletionListener = (id: number, result: number, data: Uint8Array, offset: number) => void;

const timespec = new Struct(S.timespec.size);
const waitArgument = new Struct(structs.io_uring_getevents_arg.size);

export class Ring {
  readonly #fd: number;
  readonly #mapped: Pages[];
  readonly #rings: Struct;
  readonly #sqes: Struct;
  readonly #bufferRing: Struct;
  readonly #buffers: Pages;
  /** Where the counters and completions lie in `#rings`. */
  readonly #at: Record<"sqHead" | "sqTail" | "cqHead" | "cqTail" | "cqes", number>;
  readonly #cqMask: number;
  #bufferTail = 0;

  private constructor(fd: number, params: Struct, mapped: Pages[]) {
    const { io_sqring_offsets: SQ, io_cqring_offsets: CQ } = structs;
    const [sq, cq] = [PARAMS.sq_off[0], PARAMS.cq_off[0]];
    this.#fd = fd;
    this.#mapped = mapped;
    [this.#rings, this.#sqes, this.#bufferRing] = mapped.map(({ bytes }) => new Struct(bytes));
    this.#buffers = mapped[3];
    this.#at = {
      sqHead: params.get(SQ.head, sq),
      sqTail: params.get(SQ.tail, sq),
      cqHead: params.get(CQ.head, cq),
      cqTail: params.get(CQ.tail, cq),
      cqes: params.get(CQ.cqes, cq),
    };
    this.#cqMask = params.get(PARAMS.cq_entries) - 1;
    for (let slot = 0; slot < ENTRIES; slot++) {
      this.#rings.view.setInt32(params.get(SQ.array, sq) + 4 * slot, slot, true);
    }
    for (let id = 0; id < RECEIVE_BUFFERS; id++) this.#provide(id);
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
    let result = attempts.find((attempt) => typeof attempt === "number");
    if (result === undefined) {
      const { size, ring_addr, ring_entries } = structs.io_uring_buf_reg;
      const registration = new Struct(size);
      registration.set(ring_addr, mapped[2].address);
      registration.set(ring_entries, RECEIVE_BUFFERS);
      result = libc.syscall(
        U.__NR_io_uring_register,
        fd,
        U.IORING_REGISTER_PBUF_RING,
        addressOf(registration.bytes),
        1,
        0,
        0,
      );
      // Reading it afterwards also keeps it alive during the call.
      if (result === 0 && registration.get(ring_entries) === RECEIVE_BUFFERS) return new Ring(fd, params, mapped);
    }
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
    const base = this.#queue(U.IORING_OP_RECV, id, fd, 0, Math.min(length, RECEIVE_BUFFER_SIZE), 0);
    this.#sqes.set(SQE.flags, U.IOSQE_BUFFER_SELECT, base);
    if (likelyEmpty) this.#sqes.set(SQE.ioprio, U.IORING_RECVSEND_POLL_FIRST, base);
  }

  send(id: number, fd: number, address: number, length: number): void {
    this.#queue(U.IORING_OP_SEND, id, fd, address, length, C.MSG_NOSIGNAL);
  }

  transferFile(id: number, reading: boolean, fd: number, { address, bytes }: Pages, position: number): void {
    const base = this.#queue(reading ? U.IORING_OP_READ : U.IORING_OP_WRITE, id, fd, address, bytes.length, 0);
    this.#sqes.set(SQE.off, position, base);
  }

  /** Completes when the descriptor is READABLE or WRITABLE. */
  poll(id: number, fd: number, interest: number): void {
    this.#queue(U.IORING_OP_POLL_ADD, id, fd, 0, 0, interest === READABLE ? C.POLLIN : C.POLLOUT);
  }

  /** The operation then completes, with -ECANCELED unless it was too late. The request itself completes as id 0. */
  cancel(id: number): void {
    this.#queue(U.IORING_OP_ASYNC_CANCEL, 0, -1, id, 0, 0);
  }

  /** Submits what is queued, and waits up to `timeout` milliseconds, less than 1000, for a completion. */
  enter(timeout: number): number {
    timespec.set(S.timespec.tv_nsec, timeout * 1e6);
    waitArgument.set(structs.io_uring_getevents_arg.ts, addressOf(timespec.bytes));
    const flags = U.IORING_ENTER_GETEVENTS | U.IORING_ENTER_EXT_ARG;
    const { bytes } = waitArgument;
    const result = libc.syscall(
      U.__NR_io_uring_enter,
      this.#fd,
      this.#queued(),
      timeout > 0 ? 1 : 0,
      flags,
      addressOf(bytes),
      bytes.length,
    );
    // EBUSY asks for completions to be reaped first, which the caller does next.
    return result === -U.ETIME || result === -E.EINTR || result === -E.EBUSY ? 0 : result;
  }

  /** Passes on the oldest completion, if there is one. */
  reap(listener: CompletionListener): boolean {
    const rings = this.#rings;
    const head = rings.view.getInt32(this.#at.cqHead, true);
    if (head === rings.view.getInt32(this.#at.cqTail, true)) return false;
    const base = this.#at.cqes + (head & this.#cqMask) * CQE.size;
    const id = rings.get(CQE.user_data, base);
    const result = rings.get(CQE.res, base);
    const flags = rings.get(CQE.flags, base);
    rings.view.setInt32(this.#at.cqHead, head + 1, true);
    const buffer = flags >>> U.IORING_CQE_BUFFER_SHIFT;
    listener(id, result, this.#buffers.bytes, buffer * RECEIVE_BUFFER_SIZE);
    if (flags & U.IORING_CQE_F_BUFFER) this.#provide(buffer);
    return true;
  }

  /** Submits, and returns a `struct pollfd` that is ready when there is something to reap. */
  flush(): Uint8Array {
    if (this.#queued() > 0) this.enter(0);
    const entries = new Struct(S.pollfd.size);
    setPollEntry(entries, 0, this.#fd, READABLE);
    return entries.bytes;
  }

  /** Every operation must have completed. The ring cannot be used afterwards. */
  close(): void {
    close(this.#fd);
    this.#mapped.forEach(freePages);
  }

  #queued(): number {
    return this.#rings.view.getInt32(this.#at.sqTail, true) - this.#rings.view.getInt32(this.#at.sqHead, true) | 0;
  }

  /** The kernel looks at the entry only during `enter`, so the caller may still add to it. */
  #queue(opcode: number, id: number, fd: number, address: number, length: number, flags: number): number {
    const sqes = this.#sqes;
    const tail = this.#rings.view.getInt32(this.#at.sqTail, true);
    const base = (tail & ENTRIES - 1) * SQE.size;
    sqes.view.setInt32(base, opcode, true); // Also clears `flags` and `ioprio`.
    sqes.set(SQE.fd, fd, base);
    sqes.set(SQE.off, 0, base);
    sqes.set(SQE.addr, address, base);
    sqes.set(SQE.len, length, base);
    sqes.set(SQE.rw_flags, flags, base);
    sqes.set(SQE.user_data, id, base);
    this.#rings.view.setInt32(this.#at.sqTail, tail + 1, true);
    return base;
  }

  #provide(id: number): void {
    const base = (this.#bufferTail & RECEIVE_BUFFERS - 1) * BUF.size;
    this.#bufferRing.set(BUF.addr, this.#buffers.address + id * RECEIVE_BUFFER_SIZE, base);
    this.#bufferRing.set(BUF.len, RECEIVE_BUFFER_SIZE, base);
    this.#bufferRing.set(BUF.bid, id, base);
    // The tail is kept in the first entry's spare member.
    this.#bufferRing.set(BUF.resv, this.#bufferTail = this.#bufferTail + 1 & 0xffff);
  }
}
