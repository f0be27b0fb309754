import { PinnedBytes } from "../../ffi/memory.ts";
import {
  checkBytes,
  checkInstance,
  checkInteger,
  MAX_INT,
  rangeLength,
  rangeOf,
  wrongArgument,
} from "../../spi/support/arguments.ts";
import {
  BufferOverflowException,
  BufferUnderflowException,
  IllegalArgumentException,
  IllegalStateException,
  IndexOutOfBoundsException,
  InvalidMarkException,
  OutOfMemoryError,
  ReadOnlyBufferException,
  UnsupportedOperationException,
} from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { ByteOrder } from "./byte_order.ts";

/** The array behind a buffer, in which index 0 is the buffer's index 0. Throws if the memory is gone. */
export let storageOf: (buffer: ByteBuffer) => Uint8Array;
/** Cheaper than `instanceof`, and true for no proxy or look-alike. */
export let isByteBuffer: (value: unknown) => value is ByteBuffer;

/**
 * Gives `call` the address and length of the remaining bytes, and moves the position by the count that it returns.
 * Null for a buffer that needs the general way's checks. A server's speed hangs on these being small enough to inline.
 */
export let fillWith: (buffer: ByteBuffer, call: AddressCall, fd: number) => number | null;
export let drainWith: (buffer: ByteBuffer, call: AddressCall, fd: number) => number | null;

type AddressCall = (fd: number, address: number, length: number) => number;

const NO_BYTES = new Uint8Array(0);

function newBytes(capacity: number): Uint8Array {
  checkInteger(capacity, "capacity", 0, MAX_INT);
  try {
    return new Uint8Array(new ArrayBuffer(capacity));
  } catch (cause) {
    throw new OutOfMemoryError(`cannot allocate a buffer of ${capacity} bytes`, { cause });
  }
}

/** Signed or unsigned: both spellings of a bit pattern are taken. */
function checkBits(value: number, min: number, max: number): number {
  return Number.isInteger(value) && value >= min && value <= max ? value : checkInteger(value, "value", min, max);
}

function checkNumber(value: number): number {
  if (typeof value !== "number") throw wrongArgument(value, "value", "a number");
  return value;
}

function checkChar(value: string): number {
  if (typeof value !== "string" || value.length !== 1) throw wrongArgument(value, "value", "one UTF-16 code unit");
  return value.charCodeAt(0);
}

function checkLong(value: bigint): bigint {
  if (typeof value === "bigint" && value >= -(2n ** 63n) && value < 2n ** 64n) return value;
  throw wrongArgument(value, "value", "a bigint of 64 bits");
}

/** Guards memory that can vanish without its array showing it. */
export interface MemoryGuard {
  /** Throws unless the ArrayBuffer can be touched up to `end`. */
  check(end: number): void;
}

/**
 * Bytes with a position, a limit and a mark. Channels read into and write from it without a copy.
 *
 * @example
 * ```ts
 * import { ByteBuffer } from "@nio/channels";
 *
 * const buffer = ByteBuffer.allocate(8).putInt(7).flip();
 * buffer.getInt(); // 7
 * ```
 */
export class ByteBuffer {
  readonly #bytes: Uint8Array;
  /** The array if its length alone shows that it is alive and in place; else an empty one. */
  readonly #plain: Uint8Array;
  readonly #view: DataView;
  readonly #capacity: number;
  readonly #array: Uint8Array | null;
  readonly #readOnly: boolean;
  readonly #guard: MemoryGuard | null;
  #pinned: PinnedBytes | null = null;
  #position = 0;
  #limit: number;
  #mark = -1;
  #little = false;

  static {
    storageOf = (buffer) => buffer.#storage();
    isByteBuffer = (value) => typeof value === "object" && value !== null && #bytes in value;
    fillWith = (buffer, call, fd) => {
      const address = buffer.#readOnly ? 0 : buffer.#address();
      return address === 0 ? null : buffer.#skip(call(fd, address, buffer.#limit - buffer.#position));
    };
    drainWith = (buffer, call, fd) => {
      const address = buffer.#address();
      return address === 0 ? null : buffer.#skip(call(fd, address, buffer.#limit - buffer.#position));
    };
    printAsString(this);
  }

