import { PinnedBytes } from "../../ffi/memory.ts";
import { IllegalStateException } from "../../spi/exceptions/mod.ts";
import { Cursor } from "./cursor.ts";

/** Guards memory that can vanish without its array showing it. */
export interface MemoryGuard {
  /** Throws unless the ArrayBuffer can be touched up to `end`. */
  check(end: number): void;
}

/** A system call that takes a descriptor and a range of memory, and returns a count or -errno. */
export type AddressCall = (fd: number, address: number, length: number) => number;

const NO_BYTES = new Uint8Array(0);
const NO_VIEW = new DataView(NO_BYTES.buffer);

/** The bytes behind a ByteBuffer: whether they are still there, and where the kernel finds them. */
export class ByteMemory extends Cursor {
  /** Index 0 is the buffer's index 0. */
  declare readonly bytes: Uint8Array;
  /** The array if its length alone shows that it is alive; else an empty one. */
  declare readonly plain: Uint8Array;
  declare private readonly guard: MemoryGuard | null;
  /** Both are made on first need, because either costs more than the rest of a small buffer. */
  declare dataView: DataView | null;
  declare private pinned: PinnedBytes | null;

  constructor(bytes: Uint8Array, readOnly: boolean, guard: MemoryGuard | null) {
    super(bytes.length, readOnly);
    this.bytes = bytes;
    this.plain = guard ? NO_BYTES : bytes;
    this.guard = guard;
    this.dataView = null;
    this.pinned = null;
  }

  override reach(end: number): void {
    if (this.plain.length < this.capacity || this.guard !== null) this.#ensureAlive(end);
  }

  /** Whether `count` bytes at `index` can be touched with no further check. */
  private holds(index: number, count: number): boolean {
    return typeof index === "number" && index >>> 0 === index && index <= this.limit - count &&
      this.plain.length >= this.capacity;
  }

  override forGet(index: number | undefined, count: number): number {
    const at = index === undefined ? this.position : index;
    if (!this.holds(at, count)) return super.forGet(index, count);
    if (index === undefined) this.position = at + count;
    return at;
  }

  override forPut(absolute: boolean, index: number, count: number): number {
    const at = absolute ? index : this.position;
    if (!this.holds(at, count) || this.readOnly) return super.forPut(absolute, index, count);
    if (!absolute) this.position = at + count;
    return at;
  }

  /** The array, once it is known that it can be touched up to `end`. */
  storage(end: number = this.limit): Uint8Array {
    this.reach(end);
    return this.bytes;
  }

  /** A range of the same bytes, under the same guard. */
  slice(start: number, length: number, readOnly: boolean): ByteMemory {
    return new ByteMemory(this.storage(0).subarray(start, start + length), readOnly, this.guard);
  }

  /** The same bytes, for the wide accessors. */
  view(): DataView {
    return this.dataView ?? this.openView();
  }

  openView(): DataView {
    const bytes = this.storage(0);
    return this.dataView = new DataView(bytes.buffer, bytes.byteOffset, this.capacity);
  }

  /**
   * Gives `call` the address and length of the remaining bytes, and moves the position by the count that it returns.
   * Null for memory that needs the general way's checks. A server's speed hangs on this being small enough to inline.
   */
  fill(call: AddressCall, fd: number): number | null {
    const address = this.address();
    if (address === 0) return null;
    const result = call(fd, address, this.limit - this.position);
    if (result > 0) this.position += result;
    return result;
  }

  /** The same again, so that each direction's call is inlined: one that is not gets its address boxed. */
  drain(call: AddressCall, fd: number): number | null {
    const address = this.address();
    if (address === 0) return null;
    const result = call(fd, address, this.limit - this.position);
    if (result > 0) this.position += result;
    return result;
  }

  /** The address of the position, or 0 unless bytes remain in memory that is certainly there. */
  address(): number {
    const { position, limit } = this;
    if (position >= limit || this.plain.length < this.capacity) return 0;
    return (this.pinned ?? this.#pin()).addressOf(position, limit);
  }

  #ensureAlive(end: number): void {
    this.guard?.check(this.bytes.byteOffset + end);
    if (this.bytes.length < this.capacity) {
      throw new IllegalStateException("the buffer's memory has been detached or shrunk");
    }
  }

  #pin(): PinnedBytes {
    // Bun may move resizable memory as it grows, so none of that has an address.
    const { resizable } = this.bytes.buffer as ArrayBuffer;
    return this.pinned = new PinnedBytes(resizable ? NO_VIEW : this.view());
  }
}
