/**
 * An io_uring with one job: to send a byte to a socket once a descriptor is readable. It is used through `syscall` and
 * `mmap` alone, and needs Linux 5.19. It is never given a channel's descriptor or a caller's memory.
 */
import { ioUring } from "../abi/io_uring.ts";
import { C, E } from "../abi/mod.ts";
import { close } from "../descriptor.ts";
import { mapFile, unmap } from "../file/mapping.ts";
import { bind } from "../libc.ts";
import { addressOf, Struct, viewOf } from "../memory.ts";

const { constants: U, structs } = ioUring;
const { io_uring_params: PARAMS, io_uring_sqe: SQE, io_sqring_offsets: SQ, io_cqring_offsets: CQ } = structs;

const libc = bind({
  syscall: { parameters: [/* number */ "long", "long", "long", "long", "long", "long", "long"] },
});

/** The poll, and the send that is linked to it. */
const ENTRIES = 2;
const ENTRIES_SIZE = ENTRIES * SQE.size;

export class Ring {
  readonly #fd: number;
  /** The address and the length of each mapping. */
  readonly #mappings: [number, number][] = [];
  /** The counters of both queues, and the indexes of those that are used. */
  #words: Int32Array = new Int32Array(0);
  readonly #submissionTail: number;
  readonly #completionTail: number;

  private constructor(fd: number, params: Struct) {
    this.#fd = fd;
    this.#submissionTail = params.get(SQ.tail, PARAMS.sq_off[0]) >> 2;
    this.#completionTail = params.get(CQ.tail, PARAMS.cq_off[0]) >> 2;
  }

  /**
   * A ring that watches `watched` and sends to `socket`. It takes its own hold on `socket`, which the caller may close.
   * Fails, with nothing left open, where the kernel is too old or a sandbox refuses.
   */
  static open(watched: number, socket: number): Ring | number {
    const params = new Struct(PARAMS.size);
    params.set(PARAMS.flags, U.IORING_SETUP_SUBMIT_ALL | U.IORING_SETUP_COOP_TASKRUN);
    const fd = libc.syscall(U.__NR_io_uring_setup, ENTRIES, addressOf(params.bytes), 0, 0, 0, 0);
    if (fd < 0) return fd;
    const ring = new Ring(fd, params);
    // A sandbox may allow the setup and refuse the use.
    const result = ring.#enter(0) || ring.#register(socket) || ring.#prepare(params, watched);
    if (result === 0) return ring;
    ring.close();
    return result;
  }

  /** Has the kernel send one byte once the descriptor is readable. After a failure the ring is of no more use. */
  arm(): number {
    this.#words[this.#submissionTail] += ENTRIES;
    const result = this.#enter(ENTRIES);
    if (result < 0) return result;
    // Only an entry that has failed posts a completion.
    return result === ENTRIES && Atomics.load(this.#words, this.#completionTail) === 0 ? 0 : -E.ECANCELED;
  }

  close(): void {
    close(this.#fd);
    for (const [address, length] of this.#mappings) unmap(address, length);
  }

  #enter(count: number): number {
    return libc.syscall(U.__NR_io_uring_enter, this.#fd, count, 0, 0, 0, 0);
  }

  /** The send names the socket by its index here, because by the time that it runs, a number could have been reused. */
  #register(socket: number): number {
    const fds = new Struct(4);
    fds.view.setInt32(0, socket, true);
    return libc.syscall(U.__NR_io_uring_register, this.#fd, U.IORING_REGISTER_FILES, addressOf(fds.bytes), 1, 0, 0);
  }

  /** Maps the queues and writes the two entries, which every `arm` submits again as they are. */
  #prepare(params: Struct, watched: number): number {
    // One mapping holds both queues, with the array of submission indexes last.
    const indexes = params.get(SQ.array, PARAMS.sq_off[0]);
    const queuesSize = indexes + 4 * ENTRIES;
    const queuesAt = this.#map(0, queuesSize);
    const entriesAt = queuesAt < 0 ? queuesAt : this.#map(U.IORING_OFF_SQES, ENTRIES_SIZE);
    if (entriesAt < 0) return entriesAt;
    this.#words = new Int32Array(viewOf(queuesAt, queuesSize));
    this.#words.set([0, 1], indexes >> 2);

    const entries = new Struct(new Uint8Array(viewOf(entriesAt, ENTRIES_SIZE)));
    entries.set(SQE.opcode, U.IORING_OP_POLL_ADD);
    entries.set(SQE.flags, U.IOSQE_IO_HARDLINK | U.IOSQE_CQE_SKIP_SUCCESS);
    entries.set(SQE.fd, watched);
    entries.set(SQE.rw_flags, C.POLLIN);
    entries.set(SQE.opcode, U.IORING_OP_SEND, SQE.size);
    entries.set(SQE.flags, U.IOSQE_FIXED_FILE | U.IOSQE_CQE_SKIP_SUCCESS, SQE.size);
    // Any byte will do.
    entries.set(SQE.addr, entriesAt, SQE.size);
    entries.set(SQE.len, 1, SQE.size);
    entries.set(SQE.rw_flags, C.MSG_DONTWAIT | C.MSG_NOSIGNAL, SQE.size);
    return 0;
  }

  #map(offset: number, length: number): number {
    const address = mapFile(this.#fd, offset, length, true, true);
    if (address >= 0) this.#mappings.push([address, length]);
    return address;
  }
}