  /** Use the static methods. */
  protected constructor(
    bytes: Uint8Array,
    array: Uint8Array | null,
    readOnly: boolean,
    guard: MemoryGuard | null = null,
  ) {
    this.#guard = guard;
    // Bun may move resizable memory as it grows.
    this.#plain = guard || (bytes.buffer as ArrayBuffer).resizable ? NO_BYTES : bytes;
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#capacity = this.#limit = bytes.length;
    this.#array = array;
    this.#readOnly = readOnly;
  }

  /** A zeroed buffer with an accessible array. */
  static allocate(capacity: number): ByteBuffer {
    return ByteBuffer.wrap(newBytes(capacity));
  }

  /** A zeroed buffer without one. Both kinds reach the kernel uncopied. */
  static allocateDirect(capacity: number): ByteBuffer {
    return new ByteBuffer(newBytes(capacity), null, false);
  }

  /** A buffer over all of `array`, with `length` bytes remaining from `offset` on. */
  static wrap(array: Uint8Array, offset = 0, length?: number): ByteBuffer {
    const size = checkInteger(checkBytes(array, "array").length, "the array's length", 0, MAX_INT);
    length = rangeLength(offset, length, size);
    return new ByteBuffer(array, array, false).limit(offset + length).position(offset);
  }

  /** The size in bytes. */
  capacity(): number {
    return this.#capacity;
  }

