import { abi, E } from "../../ffi/abi/mod.ts";
import { errnoName } from "../../ffi/errno.ts";
import { type Direction, transferInPool } from "../../ffi/file/background.ts";
import { hasPositions } from "../../ffi/file/file.ts";
import { readCached } from "../../ffi/file/page_cache.ts";
import { allocateBlock, type Block, freeBlock } from "../../ffi/heap.ts";
import { debug } from "../../ffi/runtime/debug.ts";
import { park } from "../../spi/support/park.ts";
import { checked, systemError } from "../../spi/support/system_error.ts";
import { READABLE, WRITABLE } from "../descriptor/descriptor.ts";
import { whenPolled } from "../loop/operation.ts";
import type { OpenFile } from "./open_file.ts";

/** A turn of the event loop may hold 16 reads that are made at once, and they must not take long together. */
const LONGEST_CACHED_READ = 1 << 20;

/**
 * The transfers of an asynchronous file channel. A read that the page cache can serve is made at once. Anything else may
 * wait for a device or for the file's lock, so it goes to the runtime's thread pool. The pool gets a copy of the bytes,
 * because the caller may reuse its buffer as soon as an abort or a close has failed the call.
 */
export class BackgroundFile {
  readonly #channel: object;
  readonly #file: OpenFile;
  #triesCache: boolean;
  /** Whether it is a device such as /dev/kmsg, on which a transfer can wait for ever. */
  readonly #mayStall: boolean;
  /** The last transfer of such a device in each direction. */
  readonly #last: Partial<Record<Direction, Promise<unknown>>> = {};

  constructor(channel: object, file: OpenFile) {
    const isStorage = file.kind === "file" || file.kind === "block device";
    this.#channel = channel;
    this.#file = file;
    this.#triesCache = isStorage && abi.os === "linux" && file.blockSize === 0;
    this.#mayStall = !isStorage;
  }

  /** The count, which is short only at the end of the file; or undefined if the read has to wait. */
  readNow(bytes: Uint8Array, offset: number, length: number, position: number): number | undefined {
    if (!this.#triesCache || length > LONGEST_CACHED_READ) return undefined;
    const count = readCached(this.#file.fd, bytes, offset, length, position);
    if (count >= 0) return count === length || position + count >= this.#file.size() ? count : undefined;
    if (count === -E.EAGAIN) return undefined;
    debug(`reads a file only on the thread pool, because it cannot ask the page cache (${errnoName(-count)})`);
    this.#triesCache = false;
    return undefined;
  }

  /** Gives what it has read to `receive`, which must not keep the array. */
  async read(
    length: number,
    position: number,
    abandoned: AbortSignal,
    receive: (bytes: Uint8Array) => void,
  ): Promise<void> {
    const block = this.#allocate(length);
    try {
      receive(block.bytes.subarray(0, await this.#transfer("read", block, position, abandoned)));
    } finally {
      freeBlock(block);
    }
  }

  /** Copies `source` before it returns, and resolves to the count. */
  async write(source: Uint8Array, position: number, abandoned: AbortSignal): Promise<number> {
    const block = this.#allocate(source.length);
    try {
      block.bytes.set(source);
      return await this.#transfer("write", block, position, abandoned);
    } finally {
      freeBlock(block);
    }
  }

  #allocate(length: number): Block {
    // Direct I/O needs an address that is aligned to the block size, and no device asks for more than this.
    const block = allocateBlock(length, this.#file.blockSize > 0 ? 4096 : undefined);
    if (typeof block === "number") throw systemError(block, "posix_memalign", this.#file.name);
    return block;
  }

  /**
   * A call in the pool cannot be cancelled, and keeps the process alive. So a device that may stall is asked only when it
   * is ready, and for one transfer at a time.
   */
  #transfer(direction: Direction, block: Block, position: number, abandoned: AbortSignal): Promise<number> {
    if (!this.#mayStall) return this.#inPool(direction, block, position);
    const interest = direction === "read" ? READABLE : WRITABLE;
    const run = async () => {
      abandoned.throwIfAborted();
      // A FIFO or a terminal fails at once, as in Java.
      if (this.#file.kind === "pipe" || !hasPositions(this.#file.get())) return this.#countOf(-E.ESPIPE, direction);
      if (!park(this.#file.get(), interest, 0)) await whenPolled(this.#channel, interest, abandoned);
      return await this.#inPool(direction, block, position);
    };
    return this.#last[direction] = this.#last[direction]?.then(run, run) ?? run();
  }

  async #inPool(direction: Direction, block: Block, position: number): Promise<number> {
    return this.#countOf(await this.#file.lend((fd) => transferInPool(direction, fd, block, position)), direction);
  }

  #countOf(result: number, direction: Direction): number {
    return checked(result, direction === "read" ? "pread" : "pwrite", this.#file.name);
  }
}
