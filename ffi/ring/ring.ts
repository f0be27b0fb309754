/**
 * An io_uring, through `syscall` and `mmap` alone. It needs Linux 5.19.
 *
 * No operation on a peer's socket ever waits in it: one that did could move to a kernel worker, where a cancellation
 * may miss it, and would hold its port after the process has gone.
 */
import { ioUring } from "../abi/io_uring.ts";
import { abi, C, E } from "../abi/mod.ts";
import { close } from "../descriptor.ts";
import { freePages, mapFile, type Pages, pagesAt } from "../file/mapping.ts";
import { bind } from "../libc.ts";
import { addressOf, Struct } from "../memory.ts";

const { constants: U, structs } = ioUring;
const { io_uring_params: PARAMS, io_uring_sqe: SQE, io_uring_cqe: CQE } = structs;

const libc = bind({
  syscall: { parameters: [/* number */ "long", "long", "long", "long", "long", "long", "long"] },
});

/** The completion queue is twice as long, so it cannot overflow while fewer than this many operations wait. */
export const RING_ENTRIES = 256;

/** The result of a request that the kernel would not take. It has had no effect. */
export const NOT_SUBMITTED = -E.ENOSYS;

/** Why `io_uring_enter` may fail now and work later. */
const PASSING_ERRORS: number[] = [E.EAGAIN, E.ENOMEM, E.EBUSY, E.EINTR];

// The entries are read and written as 32-bit words, at these indexes.
const word = (field: readonly number[]): number => field[0] / 4;
const SQE_WORDS = SQE.size / 4;
const CQE_WORDS = CQE.size / 4;
const FD = word(SQE.fd);
const OFFSET = word(SQE.off);
const ADDRESS = word(SQE.addr);
const LENGTH = word(SQE.len);
const FLAGS = word(SQE.rw_flags);
const ID = word(SQE.user_data);
const CQE_ID = word(CQE.user_data);
const CQE_RESULT = word(CQE.res);

/** An entry's first word holds its opcode and its flags. */
const head = (opcode: number, flags: number): number => opcode | flags << 8 * SQE.flags[0];
const LINKED_POLL = head(U.IORING_OP_POLL_ADD, U.IOSQE_IO_HARDLINK | U.IOSQE_CQE_SKIP_SUCCESS);
const SIGNAL = head(U.IORING_OP_SEND, U.IOSQE_FIXED_FILE | U.IOSQE_CQE_SKIP_SUCCESS);

// The ids of entries that have no request.
const IGNORED_ID = 0;
const SIGNAL_ID = 1;

const HALF = 2 ** 32;

export interface RingRequest {
  /** Called once, with a count or -errno. It must not throw or use the ring. */
  complete(result: number): void;
}

export class Ring {
  /** Readable while there are completions to reap. */
  readonly fd: number;
  /** Whether a sandbox has begun to refuse the ring. What was submitted before still completes. */
  refused = false;
  readonly #mapped: Pages[];
  readonly #rings: Int32Array;
  readonly #sqes: Int32Array;
  /** Where the counters and completions lie in `#rings`. */
  readonly #at: Record<"sqHead" | "sqTail" | "cqHead" | "cqTail" | "cqes", number>;
  readonly #cqMask: number;
  /** By id. */
  readonly #requests: (RingRequest | undefined)[] = [undefined, undefined];
  readonly #freeIds: number[] = [];
  #signalFailed = false;

