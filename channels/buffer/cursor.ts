import { checkInteger } from "../../spi/support/arguments.ts";
import {
  BufferOverflowException,
  BufferUnderflowException,
  IndexOutOfBoundsException,
  ReadOnlyBufferException,
} from "../../spi/exceptions/mod.ts";

/** The indexes of a buffer, in its elements, and the bounds checks of its gets and puts. No user sees one. */
export class Cursor {
  // Declared, and assigned once: a field that begins as undefined is never kept as a plain integer.
  declare readonly capacity: number;
  declare readonly readOnly: boolean;
  declare position: number;
  declare limit: number;
  declare mark: number;

  constructor(capacity: number, readOnly: boolean) {
    this.capacity = capacity;
    this.readOnly = readOnly;
    this.position = 0;
    this.limit = capacity;
    this.mark = -1;
  }

  /** Takes on the indexes of another, as a duplicate does. */
  follow(other: Cursor): void {
    this.position = other.position;
    this.limit = other.limit;
    this.mark = other.mark;
  }

  ensureWritable(): void {
    if (this.readOnly) throw new ReadOnlyBufferException("the buffer is read-only");
  }

  /** The position, once it is known that `count` elements remain. */
  peek(count: number): number {
    if (count > this.limit - this.position) {
      throw new BufferUnderflowException(`${count} wanted from the buffer, but ${this.limit - this.position} remain`);
    }
    this.reach(this.position + count);
    return this.position;
  }

  /** The index of a relative get, which it moves the position past. */
  take(count: number): number {
    const index = this.peek(count);
    this.position = index + count;
    return index;
  }

  /** The index of an absolute get. */
  at(index: number, count: number): number {
    if (!Number.isInteger(index) || index < 0 || count > this.limit - index) {
      checkInteger(index, "index");
      throw new IndexOutOfBoundsException(`index ${index} and length ${count} do not fit the limit ${this.limit}`);
    }
    this.reach(index + count);
    return index;
  }

  /** The index of a get, which is relative if it has none. */
  forGet(index: number | undefined, count: number): number {
    return index === undefined ? this.take(count) : this.at(index, count);
  }

  /** The index of a put. */
  forPut(absolute: boolean, index: number, count: number): number {
    this.ensureWritable();
    if (absolute) return this.at(index, count);
    if (count > this.limit - this.position) {
      throw new BufferOverflowException(`${count} to put in the buffer, but room for ${this.limit - this.position}`);
    }
    return this.take(count);
  }

  /** Throws unless the elements before `end` can be touched. */
  reach(_end: number): void {}
}
