import { addressOf } from "../../ffi/memory.ts";
import {
  checkBytes,
  checkInstance,
  checkInteger,
  checkString,
  isBytes,
  MAX_INT,
  rangeLength,
  rangeOf,
  wrongArgument,
  wrongBytes,
} from "../../spi/support/arguments.ts";
import { IllegalArgumentException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import type { Charset } from "../charset/charset.ts";
import { Buffer } from "./buffer.ts";
import { allocateZeroed, copyRange } from "./byte_arrays.ts";
import { type AddressCall, ByteMemory, type MemoryGuard } from "./byte_memory.ts";
import { ByteOrder } from "./byte_order.ts";
import { CharBuffer } from "./char_buffer.ts";
import { CHARS, DOUBLES, type ElementType, FLOATS, INTS, LONGS, SHORTS } from "./element_types.ts";
import { Elements } from "./elements.ts";
import { DoubleBuffer, FloatBuffer, IntBuffer, LongBuffer, ShortBuffer } from "./number_buffers.ts";
import { findByte, findBytes } from "./search.ts";
import { placeString, takeString } from "./strings.ts";
import { checkBits, checkChar, checkLong, checkNumber } from "./values.ts";

/** The channels' way in: a buffer's memory, or null for anything else, a proxy or a look-alike included. */
export let memoryOf: (value: unknown) => ByteMemory | null;

export function isByteBuffer(value: unknown): value is ByteBuffer {
  return memoryOf(value) !== null;
}

/** Reads into the remaining bytes by their address. Null for a buffer that needs the general way's checks. */
export function fillWith(buffer: ByteBuffer, call: AddressCall, fd: number): number | null {
  const memory = memoryOf(buffer)!;
  return memory.readOnly ? null : memory.fill(call, fd);
}

/** Writes the remaining bytes likewise. */
export function drainWith(buffer: ByteBuffer, call: AddressCall, fd: number): number | null {
  return memoryOf(buffer)!.drain(call, fd);
}

/**
 * Bytes with a position, a limit and a mark. Channels read into and write from it without a copy.
 *
 * A get or put with an index leaves the position alone, and throws `IndexOutOfBoundsException` past the limit. One
 * without moves the position. What throws has changed nothing.
 *
 * @example
 * ```ts
 * import { ByteBuffer } from "@nio/channels";
 *
 * const buffer = ByteBuffer.allocate(64).putInt(7).putString("PING\r\n").flip();
 * buffer.getInt(); // 7
 * buffer.getString(buffer.indexOf(0x0d) - buffer.position()); // "PING"
 * ```
 */
export class ByteBuffer extends Buffer {
  readonly #memory: ByteMemory;
  readonly #array: Uint8Array | null;
  #little = false;

  static {
    memoryOf = (value) => typeof value === "object" && value !== null && #memory in value ? value.#memory : null;
    printAsString(this);
  }

  /** Use the static methods. */
  protected constructor(
    bytes: Uint8Array,
    array: Uint8Array | null,
    readOnly: boolean,
    guard: MemoryGuard | null = null,
  ) {
    const memory = new ByteMemory(bytes, readOnly, guard);
    super(memory);
    this.#memory = memory;
    this.#array = array;
  }

  /**
   * A zeroed buffer with an accessible array.
   *
   * @throws {OutOfMemoryError} If the runtime cannot allocate that much.
   */
  static allocate(capacity: number): ByteBuffer {
    return ByteBuffer.#allocate(capacity, false);
  }

  /**
   * A zeroed buffer without one. Both kinds reach the kernel uncopied.
   *
   * @throws {OutOfMemoryError} If the runtime cannot allocate that much.
   */
  static allocateDirect(capacity: number): ByteBuffer {
    return ByteBuffer.#allocate(capacity, true);
  }

  static #allocate(capacity: number, direct: boolean): ByteBuffer {
    const bytes = allocateZeroed(checkInteger(capacity, "capacity", 0, MAX_INT));
    const buffer = new ByteBuffer(bytes, direct ? null : bytes, false);
    // An accessor that has never had to open the view is compiled without that call, and so is faster in a loop.
    buffer.#memory.openView();
    return buffer;
  }

  /** A buffer over all of `array`, with `length` bytes remaining from `offset` on. */
  static wrap(array: Uint8Array, offset = 0, length?: number): ByteBuffer {
    const size = checkInteger(checkBytes(array, "array").length, "the array's length", 0, MAX_INT);
    const buffer = new ByteBuffer(array, array, false);
    if (offset === 0 && length === undefined) return buffer;
    length = rangeLength(offset, length, size);
    return buffer.limit(offset + length).position(offset);
  }

  /**
   * Moves the remaining bytes to the front, and gets ready to put after them.
   *
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  compact(): this {
    const memory = this.#memory;
    const { position, limit } = memory;
    memory.ensureWritable();
    if (position < limit) memory.storage().copyWithin(0, position, limit);
    this.clear();
    memory.position = limit - position;
    return this;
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

  /** Whether `array()` works. */
  hasArray(): boolean {
    return this.#array !== null && !this.#memory.readOnly;
  }

  /**
   * The array behind a heap buffer.
   *
   * @throws {UnsupportedOperationException} If the buffer is direct or read-only.
   */
  array(): Uint8Array {
    if (!this.#array) throw new UnsupportedOperationException("a direct buffer has no array");
    this.#memory.ensureWritable();
    return this.#array;
  }

  /**
   * Where index 0 lies in `array()`.
   *
   * @throws {UnsupportedOperationException} If the buffer is direct or read-only.
   */
  arrayOffset(): number {
    return this.#memory.bytes.byteOffset - this.array().byteOffset;
  }

  /** A view of the remaining bytes, or of `length` bytes from `index` on. */
  slice(index: number = this.position(), length?: number): ByteBuffer {
    length = rangeLength(index, length, this.#memory.limit);
    return this.viewOf(this.#memory.storage(0).subarray(index, index + length), this.#memory.readOnly);
  }

  /** A view of the same bytes with indexes of its own. */
  duplicate(): ByteBuffer {
    return this.#duplicate(this.#memory.readOnly);
  }

  /** A duplicate that refuses puts. */
  asReadOnlyBuffer(): ByteBuffer {
    return this.#duplicate(true);
  }

  /** A view of the remaining bytes as UTF-16 code units, in the present byte order. */
  asCharBuffer(): CharBuffer {
    return new CharBuffer(this.#remainingAs(CHARS));
  }

  /** A view of the remaining bytes as 16-bit integers, in the present byte order. */
  asShortBuffer(): ShortBuffer {
    return new ShortBuffer(this.#remainingAs(SHORTS));
  }

  /** A view of the remaining bytes as 32-bit integers, in the present byte order. */
  asIntBuffer(): IntBuffer {
    return new IntBuffer(this.#remainingAs(INTS));
  }

  /** A view of the remaining bytes as 64-bit integers, in the present byte order. */
  asLongBuffer(): LongBuffer {
    return new LongBuffer(this.#remainingAs(LONGS));
  }

  /** A view of the remaining bytes as 32-bit floats, in the present byte order. */
  asFloatBuffer(): FloatBuffer {
    return new FloatBuffer(this.#remainingAs(FLOATS));
  }

  /** A view of the remaining bytes as 64-bit floats, in the present byte order. */
  asDoubleBuffer(): DoubleBuffer {
    return new DoubleBuffer(this.#remainingAs(DOUBLES));
  }

  /**
   * How far the address of the byte at `index` lies past a multiple of `unitSize`, which is a power of two.
   *
   * @throws {UnsupportedOperationException} If `unitSize` is over 8 and the buffer is not direct.
   */
  alignmentOffset(index: number, unitSize: number): number {
    checkInteger(index, "index", 0, MAX_INT);
    if (checkInteger(unitSize, "unitSize", 1, MAX_INT) & (unitSize - 1)) {
      throw wrongArgument(unitSize, "unitSize", "a power of two");
    }
    if (unitSize > 8 && !this.isDirect()) {
      throw new UnsupportedOperationException("only a direct buffer can be aligned to more than 8 bytes");
    }
    const bytes = this.#memory.storage(0);
    // Every ArrayBuffer is aligned to 8 bytes, so only larger units need FFI.
    return ((unitSize > 8 ? addressOf(bytes) : bytes.byteOffset) + index) % unitSize;
  }

  /**
   * A view of those remaining bytes that begin and end at a multiple of `unitSize`.
   *
   * @throws {UnsupportedOperationException} If `unitSize` is over 8 and the buffer is not direct.
   */
  alignedSlice(unitSize: number): ByteBuffer {
    const { position, limit } = this.#memory;
    const end = limit - this.alignmentOffset(limit, unitSize);
    const start = position + (unitSize - this.alignmentOffset(position, unitSize)) % unitSize;
    return start > limit || end < position ? this.slice(position, 0) : this.slice(start, end - start);
  }

  /**
   * The signed byte at the position, or at `index`.
   *
   * @throws {BufferUnderflowException} With no index, if too few bytes remain.
   */
  get(index?: number): number;
  /** Fills an array, or a range of it, from the position on. */
  get(target: Uint8Array, offset?: number, length?: number): this;
  /** Fills an array, or a range of it, from `index` on. */
  get(index: number, target: Uint8Array, offset?: number, length?: number): this;
  get(a?: number | Uint8Array, b?: number | Uint8Array, c?: number, d?: number): number | this {
    if (arguments.length > 1 || (a !== undefined && typeof a !== "number")) return this.#getBytes(a, b, c, d);
    // Through the view, because Bun takes nearly twice as long to index the array by the position.
    return this.#memory.view().getInt8(this.#memory.forGet(a, 1));
  }

  /**
   * The byte at the position, or at `index`, from 0 to 255.
   *
   * @throws {BufferUnderflowException} With no index, if too few bytes remain.
   */
  getUnsignedByte(index?: number): number {
    return this.#memory.bytes[this.#memory.forGet(index, 1)];
  }

  /**
   * Puts a byte, or what remains of another buffer, at the position.
   *
   * @throws {BufferOverflowException} With no index, if there is too little room.
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  put(value: number | ByteBuffer): this;
  /** Puts a byte at `index`. */
  put(index: number, value: number): this;
  /** Puts an array, or a range of it, at the position. */
  put(source: Uint8Array, offset?: number, length?: number): this;
  /** Puts an array or a buffer, or a range of it, at `index`. */
  put(index: number, source: Uint8Array | ByteBuffer, offset?: number, length?: number): this;
  put(a: number | Uint8Array | ByteBuffer, b?: number | Uint8Array | ByteBuffer, c?: number, d?: number): this {
    const absolute = arguments.length > 1;
    if (typeof a !== "number" || (absolute && typeof b !== "number")) return this.#putBytes(a, b, c, d);
    const memory = this.#memory;
    const value = checkBits(absolute ? b as number : a, -0x80, 0xff);
    memory.bytes[memory.forPut(absolute, a, 1)] = value;
    return this;
  }

  /**
   * The next `byteLength` bytes as text, by default UTF-8. Bad bytes become U+FFFD, as in `Charset.decode`.
   *
   * @throws {BufferUnderflowException} If fewer bytes remain.
   */
  getString(byteLength: number, charset?: Charset | string): string {
    return takeString(this.#memory, checkInteger(byteLength, "byteLength", 0), charset);
  }

  /**
   * Puts text at the position, by default as UTF-8. What the charset lacks is replaced, as in `Charset.encode`.
   *
   * @throws {BufferOverflowException} If it does not all fit. Then none of it is put.
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  putString(text: string, charset?: Charset | string): this {
    placeString(this.#memory, checkString(text, "text"), charset);
    return this;
  }

  /**
   * The absolute index at which a byte or a run of bytes first lies among the remaining ones, or -1. The search begins
   * at the index `from`, if that is past the position. Nothing moves.
   */
  indexOf(value: number | Uint8Array | ByteBuffer, from?: number): number {
    const memory = this.#memory;
    const { position, limit } = memory;
    const start = from === undefined ? position : Math.max(position, checkInteger(from, "from"));
    const bytes = memory.storage();
    if (typeof value === "number") return findByte(bytes, checkBits(value, -0x80, 0xff) & 0xff, start, limit);
    if (isBytes(value)) return findBytes(bytes, start, limit, value, 0, checkBytes(value, "value").length);
    const pattern = memoryOf(value);
    if (!pattern) throw wrongBytes(value, "value", "a byte, a Uint8Array or a ByteBuffer");
    return findBytes(bytes, start, limit, pattern.storage(), pattern.position, pattern.limit - pattern.position);
  }

  /**
   * The UTF-16 code unit at the position, or at `index`.
   *
   * @throws {BufferUnderflowException} With no index, if too few bytes remain.
   */
  getChar(index?: number): string {
    return String.fromCharCode(this.getUnsignedShort(index));
  }

  /**
   * Puts a UTF-16 code unit at the position, or at `index`.
   *
   * @throws {BufferOverflowException} With no index, if there is too little room.
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  putChar(...parameters: [value: string] | [index: number, value: string]): this;
  putChar(first: number | string, second?: string): this {
    const absolute = arguments.length > 1;
    const value = checkChar(absolute ? second! : first as string);
    this.#memory.view().setUint16(this.#memory.forPut(absolute, first as number, 2), value, this.#little);
    return this;
  }

  /**
   * The 16-bit integer at the position, or at `index`.
   *
   * @throws {BufferUnderflowException} With no index, if too few bytes remain.
   */
  getShort(index?: number): number {
    return this.#memory.view().getInt16(this.#memory.forGet(index, 2), this.#little);
  }

  /**
   * The 16-bit integer at the position, or at `index`, from 0 to 65535.
   *
   * @throws {BufferUnderflowException} With no index, if too few bytes remain.
   */
  getUnsignedShort(index?: number): number {
    return this.getShort(index) & 0xffff;
  }

  /**
   * Puts a 16-bit integer at the position, or at `index`.
   *
   * @throws {BufferOverflowException} With no index, if there is too little room.
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  putShort(...parameters: [value: number] | [index: number, value: number]): this;
  putShort(first: number, second?: number): this {
    const absolute = arguments.length > 1;
    const value = checkBits(absolute ? second! : first, -0x8000, 0xffff);
    this.#memory.view().setInt16(this.#memory.forPut(absolute, first, 2), value, this.#little);
    return this;
  }

  /**
   * The 32-bit integer at the position, or at `index`.
   *
   * @throws {BufferUnderflowException} With no index, if too few bytes remain.
   */
  getInt(index?: number): number {
    // The common case is spelled out here and in putInt, because V8 inlines `forGet` too late for a tight loop.
    const memory = this.#memory;
    const at = index === undefined ? memory.position : index;
    const view = memory.dataView;
    if (
      view !== null && typeof at === "number" && at >>> 0 === at && at <= memory.limit - 4 &&
      memory.plain.length >= memory.capacity
    ) {
      if (index === undefined) memory.position = at + 4;
      return view.getInt32(at, this.#little);
    }
    return this.#memory.view().getInt32(this.#memory.forGet(index, 4), this.#little);
  }

  /**
   * The 32-bit integer at the position, or at `index`, from 0 to 2 ** 32 - 1.
   *
   * @throws {BufferUnderflowException} With no index, if too few bytes remain.
   */
  getUnsignedInt(index?: number): number {
    return this.getInt(index) >>> 0;
  }

  /**
   * Puts a 32-bit integer at the position, or at `index`.
   *
   * @throws {BufferOverflowException} With no index, if there is too little room.
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  putInt(...parameters: [value: number] | [index: number, value: number]): this;
  putInt(first: number, second?: number): this {
    const absolute = second !== undefined || arguments.length > 1;
    const memory = this.#memory;
    const at = absolute ? first : memory.position;
    const int = absolute ? second : first;
    const view = memory.dataView;
    if (
      view !== null && typeof at === "number" && typeof int === "number" && (int | 0) === int && at >>> 0 === at &&
      at <= memory.limit - 4 && memory.plain.length >= memory.capacity && !memory.readOnly
    ) {
      if (!absolute) memory.position = at + 4;
      view.setInt32(at, int, this.#little);
      return this;
    }
    const value = checkBits(absolute ? second! : first, -0x80000000, 0xffffffff);
    this.#memory.view().setInt32(this.#memory.forPut(absolute, first, 4), value, this.#little);
    return this;
  }

  /**
   * The 64-bit integer at the position, or at `index`.
   *
   * @throws {BufferUnderflowException} With no index, if too few bytes remain.
   */
  getLong(index?: number): bigint {
    return this.#memory.view().getBigInt64(this.#memory.forGet(index, 8), this.#little);
  }

  /**
   * Puts a 64-bit integer at the position, or at `index`.
   *
   * @throws {BufferOverflowException} With no index, if there is too little room.
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  putLong(...parameters: [value: bigint] | [index: number, value: bigint]): this;
  putLong(first: number | bigint, second?: bigint): this {
    const absolute = arguments.length > 1;
    const value = checkLong(absolute ? second! : first as bigint);
    this.#memory.view().setBigInt64(this.#memory.forPut(absolute, first as number, 8), value, this.#little);
    return this;
  }

  /**
   * The 32-bit float at the position, or at `index`.
   *
   * @throws {BufferUnderflowException} With no index, if too few bytes remain.
   */
  getFloat(index?: number): number {
    return this.#memory.view().getFloat32(this.#memory.forGet(index, 4), this.#little);
  }

  /**
   * Puts a 32-bit float at the position, or at `index`.
   *
   * @throws {BufferOverflowException} With no index, if there is too little room.
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  putFloat(...parameters: [value: number] | [index: number, value: number]): this;
  putFloat(first: number, second?: number): this {
    const absolute = arguments.length > 1;
    const value = checkNumber(absolute ? second! : first);
    this.#memory.view().setFloat32(this.#memory.forPut(absolute, first, 4), value, this.#little);
    return this;
  }

  /**
   * The 64-bit float at the position, or at `index`.
   *
   * @throws {BufferUnderflowException} With no index, if too few bytes remain.
   */
  getDouble(index?: number): number {
    return this.#memory.view().getFloat64(this.#memory.forGet(index, 8), this.#little);
  }

  /**
   * Puts a 64-bit float at the position, or at `index`.
   *
   * @throws {BufferOverflowException} With no index, if there is too little room.
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  putDouble(...parameters: [value: number] | [index: number, value: number]): this;
  putDouble(first: number, second?: number): this {
    const absolute = arguments.length > 1;
    const value = checkNumber(absolute ? second! : first);
    this.#memory.view().setFloat64(this.#memory.forPut(absolute, first, 8), value, this.#little);
    return this;
  }

  /** The first offset from both positions at which the remaining bytes differ, or -1. */
  mismatch(other: ByteBuffer): number {
    if (typeof other === "string") throw wrongBytes(other, "other", "a ByteBuffer");
    const theirs = checkInstance<ByteBuffer>(other, ByteBuffer, "other").#memory.storage();
    const ours = this.#memory.storage();
    const common = Math.min(this.remaining(), other.remaining());
    for (let i = 0; i < common; i++) {
      if (ours[this.#memory.position + i] !== theirs[other.#memory.position + i]) return i;
    }
    return this.remaining() === other.remaining() ? -1 : common;
  }

  /** Orders by the remaining bytes, taken as signed. */
  compareTo(other: ByteBuffer): number {
    const at = this.mismatch(other);
    const differs = at >= 0 && at < this.remaining() && at < other.remaining();
    return differs
      ? this.get(this.#memory.position + at) - other.get(other.#memory.position + at)
      : this.remaining() - other.remaining();
  }

  /** Whether `other` is a buffer with the same remaining bytes. */
  equals(other: unknown): boolean {
    return other instanceof ByteBuffer && this.mismatch(other) < 0;
  }

  /** A hash of the remaining bytes. */
  hashCode(): number {
    let hash = 1;
    for (let index = this.#memory.limit - 1; index >= this.#memory.position; index--) {
      hash = Math.imul(hash, 31) + this.get(index) | 0;
    }
    return hash;
  }

  /** The three indexes. */
  override toString(): string {
    return `ByteBuffer[pos=${this.#memory.position} lim=${this.#memory.limit} cap=${this.#memory.capacity}]`;
  }

  /** Makes a slice or duplicate of this class. */
  protected viewOf(bytes: Uint8Array, readOnly: boolean): ByteBuffer {
    return new ByteBuffer(bytes, this.#array, readOnly);
  }

  #getBytes(a: unknown, b: unknown, c: number | undefined, d: number | undefined): this {
    const absolute = typeof a === "number";
    const target = absolute ? rangeOf(b, c, d) : rangeOf(a, b as number, c);
    const index = this.#memory.forGet(absolute ? a : undefined, target.length);
    copyRange(this.#memory.bytes, index, target, 0, target.length);
    return this;
  }

  #putBytes(a: unknown, b: unknown, c: number | undefined, d: number | undefined): this {
    const memory = this.#memory;
    const absolute = typeof a === "number";
    const other = memoryOf(absolute ? b : a);
    if (other && !absolute) {
      if (other === memory) throw new IllegalArgumentException("a buffer cannot be put into itself");
      if (b !== undefined) throw new IllegalArgumentException("to put a range of a buffer, give an index first");
      const count = other.limit - other.position;
      copyRange(other.storage(), other.position, memory.bytes, memory.forPut(false, 0, count), count);
      other.position = other.limit;
      return this;
    }
    const source = absolute
      ? rangeOf(other ? other.storage().subarray(0, other.limit) : b, c, d)
      : rangeOf(a, b as number, c);
    memory.bytes.set(source, memory.forPut(absolute, a as number, source.length));
    return this;
  }

  #remainingAs<Element>(type: ElementType<Element>): Elements<Element> {
    const layout = { type, little: this.#little, direct: this.isDirect(), array: null };
    return new Elements(layout, this.#memory.slice(this.position(), this.remaining(), this.isReadOnly()));
  }

  #duplicate(readOnly: boolean): ByteBuffer {
    const copy = this.viewOf(this.#memory.storage(0).subarray(0, this.#memory.capacity), readOnly);
    copy.#memory.follow(this.#memory);
    return copy;
  }
}
