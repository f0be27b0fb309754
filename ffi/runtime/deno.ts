import { abi } from "../abi/mod.ts";
import { host } from "../abi/host.ts";
import { FfiUnavailableError, type NativeFunction, type Runtime, SLOT_COUNT } from "./types.ts";

declare const Deno: {
  dlopen(
    library: string,
    symbols: Record<string, object>,
  ): { symbols: Record<string, NativeFunction | null>; close(): void };
  permissions: { requestSync(request: { name: "ffi" }): { state: string } };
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

function stageInteger(slot: number, value: number): void {
  halves[2 * slot] = value;
  halves[2 * slot + 1] = Math.floor(value / HALF);
}

function stagePointer(slot: number, bytes: Uint8Array, offset: number): void {
  identity ??= deno.link(deno.library(), "labs", ["buffer"], "i64")!;
  slots[slot] = identity(bytes) as bigint;
  if (offset === 0) return;
  const low = (halves[2 * slot] >>> 0) + offset;
  halves[2 * slot] = low;
  halves[2 * slot + 1] += Math.floor(low / HALF);
}

function opens(library: string): boolean {
  try {
    Deno.dlopen(library, {}).close();
    return true;
  } catch {
    return false;
  }
}

/**
 * Unless FFI is granted without exception, Deno looks for a bare name in the working directory. So this asks for the
 * whole permission before Deno can prompt for one file. Pointers need the whole of it anyway.
 */
function library(): string {
  if (Deno.permissions.requestSync({ name: "ffi" }).state !== "granted") {
    throw new FfiUnavailableError(
      "@nio/channels calls the C library, so run Deno with --allow-ffi and no list of paths.",
    );
  }
  // The empty name, which stands for the program itself, opens only where Deno leaves names to the system's loader.
  if (abi.library.startsWith("/") || opens("")) return abi.library;
  const folders = [`/lib/${host.architecture === "x64" ? "x86_64" : "aarch64"}-linux-gnu`, "/lib64", "/usr/lib"];
  const path = folders.map((folder) => `${folder}/${abi.library}`).find(opens);
  if (path) return path;
  throw new FfiUnavailableError(
    "@nio/channels cannot find the C library, so run Deno with --allow-ffi and no --deny-ffi.",
  );
}

export const deno: Runtime = {
  library,
  link(library, name, parameters, result) {
    const handle = Deno.dlopen(library, { call: { name, parameters, result, optional: true } });
    // An open handle fails a test's resource sanitizer. The function outlives it, since Deno itself needs the library.
    if (library.endsWith(abi.library)) handle.close();
    return handle.symbols.call;
  },
  slots,
  stageInteger,
  stagePointer,
  // Handing a small array to C takes it out of the moving heap, so the address holds.
  addressOf(bytes) {
    stagePointer(0, bytes, 0);
    return halves[1] * HALF + (halves[0] >>> 0);
  },
  view: (address, length) => Deno.UnsafePointerView.getArrayBuffer(Deno.UnsafePointer.create(BigInt(address)), length),
};
