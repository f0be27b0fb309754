/**
 * Turns C signatures into functions of plain numbers and arrays that follow one rule: they return the
 * result, or the negated errno. Each is linked at its first call, so importing opens no library, and a
 * symbol that the platform lacks fails only its own callers, with ENOSYS.
 */
import { abi, E } from "./abi/mod.ts";
import { cLibrary, runtime } from "./runtime/mod.ts";
import type { NativeFunction, NativeType } from "./runtime/types.ts";

/** What each kind of C parameter takes in JavaScript. */
interface Arguments {
  int: [number];
  /** Any 64-bit integer: size_t, off_t or an address. */
  long: [number];
  /** A pointer to the start of an array, or NULL. */
  buffer: [Uint8Array | null];
  /** A pointer into an array, as the array and an offset, which spares the caller a subarray. */
  bytes: [Uint8Array, number];
}

type Parameter = keyof Arguments;

export interface Signature {
  readonly parameters: readonly Parameter[];
  /**
   * "int" (the default) and "long" fail with -1 and errno; "code" is an int that is passed through as it is.
   * Counts are kept below 2^31 and declared "int": a bigint result could start a collection, which may change errno.
   */
  readonly result?: "int" | "long" | "code";
  /** For a variadic function, how many parameters come before the dots. */
  readonly fixed?: number;
  /** The C name, where it is not the key. */
  readonly symbol?: string;
}

type Flatten<List> = List extends readonly [infer First extends Parameter, ...infer Rest]
  ? [...Arguments[First], ...Flatten<Rest>]
  : [];

export type Bound<Table extends Record<string, Signature>> = {
  -readonly [Name in keyof Table]: (...parameters: Flatten<Table[Name]["parameters"]>) => number;
};

const ARGUMENT_REGISTERS = 8;
const NATIVE: Record<Parameter, NativeType> = { int: "i32", long: "i64", buffer: "buffer", bytes: "i64" };
/** The expression that a wrapper returns, for each kind of result. */
const RETURNED = {
  int: "result < 0 ? -error : result",
  long: "result < 0 ? -error : Number(result)",
  code: "result",
};

let errnoCell: Int32Array | undefined;

/** This thread's errno. A view is read without a call, and a call could change the value first. */
export function errnoView(): Int32Array {
  return errnoCell ??= new Int32Array(runtime.view(Number(lookUp("errno", [], "i64")!()), 4));
}

function lookUp(name: string, parameters: readonly NativeType[], result: "i32" | "i64"): NativeFunction | null {
  const renamed: Record<string, string> = abi.symbols;
  const library = cLibrary();
  const found = runtime.link(library, Object.hasOwn(renamed, name) ? renamed[name] : name, parameters, result);
  if (found || name !== "dlsym") return found;
  // Before version 2.34, glibc keeps it in a library of its own.
  return runtime.link(library.replace("libc.so.6", "libdl.so.2"), name, parameters, result);
}

const known = new Map<string, boolean>();

/** Whether the C library has a function, for choosing between it and a fallback. */
export function hasSymbol(name: string): boolean {
  let found = known.get(name);
  if (found === undefined) known.set(name, found = lookUp(name, [], "i32") !== null);
  return found;
}

/** Links one of the library's own functions. */
export function link(
  name: string,
  signature: Signature,
  variadicsOnStack: boolean = abi.variadicsOnStack,
): (...parameters: never[]) => number {
  const text = { name, before: "", returned: RETURNED[signature.result ?? "int"] };
  return compile<number>(signature.symbol ?? name, signature, variadicsOnStack, text) ?? (() => -E.ENOSYS);
}

/** Gives C's own result, whatever its sign or size. */
export type ExactFunction = (...parameters: unknown[]) => number | bigint;

const saved = new Int32Array(1);
const EXACT: WrapperText = { name: "call", before: "errno[0] = 0;", returned: "saved[0] = error, result" };

/** Links a function that a user has named, or gives null if there is none. The name stays out of the compiled text. */
export function linkExact(symbol: string, signature: Signature): ExactFunction | null {
  return compile(symbol, signature, abi.variadicsOnStack, EXACT);
}

/** The errno that the last call of an `ExactFunction` set, or 0. */
export function lastErrno(): number {
  return saved[0];
}

/** The pieces of a wrapper's source that vary: its name, a statement before the call, and what it returns. */
interface WrapperText {
  readonly name: string;
  readonly before: string;
  readonly returned: string;
}

/**
 * The wrapper is compiled from text because closures would share one body, and V8 makes a fast, allocation-free native
 * call only from a body that has seen a single target.
 */
function compile<Result>(
  symbol: string,
  { parameters, result, fixed = Infinity }: Signature,
  variadicsOnStack: boolean,
  { name, before, returned }: WrapperText,
): ((...parameters: unknown[]) => Result) | null {
  const types: NativeType[] = [];
  const formals: string[] = [];
  const actuals: string[] = [];
  const staging: string[] = [];
  const held: string[] = [];
  parameters.forEach((declared, index) => {
    // Apple's arm64 reads variadic arguments from 8-byte stack slots, which is where a ninth fixed one goes.
    const onStack = variadicsOnStack && index >= fixed;
    while (onStack && types.length < ARGUMENT_REGISTERS) {
      types.push("i32");
      actuals.push("0");
    }
    const kind = declared === "int" && index >= fixed ? "long" : declared;
    const formal = `a${index}`;
    types.push(NATIVE[kind]);
    formals.push(kind === "bytes" ? `${formal}, ${formal}Offset` : formal);
    if (kind === "bytes") held.push(formal);
    if (kind === "bytes") staging.push(`stagePointer(${index}, ${formal}, ${formal}Offset);`);
    if (kind === "long") staging.push(`stageInteger(${index}, ${formal});`);
    actuals.push(NATIVE[kind] === "i64" ? `slots[${index}]` : formal);
  });

  const native = lookUp(symbol, types, result === "long" ? "i64" : "i32");
  if (!native) return null;
  // Once its address is taken an array is dead to the compiler; `alive` keeps the collector off it.
  const source = `const alive = [], { slots, stageInteger, stagePointer } = runtime;
    return function ${name}(${formals}) {
      ${held.map((array, slot) => `alive[${slot}] = ${array};`).join(" ")}
      ${staging.join(" ")} ${before}
      const result = native(${actuals}), error = errno[0];
      ${held.map((_, slot) => `alive[${slot}] = null;`).join(" ")}
      return ${returned};
    }`;
  return new Function("native", "errno", "runtime", "saved", source)(native, errnoView(), runtime, saved);
}

/** Declares a table of C functions. */
export function bind<const Table extends Record<string, Signature>>(table: Table): Bound<Table> {
  const functions: Record<string, (...parameters: never[]) => number> = {};
  for (const name in table) {
    functions[name] = (...parameters) => (functions[name] = link(name, table[name]))(...parameters);
  }
  return functions as unknown as Bound<Table>;
}
