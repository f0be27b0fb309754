import { abi } from "../abi/mod.ts";
import { builtinModule } from "./process.ts";
import { FfiUnavailableError, type NativeFunction, type NativeType, type Runtime, SLOT_COUNT } from "./types.ts";

interface NodeFfi {
  DynamicLibrary: new (path: string) => {
    getSymbol(name: string): bigint;
    getFunction(name: string, signature: object): NativeFunction;
  };
  getRawPointer(bytes: Uint8Array): bigint;
  toArrayBuffer(address: bigint, length: number, copy: boolean): ArrayBuffer;
}

// An array or a 64-bit integer is a "function", which is passed like any pointer and has Node hand the arguments over
// through shared memory. Its other way looks each type up by name at every call, and reaches V8's fast calls only
// when it is inlined, which a real program seldom gets: it takes over twice as long for `recv` and `send`.
const TYPES: Record<NativeType, string> = { i32: "int32", i64: "function", buffer: "function" };
const RESULTS = { i32: "int32", i64: "int64" };

let loaded: NodeFfi | undefined;

function ffi(): NodeFfi {
  loaded ??= builtinModule<NodeFfi>("node:ffi");
  if (loaded) return loaded;
  throw new FfiUnavailableError(
    "@nio/channels calls the C library, so run a Node that has node:ffi, without --no-experimental-ffi.",
  );
}

// Node takes 64-bit arguments as bigints and never optimizes them away. A busy loop passes the same few
// again and again, so remembering them keeps it from allocating.
const REMEMBERED = 251;
const numbers = new Float64Array(REMEMBERED).fill(NaN);
const bigints = new Array<bigint>(REMEMBERED).fill(0n);
const slots = new Array<bigint>(SLOT_COUNT).fill(0n);
const addresses = new WeakMap<Uint8Array, bigint>();

/** `getRawPointer` takes a small array out of the moving heap, so the address holds. */
function rawPointer(bytes: Uint8Array): bigint {
  let address = addresses.get(bytes);
  if (address === undefined) addresses.set(bytes, address = ffi().getRawPointer(bytes));
  return address;
}

function open(library: string) {
  try {
    return new (ffi().DynamicLibrary)(library);
  } catch (cause) {
    if ((cause as { code?: string }).code !== "ERR_ACCESS_DENIED") throw cause;
    throw new FfiUnavailableError("@nio/channels calls the C library, so add --allow-ffi to Node's --permission.");
  }
}

export const node: Runtime = {
  library: () => abi.library,
  link(path, symbol, parameters, result) {
    // A handle of its own, because one handle allows a symbol only one signature.
    const library = open(path);
    try {
      library.getSymbol(symbol);
    } catch {
      return null;
    }
    return library.getFunction(symbol, { arguments: parameters.map((type) => TYPES[type]), return: RESULTS[result] });
  },
  slots,
  stageInteger(slot, value) {
    const index = (value >>> 0) % REMEMBERED;
    if (numbers[index] !== value) {
      bigints[index] = BigInt.asUintN(64, BigInt(value));
      numbers[index] = value;
    }
    slots[slot] = bigints[index];
  },
  stagePointer(slot, bytes, offset) {
    slots[slot] = offset === 0 ? rawPointer(bytes) : rawPointer(bytes) + BigInt(offset);
  },
  addressOf: (bytes) => bytes.length === 0 ? 0 : Number(rawPointer(bytes)),
  view: (address, length) => ffi().toArrayBuffer(BigInt(address), length, false),
};
