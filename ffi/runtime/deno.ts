import { abi } from "../abi/mod.ts";
import { FfiUnavailableError, type NativeFunction, type Runtime } from "./types.ts";

declare const Deno: {
  dlopen(library: string, symbols: Record<string, object>): { symbols: Record<string, NativeFunction | null> };
  UnsafePointer: { create(address: bigint): object };
  UnsafePointerView: { getArrayBuffer(pointer: object, length: number): ArrayBuffer };
};

// Only a bigint keeps a 64-bit argument on V8's fast path, and only one that is loaded from a typed array
// is optimized down to a register. So numbers are converted by way of this cell.
const cell = new BigInt64Array(1);
const halves = new Int32Array(cell.buffer);
const HALF = 2 ** 32;

/** `labs` returns its argument, and so gives an array's address 40 times faster than `UnsafePointer.of`. */
let identity: NativeFunction | undefined;

function loadAddress(bytes: Uint8Array): void {
  identity ??= deno.link(abi.library, "labs", ["buffer"], "i64")!;
  cell[0] = identity(bytes) as bigint;
}

function cellValue(): number {
  return halves[1] * HALF + (halves[0] >>> 0);
}

function wide(value: number): bigint {
  halves[0] = value;
  halves[1] = Math.floor(value / HALF);
  return cell[0];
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
  wide,
  pointer(bytes, offset) {
    loadAddress(bytes);
    return offset === 0 ? cell[0] : wide(cellValue() + offset);
  },
  addressOf(bytes) {
    // A small array lives in the moving heap until its ArrayBuffer is asked for.
    void bytes.buffer;
    loadAddress(bytes);
    return cellValue();
  },
  view: (address, length) => Deno.UnsafePointerView.getArrayBuffer(Deno.UnsafePointer.create(BigInt(address)), length),
};
