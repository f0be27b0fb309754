import { checkInstance, checkInteger } from "../../spi/support/arguments.ts";
import { InvalidMarkException } from "../../spi/exceptions/mod.ts";
import { Cursor } from "./cursor.ts";

/**
 * What all buffers share: a capacity, and a limit, a position and a mark within it, counted in the buffer's elements.
 *
 * @example
 * ```ts
 * import { type Buffer, ByteBuffer, IntBuffer } from "@nio/channels";
 *
 * const buffers: Buffer[] = [ByteBuffer.allocate(8).putInt(7), IntBuffer.allocate(2).put(7)];
 * buffers.map((buffer) => buffer.flip().remaining()); // [4, 1]
 * ```
 */
export abstract class Buffer {
  readonly #cursor: Cursor;

  /** Use the static methods of a subclass. */
  protected constructor(cursor: object) {
    this.#cursor = cursor instanceof Cursor ? cursor : checkInstance<Cursor>(cursor, Cursor, "cursor");
  }

  /** How many elements the buffer holds. */
  capacity(): number {
    return this.#cursor.capacity;
  }

  /** The index of the next relative get or put. */
  position(): number;
  /** Moves the position, and drops a mark beyond it. */
  position(position: number): this;
  position(position?: number): number | this {
    const cursor = this.#cursor;
    if (arguments.length === 0) return cursor.position;
    cursor.position = checkIndex(position!, "position", cursor.limit);
    if (cursor.mark > cursor.position) cursor.mark = -1;
    return this;
  }

  /** The first index that must not be read or written. */
  limit(): number;
  /** Moves the limit, and pulls the position back to it. */
  limit(limit: number): this;
  limit(limit?: number): number | this {
    const cursor = this.#cursor;
    if (arguments.length === 0) return cursor.limit;
    cursor.limit = checkIndex(limit!, "limit", cursor.capacity);
    return cursor.position > cursor.limit ? this.position(cursor.limit) : this;
  }

  /** How many elements lie between the position and the limit. */
  remaining(): number {
    return this.#cursor.limit - this.#cursor.position;
  }

  /** Whether any elements remain. */
  hasRemaining(): boolean {
    return this.#cursor.position < this.#cursor.limit;
  }

  /** Remembers the position for `reset`. */
  mark(): this {
    this.#cursor.mark = this.#cursor.position;
    return this;
  }

  /**
   * Returns to the mark.
   *
   * @throws {InvalidMarkException} If there is none.
   */
  reset(): this {
    const cursor = this.#cursor;
    if (cursor.mark < 0) throw new InvalidMarkException("the buffer has no mark");
    cursor.position = cursor.mark;
    return this;
  }

  /** Makes all of the buffer remain. The elements stay. */
  clear(): this {
    const cursor = this.#cursor;
    cursor.limit = cursor.capacity;
    cursor.position = 0;
    cursor.mark = -1;
    return this;
  }

  /** Makes what was put remain, for getting. */
  flip(): this {
    const cursor = this.#cursor;
    cursor.limit = cursor.position;
    cursor.position = 0;
    cursor.mark = -1;
    return this;
  }

  /** Goes back to index 0. */
  rewind(): this {
    this.#cursor.position = 0;
    this.#cursor.mark = -1;
    return this;
  }

  /** Whether puts are refused. */
  isReadOnly(): boolean {
    return this.#cursor.readOnly;
  }

  /** Whether the buffer comes from `allocateDirect` or from a mapping. */
  abstract isDirect(): boolean;

  /** Whether `array()` works. */
  abstract hasArray(): boolean;

  /** The array behind the buffer. */
  abstract array(): ArrayBufferView;

  /** Where index 0 lies in `array()`. */
  abstract arrayOffset(): number;

  /** A view of the remaining elements, or of `length` elements from `index` on. */
  abstract slice(index?: number, length?: number): Buffer;

  /** A view of the same elements with indexes of its own. */
  abstract duplicate(): Buffer;
}

function checkIndex(index: number, name: string, max: number): number {
  const valid = typeof index === "number" && index >>> 0 === index && index <= max;
  return (valid ? index : checkInteger(index, name, 0, max)) | 0;
}
