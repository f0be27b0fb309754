import { checkInstance, rangeLength, wrongArgument } from "../../spi/support/arguments.ts";
import { IllegalArgumentException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { Buffer } from "./buffer.ts";
import { ByteOrder } from "./byte_order.ts";
import { Elements } from "./elements.ts";

/**
 * A buffer of elements wider than a byte: over an array of its own, or a view of a `ByteBuffer`. Its gets and puts
 * throw as a `ByteBuffer`'s do. `Element` is what a get returns, `Values` the array type, and `Value` what a put takes.
 */
export abstract class TypedBuffer<Element, Values extends ArrayBufferView, Value = Element> extends Buffer {
  readonly #elements: Elements<Element>;

  static {
    printAsString(this);
  }

  /** Use the static methods, or the views of a `ByteBuffer`. */
  constructor(elements: object) {
    super(checkInstance(elements, Elements, "elements"));
    this.#elements = elements as Elements<Element>;
  }

  /**
   * The element at the position, or at `index`.
   *
   * @throws {BufferUnderflowException} With no index, if too few elements remain.
   */
  get(index?: number): Element;
  /** Fills an array, or a range of it, from the position on. */
  get(target: Values, offset?: number, length?: number): this;
  /** Fills an array, or a range of it, from `index` on. */
  get(index: number, target: Values, offset?: number, length?: number): this;
  get(...parameters: unknown[]): Element | this {
    const elements = this.#elements;
    if (parameters.length <= 1 && typeof parameters[0] !== "object") {
      return elements.get(elements.forGet(parameters[0] as number | undefined, 1));
    }
    const index = typeof parameters[0] === "number" ? parameters.shift() as number : undefined;
    const [array, offset, length] = parameters as [unknown, number?, number?];
    const { type } = elements.layout;
    if (Array.isArray(array)) throw wrongArgument(array, "target", `a ${type.Array.name}`);
    const target = Elements.wrap(type, array, offset, length);
    const count = target.limit - target.position;
    target.copyFrom(elements, elements.forGet(index, count), target.position, count);
    return this;
  }

  /**
   * Puts an element, or what remains of another buffer, at the position.
   *
   * @throws {BufferOverflowException} With no index, if there is too little room.
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  put(value: Value | TypedBuffer<Element, Values, Value>): this;
  /** Puts an element at `index`. */
  put(index: number, value: Value): this;
  /** Puts an array, or a range of it, at the position. */
  put(source: Values | readonly Value[], offset?: number, length?: number): this;
  /** Puts an array or a buffer, or a range of it, at `index`. */
  put(
    index: number,
    source: Values | readonly Value[] | TypedBuffer<Element, Values, Value>,
    offset?: number,
    length?: number,
  ): this;
  put(...parameters: unknown[]): this {
    const elements = this.#elements;
    const absolute = parameters.length > 1 && typeof parameters[0] !== "object";
    const index = absolute ? parameters.shift() as number : 0;
    const [value, offset, length] = parameters as [unknown, number?, number?];
    if (typeof value !== "object") {
      const checked = elements.layout.type.check(value as Element);
      elements.set(elements.forPut(absolute, index, 1), checked);
    } else if (value === null || !(#elements in value)) {
      const source = Elements.wrap(elements.layout.type, value, offset, length);
      this.#putRange(absolute, index, source, source.position, source.limit - source.position);
    } else if (absolute) {
      const source = this.#elementsOf(value, "source");
      this.#putRange(true, index, source, offset ?? 0, rangeLength(offset ?? 0, length, source.limit));
    } else {
      if (value === this) throw new IllegalArgumentException("a buffer cannot be put into itself");
      if (offset !== undefined) throw new IllegalArgumentException("to put a range of a buffer, give an index first");
      const source = this.#elementsOf(value, "source");
      this.#putRange(false, 0, source, source.position, source.limit - source.position);
      source.position = source.limit;
    }
    return this;
  }

  /**
   * Moves the remaining elements to the front, and gets ready to put after them.
   *
   * @throws {ReadOnlyBufferException} If the buffer is read-only.
   */
  compact(): this {
    const remaining = this.remaining();
    this.#putRange(true, 0, this.#elements, this.position(), remaining);
    return this.clear().position(remaining);
  }

  /** The byte order: a view's is its `ByteBuffer`'s when it was made, and any other's is the processor's. */
  order(): ByteOrder {
    return this.#elements.layout.little ? ByteOrder.LITTLE_ENDIAN : ByteOrder.BIG_ENDIAN;
  }

  /** Whether the buffer is a view of a direct one. */
  isDirect(): boolean {
    return this.#elements.layout.direct;
  }

  /** Whether `array()` works. */
  hasArray(): boolean {
    return this.#elements.layout.array !== null && !this.isReadOnly();
  }

  /**
   * The array behind the buffer.
   *
   * @throws {UnsupportedOperationException} If the buffer is read-only, or a view of a `ByteBuffer`.
   */
  array(): Values {
    const { array } = this.#elements.layout;
    if (!array) throw new UnsupportedOperationException("a view of bytes or of a string has no array");
    this.#elements.ensureWritable();
    return array as ArrayBufferView as Values;
  }

  /**
   * Where index 0 lies in `array()`.
   *
   * @throws {UnsupportedOperationException} If the buffer is read-only, or a view of a `ByteBuffer`.
   */
  arrayOffset(): number {
    const { memory, layout } = this.#elements;
    return Math.max(0, memory.bytes.byteOffset - this.array().byteOffset) / layout.type.width;
  }

  /** A view of the remaining elements, or of `length` elements from `index` on. */
  slice(index: number = this.position(), length?: number): this {
    return this.#over(this.#elements.slice(index, rangeLength(index, length, this.limit()), this.isReadOnly()));
  }

  /** A view of the same elements with indexes of its own. */
  duplicate(): this {
    return this.#duplicate(this.isReadOnly());
  }

  /** A duplicate that refuses puts. */
  asReadOnlyBuffer(): this {
    return this.#duplicate(true);
  }

  /** The first offset from both positions at which the remaining elements differ, or -1. */
  mismatch(other: TypedBuffer<Element, Values, Value>): number {
    const ours = this.#elements;
    const theirs = this.#elementsOf(other, "other");
    const common = Math.min(this.remaining(), other.remaining());
    const [start, otherStart] = [ours.peek(common), theirs.peek(common)];
    for (let offset = 0; offset < common; offset++) {
      if (ours.layout.type.compare(ours.get(start + offset), theirs.get(otherStart + offset)) !== 0) return offset;
    }
    return this.remaining() === other.remaining() ? -1 : common;
  }

  /** Orders by the remaining elements. */
  compareTo(other: TypedBuffer<Element, Values, Value>): number {
    const at = this.mismatch(other);
    if (at < 0 || at === this.remaining() || at === other.remaining()) return this.remaining() - other.remaining();
    return this.#elements.layout.type.compare(this.get(this.position() + at), other.get(other.position() + at));
  }

  /** Whether `other` is a buffer of the same type with the same remaining elements. */
  equals(other: unknown): boolean {
    return this.#isLike(other) && this.mismatch(other) < 0;
  }

  /** A hash of the remaining elements. */
  hashCode(): number {
    let hash = 1;
    for (let index = this.limit() - 1; index >= this.position(); index--) {
      hash = Math.imul(hash, 31) + this.#elements.layout.type.toInt(this.get(index)) | 0;
    }
    return hash;
  }

  /** The three indexes. */
  override toString(): string {
    return `${this.#elements.layout.type.name}[pos=${this.position()} lim=${this.limit()} cap=${this.capacity()}]`;
  }

  #isLike(value: unknown): value is TypedBuffer<Element, Values, Value> {
    return typeof value === "object" && value !== null && #elements in value &&
      value.#elements.layout.type === this.#elements.layout.type;
  }

  #elementsOf(value: unknown, name: string): Elements<Element> {
    if (this.#isLike(value)) return value.#elements;
    throw wrongArgument(value, name, `an instance of ${this.#elements.layout.type.name}`);
  }

  #putRange(absolute: boolean, index: number, source: Elements<Element>, from: number, count: number): void {
    source.reach(from + count);
    this.#elements.copyFrom(source, from, this.#elements.forPut(absolute, index, count), count);
  }

  #duplicate(readOnly: boolean): this {
    const copy = this.#elements.slice(0, this.capacity(), readOnly);
    copy.follow(this.#elements);
    return this.#over(copy);
  }

  #over(elements: Elements<Element>): this {
    return new (this.constructor as new (elements: object) => this)(elements);
  }
}
