import { checkInstance, checkInteger, rangeLength, wrongArgument } from "../../spi/support/arguments.ts";
import { IndexOutOfBoundsException } from "../../spi/exceptions/mod.ts";
import { CHARS } from "./element_types.ts";
import { Elements } from "./elements.ts";
import { textOf } from "./text_ranges.ts";
import { TypedBuffer } from "./typed_buffer.ts";

/** Java's `CharSequence`: a string, or what remains of a buffer. */
export type CharSequence = string | CharBuffer;

export function checkText(value: unknown, name = "text"): string {
  if (typeof value === "string") return value;
  if (value instanceof CharBuffer) return value.toString();
  throw wrongArgument(value, name, "a string or a CharBuffer");
}

/** The checked length of the range from `start` up to `end`, which by default is `size`. */
function spanLength(start: number, end: number | undefined, size: number): number {
  return rangeLength(
    start,
    end === undefined ? undefined : checkInteger(end, "end") - checkInteger(start, "start"),
    size,
  );
}

function unitsOf(text: string): Uint16Array {
  const units = new Uint16Array(text.length);
  for (let index = 0; index < text.length; index++) units[index] = text.charCodeAt(index);
  return units;
}

/**
 * A buffer of UTF-16 code units, each of which is got and put as a string of one.
 *
 * @example
 * ```ts
 * import { CharBuffer } from "@nio/channels";
 *
 * const chars = CharBuffer.allocate(16).put("hello").append("!").flip();
 * chars.get(); // "h"
 * chars.toString(); // "ello!"
 * ```
 */
export class CharBuffer extends TypedBuffer<string, Uint16Array> {
  /** A zeroed buffer with an accessible array. */
  static allocate(capacity: number): CharBuffer {
    return new CharBuffer(Elements.allocate(CHARS, capacity));
  }

  /** A buffer over `array`, with `length` units remaining from `offset` on. */
  static wrap(array: Uint16Array, offset?: number, length?: number): CharBuffer;
  /** A read-only buffer of `text`, in which the units from `start` up to `end` remain. */
  static wrap(text: CharSequence, start?: number, end?: number): CharBuffer;
  static wrap(source: Uint16Array | CharSequence, start = 0, last?: number): CharBuffer {
    if (typeof source !== "string" && !(source instanceof CharBuffer)) {
      return new CharBuffer(Elements.wrap(CHARS, source, start, last));
    }
    const units = unitsOf(source.toString());
    const writable = Elements.wrap(CHARS, units, start, spanLength(start, last, units.length));
    const elements = writable.slice(0, units.length, true, { ...writable.layout, array: null });
    elements.follow(writable);
    return new CharBuffer(elements);
  }

  /**
   * Puts text, or its units from `start` up to `end`, at the position.
   *
   * @throws {BufferOverflowException} With no index, if there is too little room.
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  override put(text: string, start?: number, end?: number): this;
  /** Puts what remains of another buffer at the position. */
  override put(source: string | TypedBuffer<string, Uint16Array>): this;
  /** Puts one unit at `index`. */
  override put(index: number, value: string): this;
  /** Puts an array, or a range of it, at the position. */
  override put(source: Uint16Array | readonly string[], offset?: number, length?: number): this;
  /** Puts an array or a buffer, or a range of it, at `index`. */
  override put(
    index: number,
    source: Uint16Array | readonly string[] | TypedBuffer<string, Uint16Array>,
    offset?: number,
    length?: number,
  ): this;
  override put(...parameters: unknown[]): this {
    const [text, start = 0, end] = parameters as [unknown, number?, number?];
    if (typeof text !== "string") return super.put(...parameters as [string]);
    const length = spanLength(start, end, text.length);
    return length === 1 ? super.put(text[start]) : super.put(unitsOf(text.slice(start, start + length)));
  }

  /**
   * Puts text, or its units from `start` up to `end`, and leaves a buffer that holds it as it was. Null is "null".
   *
   * @throws {BufferOverflowException} If there is too little room.
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  append(text: CharSequence | null, start?: number, end?: number): this {
    return this.put(checkText(text === null ? "null" : text), start, end);
  }

  /**
   * Moves as much as fits into `target`. Returns the count, or -1 if nothing remains.
   *
   * @throws {ReadOnlyBufferException} If `target` is read-only.
   */
  read(target: CharBuffer): number {
    const count = Math.min(this.remaining(), checkInstance(target, CharBuffer, "target").remaining());
    if (!this.hasRemaining()) return -1;
    target.put(this.slice(this.position(), count));
    this.position(this.position() + count);
    return count;
  }

  /** How many units remain. */
  length(): number {
    return this.remaining();
  }

  /** Whether no units remain. */
  isEmpty(): boolean {
    return !this.hasRemaining();
  }

  /** The unit that lies `index` past the position. */
  charAt(index: number): string {
    if (checkInteger(index, "index") < 0) throw new IndexOutOfBoundsException(`index ${index} is negative`);
    return this.get(this.position() + index);
  }

  /** A duplicate in which the units from `start` up to `end`, counted from the position, remain. */
  subSequence(start: number, end: number): CharBuffer {
    const length = spanLength(start, checkInteger(end, "end"), this.remaining());
    const first = this.position() + start;
    return this.duplicate().clear().limit(first + length).position(first);
  }

  /** The remaining units. */
  override toString(): string {
    const units = new Uint16Array(this.remaining());
    this.get(this.position(), units);
    return textOf(units);
  }
}
