import { abi } from "../abi/mod.ts";
import { builtinModule } from "./process.ts";
import { type NativeFunction, type NativeType, type Runtime, SLOT_COUNT } from "./types.ts";

interface BunFfi {
  dlopen(library: string, symbols: Record<string, object>): { symbols: Record<string, NativeFunction> };
  ptr(bytes: Uint8Array): number;
  toArrayBuffer(address: number, offset: number, length: number): ArrayBuffer;
}

const TYPES: Record<NativeType, string> = { i32: "i32", i64: "i64", buffer: "ptr" };

/** Not an array of doubles, which would take small integers off the fast path. */
const slots = new Array<number | null>(SLOT_COUNT).fill(null);

let loaded: BunFfi | undefined;
const ffi = (): BunFfi => loaded ??= builtinModule<BunFfi>("bun:ffi")!;

/** `ptr` refuses an empty array, which the kernel will not look at anyway. */
const currentAddress = (bytes: Uint8Array): number => bytes.length === 0 ? 0 : ffi().ptr(bytes);

export const bun: Runtime = {
  library: () => abi.library,
  link(library, symbol, parameters, result) {
    const args = parameters.map((type) => TYPES[type]);
    // "i64_fast" comes back as a number, so nothing is allocated before errno is read.
    const returns = result === "i64" ? "i64_fast" : result;
    try {
      return ffi().dlopen(library, { [symbol]: { args, returns } }).symbols[symbol];
    } catch (cause) {
      if (/^Symbol .* not found/.test((cause as Error).message)) return null;
      throw cause;
    }
  },
  slots,
  stageInteger(slot, value) {
    slots[slot] = value;
  },
  stagePointer(slot, bytes, offset) {
    slots[slot] = currentAddress(bytes) + offset;
  },
  // Asking for a small array's ArrayBuffer moves its bytes, once and for good.
  addressOf: (bytes) => bytes.buffer.byteLength === 0 ? 0 : currentAddress(bytes),
  view: (address, length) => ffi().toArrayBuffer(address, 0, length),
};
