/** All that differs between the buffers of elements wider than a byte. */
import { checkInteger } from "../../spi/support/arguments.ts";
import { checkBits, checkChar, checkLong, checkNumber } from "./values.ts";

export type WideArray = Uint16Array | Int16Array | Int32Array | BigInt64Array | Float32Array | Float64Array;

export interface ElementType<Element> {
  /** The class of the buffers. */
  readonly name: string;
  readonly Array: { new (buffer: ArrayBufferLike, offset?: number, length?: number): WideArray; name: string };
  readonly width: number;
  /** The checked value, as the array holds it. */
  check(value: Element): number | bigint;
  get(view: DataView, at: number, little: boolean): Element;
  set(view: DataView, at: number, checked: number | bigint, little: boolean): void;
  /** What Java's `compareTo` makes of two elements. */
  compare(a: Element, b: Element): number;
  /** Java's cast to int. */
  toInt(value: Element): number;
}

/** NaN equals itself and lies above all else, and the two zeros are equal. */
function sign(a: number | bigint, b: number | bigint): number {
  if (a < b) return -1;
  return a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

function saturate(value: number): number {
  return Math.min(Math.max(value, -(2 ** 31)), 2 ** 31 - 1) | 0;
}

export const CHARS: ElementType<string> = {
  name: "CharBuffer",
  Array: Uint16Array,
  width: 2,
  check: checkChar,
  get: (view, at, little) => String.fromCharCode(view.getUint16(at, little)),
  set: (view, at, value, little) => view.setUint16(at, value as number, little),
  compare: (a, b) => a.charCodeAt(0) - b.charCodeAt(0),
  toInt: (value) => value.charCodeAt(0),
};

export const SHORTS: ElementType<number> = {
  name: "ShortBuffer",
  Array: Int16Array,
  width: 2,
  check: (value) => checkBits(value, -0x8000, 0xffff),
  get: (view, at, little) => view.getInt16(at, little),
  set: (view, at, value, little) => view.setInt16(at, value as number, little),
  compare: (a, b) => a - b,
  toInt: saturate,
};

export const INTS: ElementType<number> = {
  name: "IntBuffer",
  Array: Int32Array,
  width: 4,
  check: (value) => checkBits(value, -0x80000000, 0xffffffff),
  get: (view, at, little) => view.getInt32(at, little),
  set: (view, at, value, little) => view.setInt32(at, value as number, little),
  compare: sign,
  toInt: saturate,
};

export const LONGS: ElementType<bigint> = {
  name: "LongBuffer",
  Array: BigInt64Array,
  width: 8,
  check: (value) => typeof value === "number" ? BigInt(checkInteger(value, "value")) : checkLong(value),
  get: (view, at, little) => view.getBigInt64(at, little),
  set: (view, at, value, little) => view.setBigInt64(at, value as bigint, little),
  compare: sign,
  toInt: (value) => Number(BigInt.asIntN(32, value)),
};

export const FLOATS: ElementType<number> = {
  name: "FloatBuffer",
  Array: Float32Array,
  width: 4,
  check: checkNumber,
  get: (view, at, little) => view.getFloat32(at, little),
  set: (view, at, value, little) => view.setFloat32(at, value as number, little),
  compare: sign,
  toInt: saturate,
};

export const DOUBLES: ElementType<number> = {
  name: "DoubleBuffer",
  Array: Float64Array,
  width: 8,
  check: checkNumber,
  get: (view, at, little) => view.getFloat64(at, little),
  set: (view, at, value, little) => view.setFloat64(at, value as number, little),
  compare: sign,
  toInt: saturate,
};
