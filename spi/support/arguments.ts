/** The checks that Java's compiler and verifier would have made. Each returns the value it has vouched for. */
import { builtinModule } from "../../ffi/runtime/process.ts";
import {
  IllegalArgumentException,
  IndexOutOfBoundsException,
  InvalidPathException,
  NullPointerException,
} from "../exceptions/mod.ts";
import { otherCopyOf } from "./copies.ts";

export const MAX_INT = 2 ** 31 - 1;

/** A value as an error message shows it. Runs none of the value's own code. */
export function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 60 ? value.slice(0, 60) + "..." : value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  const copy = otherCopyOf(value);
  if (copy) return `an object from ${copy}`;
  const tag = Object.prototype.toString.call(value).slice("[object ".length, -1);
  return tag === "Object" ? "another kind of object" : `an object of type ${tag}`;
}

/** The exception for an argument that is not what it should be: Java's own for null. */
export function wrongArgument(value: unknown, name: string, expected: string): Error {
  const message = `${name} must be ${expected}, not ${describe(value)}`;
  return value === null || value === undefined
    ? new NullPointerException(message)
    : new IllegalArgumentException(message);
}

/** The same where bytes are wanted. For a string, it says how to get them. */
export function wrongBytes(value: unknown, name: string, expected: string): Error {
  if (typeof value !== "string") return wrongArgument(value, name, expected);
  const bytes = "new TextEncoder().encode(text)";
  const remedy = expected.includes("Uint8Array") ? bytes : `ByteBuffer.wrap(${bytes})`;
  return new IllegalArgumentException(`${name} must be ${expected}, not ${describe(value)}: for text, pass ${remedy}`);
}

/** For a check that goes by a value's shape or identity, and would otherwise blame the wrong thing. */
export function refuseOtherCopy(value: unknown, name: string): void {
  const copy = otherCopyOf(value);
  if (copy) throw new IllegalArgumentException(`${name} comes from ${copy}, and cannot be used with this one`);
}

export function checkInstance<T>(value: unknown, type: { prototype: T; name: string }, name: string): T {
  if (Object.prototype.isPrototypeOf.call(type.prototype, value as object)) return value as T;
  throw wrongArgument(value, name, `an instance of ${type.name}`);
}

export function checkFunction<T>(value: T, name: string): T {
  if (typeof value !== "function") throw wrongArgument(value, name, "a function");
  return value;
}

export function checkBoolean(value: unknown, name: string): boolean {
  if (typeof value !== "boolean") throw wrongArgument(value, name, "a boolean");
  return value;
}

export function checkString(value: unknown, name: string): string {
  if (typeof value !== "string") throw wrongArgument(value, name, "a string");
  return value;
}

/** A whole number within bounds, by default those of a safe integer. */
export function checkInteger(
  value: unknown,
  name: string,
  min: number = Number.MIN_SAFE_INTEGER,
  max: number = Number.MAX_SAFE_INTEGER,
): number {
  if (!Number.isInteger(value)) throw wrongArgument(value, name, "an integer");
  const integer = value as number;
  if (integer < min) throw wrongArgument(value, name, `at least ${min}`);
  if (integer > max) throw wrongArgument(value, name, `at most ${max}`);
  return integer;
}

/** That `length` items from `offset` on lie within `size` items. */
function checkRange(offset: unknown, length: unknown, size: number): void {
  const start = checkInteger(offset, "offset");
  const count = checkInteger(length, "length");
  if (start < 0 || count < 0 || count > size - start) {
    throw new IndexOutOfBoundsException(`offset ${start} and length ${count} are out of bounds for size ${size}`);
  }
}

/** The checked length of a range that, without one, runs to the end. */
export function rangeLength(offset: number, length: number | undefined, size: number): number {
  const count = length === undefined ? size - checkInteger(offset, "offset") : length;
  checkRange(offset, count, size);
  return count;
}

/** Milliseconds, rounded up so that a short wait never turns into none, or into 0 for "no limit". */
export function checkTimeout(value: unknown, name = "timeout"): number {
  if (typeof value !== "number" || !(value >= 0)) throw wrongArgument(value, name, "a number that is not negative");
  return Math.ceil(value);
}

/** The same for a time limit, where Infinity is another way to write 0 for "no limit". */
export function checkTimeLimit(value: unknown): number {
  return value === Infinity ? 0 : checkTimeout(value);
}

const typedArrayName = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Uint8Array.prototype), Symbol.toStringTag)!
  .get!;

/** The class of a real typed array of any realm, such as "Int32Array". */
export function typedArrayKind(value: unknown): string | undefined {
  return typedArrayName.call(value);
}

/** True for a real Uint8Array of any realm, and for no proxy or look-alike. */
export function isBytes(value: unknown): value is Uint8Array {
  return typedArrayKind(value) === "Uint8Array";
}

export function checkBytes(value: unknown, name: string): Uint8Array {
  if (!isBytes(value)) throw wrongBytes(value, name, "a Uint8Array");
  if (value.length === 0 && (value.buffer as ArrayBuffer).detached) {
    throw new IllegalArgumentException(`the ArrayBuffer of ${name} has been detached`);
  }
  return value;
}

/** The part of an array that the arguments of a bulk operation select. */
export function rangeOf(array: unknown, offset = 0, length?: number): Uint8Array {
  const bytes = checkBytes(array, "the array");
  const count = rangeLength(offset, length, bytes.length);
  return count === bytes.length ? bytes : bytes.subarray(offset, offset + count);
}

/** A string or a file URL, as text that survives the trip into C. */
export function checkPath(value: unknown, name = "path"): string {
  const path = value instanceof URL ? pathOfUrl(value) : value;
  if (typeof path !== "string") throw wrongArgument(value, name, "a string or a file URL");
  if (path.includes("\0")) throw new InvalidPathException(`${name} contains a NUL character: ${describe(path)}`);
  if (!path.isWellFormed()) throw new InvalidPathException(`${name} contains a lone surrogate: ${describe(path)}`);
  return path;
}

function pathOfUrl(url: URL): string {
  try {
    return builtinModule<{ fileURLToPath(url: URL): string }>("node:url")!.fileURLToPath(url);
  } catch (cause) {
    throw new InvalidPathException(`${url} is not the URL of a local file`, { cause });
  }
}
