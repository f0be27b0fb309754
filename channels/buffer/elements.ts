import { checkInteger, MAX_INT, rangeLength, typedArrayKind, wrongArgument } from "../../spi/support/arguments.ts";
import { allocateZeroed } from "./byte_arrays.ts";
import { ByteMemory } from "./byte_memory.ts";
import { ByteOrder } from "./byte_order.ts";
import { Cursor } from "./cursor.ts";
import type { ElementType, WideArray } from "./element_types.ts";

const NATIVE_IS_LITTLE = ByteOrder.nativeOrder() === ByteOrder.LITTLE_ENDIAN;

/** What a buffer of wide elements has in common with its slices and duplicates. */
export interface Layout<Element> {
  readonly type: ElementType<Element>;
  readonly little: boolean;
  readonly direct: boolean;
  /** What `array()` gives. A view of a ByteBuffer has none. */
  readonly array: WideArray | null;
}

/** The memory and indexes of a buffer of wide elements. */
export class Elements<Element> extends Cursor {
  readonly layout: Layout<Element>;
  readonly memory: ByteMemory;

  constructor(layout: Layout<Element>, memory: ByteMemory) {
    super(Math.floor(memory.capacity / layout.type.width), memory.readOnly);
    this.layout = layout;
    this.memory = memory;
  }

  static allocate<Element>(type: ElementType<Element>, capacity: number): Elements<Element> {
    const bytes = allocateZeroed(checkInteger(capacity, "capacity", 0, MAX_INT) * type.width);
    return Elements.wrap(type, new type.Array(bytes.buffer));
  }

  /** Over a typed array, or over a copy of a plain one, with `length` elements remaining from `offset` on. */
  static wrap<Element>(type: ElementType<Element>, source: unknown, offset = 0, length?: number): Elements<Element> {
    const array = Array.isArray(source) ? copyOfList(type, source) : source as WideArray;
    if (typedArrayKind(array) !== type.Array.name) throw wrongArgument(source, "array", `a ${type.Array.name}`);
    const count = rangeLength(offset, length, checkInteger(array.length, "the array's length", 0, MAX_INT));
    // A detached array is empty, and its ArrayBuffer can have no view.
    const bytes = array.length === 0
      ? new Uint8Array(0)
      : new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
    const layout = { type, little: NATIVE_IS_LITTLE, direct: false, array };
    const elements = new Elements(layout, new ByteMemory(bytes, false, null));
    elements.position = offset;
    elements.limit = offset + count;
    return elements;
  }

  override reach(end: number): void {
    this.memory.reach(end * this.layout.type.width);
  }

  slice(index: number, length: number, readOnly: boolean, layout: Layout<Element> = this.layout): Elements<Element> {
    const { width } = layout.type;
    return new Elements(layout, this.memory.slice(index * width, length * width, readOnly));
  }

  /** The caller has checked the index, here and below. */
  get(index: number): Element {
    const { type, little } = this.layout;
    return type.get(this.memory.view(), index * type.width, little);
  }

  set(index: number, checked: number | bigint): void {
    const { type, little } = this.layout;
    type.set(this.memory.view(), index * type.width, checked, little);
  }

  /** Copies from elements of the same type, which may overlap these and have the other byte order. */
  copyFrom(source: Elements<Element>, from: number, to: number, count: number): void {
    const { width } = this.layout.type;
    const { bytes } = this.memory;
    bytes.set(source.memory.bytes.subarray(from * width, (from + count) * width), to * width);
    if (source.layout.little === this.layout.little) return;
    for (let start = to * width; start < (to + count) * width; start += width) {
      for (let low = start, high = start + width - 1; low < high; low++, high--) {
        const byte = bytes[low];
        bytes[low] = bytes[high];
        bytes[high] = byte;
      }
    }
  }
}

function copyOfList<Element>(type: ElementType<Element>, list: Element[]): WideArray {
  const array = new type.Array(allocateZeroed(list.length * type.width).buffer);
  for (let index = 0; index < array.length; index++) array[index] = type.check(list[index]);
  return array;
}
