import { abi } from "../abi/mod.ts";
import { FfiUnavailableError, type NativeFunction, type Runtime, SLOT_COUNT } from "./types.ts";

declare const Deno: {
  dlopen(library: string, symbols: Record<string, object>): { symbols: Record<string, NativeFunction | null> };
  UnsafePointer: { create(address: bigint): object };
  UnsafePointerView: { getArrayBuffer(pointer: object, length: number): ArrayBuffer };
};

// Only a bigint keeps a 64-bit argument on V8's fast path, and only one that is loaded from a typed array
// is optimized down to a register.
const slots = new BigInt64Array(SLOT_COUNT);
const halves = new Int32Array(slots.buffer);
const HALF = 2 ** 32;

/** `labs` returns its argument, and so gives an array's address 40 times faster than `UnsafePointer.of`. */
let identity: NativeFunction | undefined;

const staged = (slot: number): number => halves[2 * slot + 1] * HALF + (halves[2 * slot] >>> 0);

function stageInteger(slot: number, value: number): void {
  halves[2 * slot] = value;
  halves[2 * slot + 1] = Math.floor(value / HALF);
}

function stagePointer(slot: number, bytes: Uint8Array, offset: number): void {
  identity ??= deno.link(abi.library, "labs", ["buffer"], "i64")!;
  slots[slot] = identity(bytes) as bigint;
  if (offset === 0) return;
  const low = (halves[2 * slot] >>> 0) + offset;
  halves[2 * slot] = low;
  halves[2 * slot + 1] += Math.floor(low / HALF);
}

export const deno: Runtime = {
  link(library, name, parameters, result) {
    try {
      return Deno.dlopen(library, { call: { name, parameters, result, optional: true } }).symbols.call;
    } catch (cause) {
      if ((cause as Error).name !== "NotCapable") throw cause;
      throw new FfiUnavailableError("@nio/channels calls the C library, so run Deno with --allow-ffi.");
    }
  },
  slots,
  stageInteger,
  stagePointer,
  // Handing a small array to C takes it out of the moving heap, so the address holds.
  addressOf: (bytes) => (stagePointer(0, bytes, 0), staged(0)),
  view: (address, length) => Deno.UnsafePointerView.getArrayBuffer(Deno.UnsafePointer.create(BigInt(address)), length),
};