  private constructor(fd: number, params: Struct, mapped: Pages[]) {
    const { io_sqring_offsets: SQ, io_cqring_offsets: CQ } = structs;
    const [sq, cq] = [PARAMS.sq_off[0], PARAMS.cq_off[0]];
    this.fd = fd;
    this.#mapped = mapped;
    this.#rings = new Int32Array(mapped[0].bytes.buffer);
    this.#sqes = new Int32Array(mapped[1].bytes.buffer);
    this.#at = {
      sqHead: params.get(SQ.head, sq) >> 2,
      sqTail: params.get(SQ.tail, sq) >> 2,
      cqHead: params.get(CQ.head, cq) >> 2,
      cqTail: params.get(CQ.tail, cq) >> 2,
      cqes: params.get(CQ.cqes, cq) >> 2,
    };
    this.#cqMask = params.get(PARAMS.cq_entries) - 1;
    const array = params.get(SQ.array, sq) >> 2;
    for (let slot = 0; slot < RING_ENTRIES; slot++) this.#rings[array + slot] = slot;
  }

  /** Fails, with nothing left open, where the kernel is too old or a sandbox refuses. */
  static open(): Ring | number {
    if (abi.os !== "linux") return -E.ENOSYS;
    const params = new Struct(PARAMS.size);
    params.set(PARAMS.flags, U.IORING_SETUP_SUBMIT_ALL | U.IORING_SETUP_COOP_TASKRUN);
    const fd = libc.syscall(U.__NR_io_uring_setup, RING_ENTRIES, addressOf(params.bytes), 0, 0, 0, 0);
    if (fd < 0) return fd;
    // One mapping holds both rings, with the array of submission indexes last.
    const ringsSize = params.get(structs.io_sqring_offsets.array, PARAMS.sq_off[0]) + 4 * RING_ENTRIES;
    const entriesSize = RING_ENTRIES * SQE.size;
    const attempts = [
      pagesAt(mapFile(fd, 0, ringsSize, true, true), ringsSize),
      pagesAt(mapFile(fd, U.IORING_OFF_SQES, entriesSize, true, true), entriesSize),
    ];
    const mapped = attempts.filter((attempt) => typeof attempt !== "number");
    // A sandbox may allow the setup and refuse the use.
    const result = attempts.find((attempt) => typeof attempt === "number") ?? enter(fd, 0);
    if (result === 0) return new Ring(fd, params, mapped);
    mapped.forEach(freePages);
    close(fd);
    return result;
  }

  /** A receive that does not wait. It has completed when `submit` returns, so the memory need last only until then. */
  receive(request: RingRequest, fd: number, address: number, length: number): void {
    this.#queue(U.IORING_OP_RECV, this.#enlist(request), fd, address, length, C.MSG_DONTWAIT, 0);
  }

  /** The memory must stay mapped until the request completes. Returns an id for `cancel`. */
  transfer(request: RingRequest, reading: boolean, fd: number, address: number, length: number, at: number): number {
    const id = this.#enlist(request);
    this.#queue(reading ? U.IORING_OP_READ : U.IORING_OP_WRITE, id, fd, address, length, 0, at);
    return id;
  }

  /** Asks the kernel to give a request up. It still completes, perhaps with -ECANCELED or -EINTR. */
  cancel(id: number): void {
    this.#queue(U.IORING_OP_ASYNC_CANCEL, IGNORED_ID, -1, id, 0, 0, 0);
  }

  /** Gives the ring its own hold on the socket that `signalWhenReadable` sends to. A number could be reused. */
  registerSignalSocket(fd: number): number {
    const fds = new Struct(4);
    fds.view.setInt32(0, fd, true);
    return libc.syscall(U.__NR_io_uring_register, this.fd, U.IORING_REGISTER_FILES, addressOf(fds.bytes), 1, 0, 0);
  }

  /** Has the kernel send one byte to the registered socket once `fd` is readable. Returns whether it will. */
  signalWhenReadable(fd: number): boolean {
    this.#signalFailed = false;
    this.#queue(LINKED_POLL, SIGNAL_ID, fd, 0, 0, C.POLLIN, 0);
    this.#queue(SIGNAL, SIGNAL_ID, 0, this.#mapped[1].address, 1, C.MSG_DONTWAIT | C.MSG_NOSIGNAL, 0);
    this.submit();
    return !this.#signalFailed;
  }

  /** Hands the queued entries, at most RING_ENTRIES, to the kernel, and reaps. */
  submit(): void {
    const rings = this.#rings;
    const { sqHead, sqTail } = this.#at;
    const result = enter(this.fd, rings[sqTail] - rings[sqHead] | 0);
    if (result < 0 && !PASSING_ERRORS.includes(-result)) this.refused = true;
    // What the kernel left is taken back: it could outlive its descriptor, and reach the number's heir.
    const end = rings[sqTail];
    rings[sqTail] = rings[sqHead];
    for (let at = rings[sqHead]; at !== end; at = at + 1 | 0) {
      this.#complete(this.#sqes[(at & RING_ENTRIES - 1) * SQE_WORDS + ID], NOT_SUBMITTED);
    }
    this.reap();
  }

  /** Completes the requests that have ended. */
  reap(): void {
    const rings = this.#rings;
    const { cqHead, cqTail, cqes } = this.#at;
    // An acquire load and a release store, because the kernel may post completions from another core.
    const end = Atomics.load(rings, cqTail);
    for (let at = rings[cqHead]; at !== end; at = at + 1 | 0) {
      const base = cqes + (at & this.#cqMask) * CQE_WORDS;
      this.#complete(rings[base + CQE_ID], rings[base + CQE_RESULT]);
    }
    Atomics.store(rings, cqHead, end);
  }

  /** Every request must have completed. The ring cannot be used afterwards. */
  close(): void {
    close(this.fd);
    this.#mapped.forEach(freePages);
  }

  #enlist(request: RingRequest): number {
    const id = this.#freeIds.pop() ?? this.#requests.length;
    this.#requests[id] = request;
    return id;
  }

  #complete(id: number, result: number): void {
    const request = this.#requests[id];
    if (id === SIGNAL_ID) this.#signalFailed = true;
    if (!request) return;
    this.#requests[id] = undefined;
    this.#freeIds.push(id);
    request.complete(result);
  }

  /** Needs no barrier: the kernel looks at the entries only when this thread calls `enter`. */
  #queue(head: number, id: number, fd: number, address: number, length: number, flags: number, offset: number): void {
    const sqes = this.#sqes;
    const base = (this.#rings[this.#at.sqTail]++ & RING_ENTRIES - 1) * SQE_WORDS;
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
}

function enter(fd: number, count: number): number {
  return libc.syscall(U.__NR_io_uring_enter, fd, count, 0, 0, 0, 0);
}
