/** Addresses, C strings and C structs. */
import type { Field } from "./abi/types.ts";
import { bind } from "./libc.ts";
import { runtime } from "./runtime/mod.ts";

const libc = bind({
  strlen: { parameters: [/* s */ "long"], result: "code" },
  memcpy: { parameters: [/* dest */ "bytes", /* src */ "long", /* n */ "long"], result: "code" },
});

const intrinsicLength = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Uint8Array.prototype), "length")!.get!;

/** The last check before the kernel gets a range. It trusts no `length` property, which a subclass could fake. */
export function holds(bytes: Uint8Array, offset: number, length: number): boolean {
  return offset >= 0 && length >= 0 && offset + length <= intrinsicLength.call(bytes);
}

/** An address to put in a struct. The caller keeps the array reachable until the kernel is done with it. */
export function addressOf(bytes: Uint8Array): number {
  return runtime.addressOf(bytes);
}

/** Native memory itself, such as a mapping. */
export function viewOf(address: number, length: number): ArrayBuffer {
  return runtime.view(address, length);
}

/** A copy of native memory, which stays valid after C has freed the original. */
export function copyOf(address: number, length: number): Uint8Array {
  const copy = new Uint8Array(length);
  if (length > 0) libc.memcpy(copy, 0, address, length);
  return copy;
}

export function encodeText(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
}

/** The caller has refused text that contains NUL, which C would cut short. */
export function toCString(text: string): Uint8Array {
  return encodeText(text + "\0");
}

/** The text in an array, up to its first NUL if it has one. */
export function fromCString(bytes: Uint8Array): string {
  const end = bytes.indexOf(0);
  return decodeText(end < 0 ? bytes : bytes.subarray(0, end));
}

export function cStringAt(address: number): string {
  return decodeText(copyOf(address, libc.strlen(address)));
}

/** Memory whose address is taken once. */
export class PinnedBytes {
  /** A view that no user has seen, so its length shows truly whether the memory is still there. */
  readonly #bytes: Uint8Array;
  readonly #address: number;

  constructor({ buffer, byteOffset, byteLength }: DataView) {
    this.#bytes = new Uint8Array(buffer, byteOffset, byteLength);
    this.#address = addressOf(this.#bytes);
  }

  /** The address of a range, or 0 if the memory no longer reaches its end. `start` lies between 0 and `end`. */
  addressOf(start: number, end: number): number {
    return end > this.#bytes.length ? 0 : this.#address + start;
  }
}

const HALF = 2 ** 32;

/** The bytes of a C struct, or of an array of them, with members read and written by their layout. */
export class Struct {
  readonly bytes: Uint8Array;
  readonly view: DataView;

  constructor(source: number | Uint8Array) {
    this.bytes = typeof source === "number" ? new Uint8Array(new ArrayBuffer(source)) : source;
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
  }

  /** An integer member of the struct that starts at `base`. Members narrower than an int are unsigned. */
  get(field: Field, base = 0): number {
    const at = base + field[0];
    switch (field[1]) {
      case 1:
        return this.view.getUint8(at);
      case 2:
        return this.view.getUint16(at, true);
      case 4:
        return this.view.getInt32(at, true);
      default:
        return this.view.getInt32(at + 4, true) * HALF + this.view.getUint32(at, true);
    }
  }

  set(field: Field, value: number, base = 0): void {
    const at = base + field[0];
    if (field[1] === 1) this.view.setUint8(at, value);
    else if (field[1] === 2) this.view.setUint16(at, value, true);
    else this.view.setInt32(at, value, true);
    if (field[1] === 8) this.view.setInt32(at + 4, Math.floor(value / HALF), true);
  }

  /** An array or struct member, in place. */
  member(field: Field, base = 0): Uint8Array {
    return this.bytes.subarray(base + field[0], base + field[0] + field[1]);
  }
}