  /** The index of the next relative get or put. */
  position(): number;
  /** Moves the position, and drops a mark beyond it. */
  position(position: number): this;
  position(position?: number): number | this {
    if (arguments.length === 0) return this.#position;
    this.#position = checkInteger(position, "position", 0, this.#limit) | 0;
    if (this.#mark > this.#position) this.#mark = -1;
    return this;
  }

  /** The first index that must not be read or written. */
  limit(): number;
  /** Moves the limit, and pulls the position back to it. */
  limit(limit: number): this;
  limit(limit?: number): number | this {
    if (arguments.length === 0) return this.#limit;
    this.#limit = checkInteger(limit, "limit", 0, this.#capacity) | 0;
    return this.#position > this.#limit ? this.position(this.#limit) : this;
  }

  /** How many bytes lie between the position and the limit. */
  remaining(): number {
    return this.#limit - this.#position;
  }

  /** Whether any bytes remain. */
  hasRemaining(): boolean {
    return this.#position < this.#limit;
  }

  /** Remembers the position for `reset`. */
  mark(): this {
    this.#mark = this.#position;
    return this;
  }

  /** Returns to the mark. */
  reset(): this {
    if (this.#mark < 0) throw new InvalidMarkException("the buffer has no mark");
    this.#position = this.#mark;
    return this;
  }

  /** Makes all of the buffer remain. The bytes stay. */
  clear(): this {
    this.#limit = this.#capacity;
    return this.rewind();
  }

  /** Makes what was put remain, for getting. */
  flip(): this {
    this.#limit = this.#position;
    return this.rewind();
  }

  /** Goes back to index 0. */
  rewind(): this {
    this.#position = 0;
    this.#mark = -1;
    return this;
  }

  /** Moves the remaining bytes to the front, and gets ready to put after them. */
  compact(): this {
    const remaining = this.remaining();
    this.#ensureWritable();
    if (remaining > 0) this.#storage().copyWithin(0, this.#position, this.#limit);
    return this.clear().position(remaining);
  }

  /** The byte order of the wide accessors. */
  order(): ByteOrder;
  /** Sets the byte order of the wide accessors. */
  order(order: ByteOrder): this;
  order(order?: ByteOrder): ByteOrder | this {
    if (arguments.length === 0) return this.#little ? ByteOrder.LITTLE_ENDIAN : ByteOrder.BIG_ENDIAN;
    this.#little = order !== null && checkInstance(order, ByteOrder, "order") === ByteOrder.LITTLE_ENDIAN;
    return this;
  }

  /** Whether the buffer has no array. */
  isDirect(): boolean {
    return this.#array === null;
  }

  /** Whether puts are refused. */
  isReadOnly(): boolean {
    return this.#readOnly;
  }

  /** Whether `array()` works. */
  hasArray(): boolean {
    return this.#array !== null && !this.#readOnly;
  }

  /** The array behind a heap buffer. */
  array(): Uint8Array {
    if (!this.#array) throw new UnsupportedOperationException("a direct buffer has no array");
    this.#ensureWritable();
    return this.#array;
  }

  /** Where index 0 lies in `array()`. */
  arrayOffset(): number {
    return this.#bytes.byteOffset - this.array().byteOffset;
  }

  /** A view of the remaining bytes, or of `length` bytes from `index` on. */
  slice(index: number = this.#position, length?: number): ByteBuffer {
    length = rangeLength(index, length, this.#limit);
    return this.viewOf(this.#storage(0).subarray(index, index + length), this.#readOnly);
  }

  /** A view of the same bytes with indexes of its own. */
  duplicate(): ByteBuffer {
    return this.#duplicate(this.#readOnly);
  }

  /** A duplicate that refuses puts. */
  asReadOnlyBuffer(): ByteBuffer {
    return this.#duplicate(true);
  }

  /** The signed byte at the position, or at `index`. */
  get(index?: number): number;
  /** Fills an array, or a range of it, from the position on. */
  get(target: Uint8Array, offset?: number, length?: number): this;
  /** Fills an array, or a range of it, from `index` on. */
  get(index: number, target: Uint8Array, offset?: number, length?: number): this;
  get(a?: number | Uint8Array, b?: number | Uint8Array, c?: number, d?: number): number | this {
    if (a === undefined && arguments.length <= 1) return this.#view.getInt8(this.#take(1));
    if (typeof a !== "number") {
      const target = rangeOf(a, b as number, c);
      return this.#copyOut(this.#take(target.length), target);
    }
    if (arguments.length === 1) return this.#view.getInt8(this.#at(a, 1));
    const target = rangeOf(b, c, d);
    return this.#copyOut(this.#at(a, target.length), target);
  }

  /** Puts a byte, or what remains of another buffer, at the position. */
  put(value: number | ByteBuffer): this;
  /** Puts a byte at `index`. */
  put(index: number, value: number): this;
  /** Puts an array, or a range of it, at the position. */
  put(source: Uint8Array, offset?: number, length?: number): this;
  /** Puts an array or a buffer, or a range of it, at `index`. */
  put(index: number, source: Uint8Array | ByteBuffer, offset?: number, length?: number): this;
  put(a: number | Uint8Array | ByteBuffer, b?: number | Uint8Array | ByteBuffer, c?: number, d?: number): this {
    if (a instanceof ByteBuffer) {
      if (a === this) throw new IllegalArgumentException("a buffer cannot be put into itself");
      if (b !== undefined) throw new IllegalArgumentException("to put a range of a buffer, give an index first");
      this.put(a.#storage().subarray(a.#position, a.#limit));
      a.#position = a.#limit;
    } else if (typeof a !== "number") {
      const source = rangeOf(a, b as number, c);
      this.#bytes.set(source, this.#place(false, 0, source.length));
    } else if (arguments.length === 1 || typeof b === "number") {
      const absolute = arguments.length > 1;
      const value = checkBits(absolute ? b as number : a, -0x80, 0xff);
      this.#view.setInt8(this.#place(absolute, a, 1), value);
    } else {
      const source = rangeOf(b instanceof ByteBuffer ? b.#storage().subarray(0, b.#limit) : b, c, d);
      this.#bytes.set(source, this.#place(true, a, source.length));
    }
    return this;
  }

  /** The UTF-16 code unit at the position, or at `index`. */
  getChar(index?: number): string {
    return String.fromCharCode(
      this.#view.getUint16(index === undefined ? this.#take(2) : this.#at(index, 2), this.#little),
    );
  }

  /** Puts a UTF-16 code unit at the position, or at `index`. */
  putChar(...parameters: [value: string] | [index: number, value: string]): this;
  putChar(first: number | string, second?: string): this {
    const absolute = arguments.length > 1;
    const value = checkChar(absolute ? second! : first as string);
    this.#view.setUint16(this.#place(absolute, first as number, 2), value, this.#little);
    return this;
  }

  /** The 16-bit integer at the position, or at `index`. */
  getShort(index?: number): number {
    return this.#view.getInt16(index === undefined ? this.#take(2) : this.#at(index, 2), this.#little);
  }

  /** Puts a 16-bit integer at the position, or at `index`. */
  putShort(...parameters: [value: number] | [index: number, value: number]): this;
  putShort(first: number, second?: number): this {
    const absolute = arguments.length > 1;
    const value = checkBits(absolute ? second! : first, -0x8000, 0xffff);
    this.#view.setInt16(this.#place(absolute, first, 2), value, this.#little);
    return this;
  }

  /** The 32-bit integer at the position, or at `index`. */
  getInt(index?: number): number {
    // The common case is spelled out here and in putInt, because V8 inlines the helpers too late for a tight loop.
    const at = index === undefined ? this.#position : index;
    if (typeof at === "number" && at >>> 0 === at && at <= this.#limit - 4 && this.#plain.length >= this.#capacity) {
      if (index === undefined) this.#position = at + 4;
      return this.#view.getInt32(at, this.#little);
    }
    return this.#view.getInt32(index === undefined ? this.#take(4) : this.#at(index, 4), this.#little);
  }

  /** Puts a 32-bit integer at the position, or at `index`. */
  putInt(...parameters: [value: number] | [index: number, value: number]): this;
  putInt(first: number, second?: number): this {
    const absolute = second !== undefined || arguments.length > 1;
    const at = absolute ? first : this.#position;
    const int = absolute ? second : first;
    if (
      typeof at === "number" && typeof int === "number" && (int | 0) === int && at >>> 0 === at &&
      at <= this.#limit - 4 && this.#plain.length >= this.#capacity && !this.#readOnly
    ) {
      if (!absolute) this.#position = at + 4;
      this.#view.setInt32(at, int, this.#little);
      return this;
    }
    const value = checkBits(absolute ? second! : first, -0x80000000, 0xffffffff);
    this.#view.setInt32(this.#place(absolute, first, 4), value, this.#little);
    return this;
  }

  /** The 64-bit integer at the position, or at `index`. */
  getLong(index?: number): bigint {
    return this.#view.getBigInt64(index === undefined ? this.#take(8) : this.#at(index, 8), this.#little);
  }

  /** Puts a 64-bit integer at the position, or at `index`. */
  putLong(...parameters: [value: bigint] | [index: number, value: bigint]): this;
  putLong(first: number | bigint, second?: bigint): this {
    const absolute = arguments.length > 1;
    const value = checkLong(absolute ? second! : first as bigint);
    this.#view.setBigInt64(this.#place(absolute, first as number, 8), value, this.#little);
    return this;
  }

  /** The 32-bit float at the position, or at `index`. */
  getFloat(index?: number): number {
    return this.#view.getFloat32(index === undefined ? this.#take(4) : this.#at(index, 4), this.#little);
  }

  /** Puts a 32-bit float at the position, or at `index`. */
  putFloat(...parameters: [value: number] | [index: number, value: number]): this;
  putFloat(first: number, second?: number): this {
    const absolute = arguments.length > 1;
    const value = checkNumber(absolute ? second! : first);
    this.#view.setFloat32(this.#place(absolute, first, 4), value, this.#little);
    return this;
  }

  /** The 64-bit float at the position, or at `index`. */
  getDouble(index?: number): number {
    return this.#view.getFloat64(index === undefined ? this.#take(8) : this.#at(index, 8), this.#little);
  }

  /** Puts a 64-bit float at the position, or at `index`. */
  putDouble(...parameters: [value: number] | [index: number, value: number]): this;
  putDouble(first: number, second?: number): this {
    const absolute = arguments.length > 1;
    const value = checkNumber(absolute ? second! : first);
    this.#view.setFloat64(this.#place(absolute, first, 8), value, this.#little);
    return this;
  }

  /** The first offset from both positions at which the remaining bytes differ, or -1. */
  mismatch(other: ByteBuffer): number {
    const theirs = checkInstance<ByteBuffer>(other, ByteBuffer, "other").#storage();
    const ours = this.#storage();
    const common = Math.min(this.remaining(), other.remaining());
    for (let i = 0; i < common; i++) if (ours[this.#position + i] !== theirs[other.#position + i]) return i;
    return this.remaining() === other.remaining() ? -1 : common;
  }

  /** Orders by the remaining bytes, taken as signed. */
  compareTo(other: ByteBuffer): number {
    const at = this.mismatch(other);
    const differs = at >= 0 && at < this.remaining() && at < other.remaining();
    return differs
      ? this.get(this.#position + at) - other.get(other.#position + at)
      : this.remaining() - other.remaining();
  }

  /** Whether `other` is a buffer with the same remaining bytes. */
  equals(other: unknown): boolean {
    return other instanceof ByteBuffer && this.mismatch(other) < 0;
  }

  /** A hash of the remaining bytes. */
  hashCode(): number {
    let hash = 1;
    for (let index = this.#limit - 1; index >= this.#position; index--) {
      hash = Math.imul(hash, 31) + this.get(index) | 0;
    }
    return hash;
  }

  /** The three indexes. */
  toString(): string {
    return `ByteBuffer[pos=${this.#position} lim=${this.#limit} cap=${this.#capacity}]`;
  }

  /** Makes a slice or duplicate of this class. */
  protected viewOf(bytes: Uint8Array, readOnly: boolean): ByteBuffer {
    return new ByteBuffer(bytes, this.#array, readOnly);
  }

  /** The array, once it is known that it can be touched up to `end`. */
  #storage(end: number = this.#limit): Uint8Array {
    if (this.#guard !== null) this.#guard.check(this.#bytes.byteOffset + end);
    if (this.#bytes.length >= this.#capacity) return this.#bytes;
    throw new IllegalStateException("the buffer's memory has been detached or shrunk");
  }

  /** The address of the position, or 0 unless bytes remain in memory that is certainly there. */
  #address(): number {
    if (this.#position >= this.#limit || this.#plain.length < this.#capacity) return 0;
    return (this.#pinned ??= new PinnedBytes(this.#view)).addressOf(this.#position, this.#limit);
  }

  #skip(result: number): number {
    if (result > 0) this.#position += result;
    return result;
  }

  #ensureWritable(): void {
    if (this.#readOnly) throw new ReadOnlyBufferException("the buffer is read-only");
  }

  /** The index of a relative get, which it moves the position past. */
  #take(width: number): number {
    const index = this.#position;
    if (width > this.#limit - index) {
      throw new BufferUnderflowException(`${width} bytes wanted, ${this.remaining()} remain`);
    }
    this.#storage(index + width);
    this.#position = index + width;
    return index;
  }

  #at(index: number, width: number): number {
    if (!Number.isInteger(index) || index < 0 || width > this.#limit - index) {
      checkInteger(index, "index");
      throw new IndexOutOfBoundsException(`${width} bytes at index ${index} do not fit the limit ${this.#limit}`);
    }
    this.#storage(index + width);
    return index;
  }

  /** The index of a put. */
  #place(absolute: boolean, index: number, width: number): number {
    this.#ensureWritable();
    if (absolute) return this.#at(index, width);
    if (width > this.remaining()) {
      throw new BufferOverflowException(`${width} bytes to put, room for ${this.remaining()}`);
    }
    return this.#take(width);
  }

  #copyOut(index: number, target: Uint8Array): this {
    target.set(this.#bytes.subarray(index, index + target.length));
    return this;
  }

  #duplicate(readOnly: boolean): ByteBuffer {
    const copy = this.viewOf(this.#storage(0).subarray(0, this.#capacity), readOnly);
    copy.#limit = this.#limit;
    copy.#position = this.#position;
    copy.#mark = this.#mark;
    return copy;
  }
}
