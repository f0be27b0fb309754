import { E } from "../../ffi/abi/mod.ts";
import { type ExactFunction, lastErrno, linkExact } from "../../ffi/libc.ts";
import { toCString } from "../../ffi/memory.ts";
import { IllegalArgumentException, IOException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { checkBytes, checkInteger, checkString, describe, wrongArgument } from "../../spi/support/arguments.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { checkSignature, type LibcFunctions, type LibcParameter, type LibcSignature } from "./signature.ts";

type Value = number | Uint8Array | null;

function toText(value: unknown, name: string): Uint8Array {
  const text = checkString(value, name);
  if (text.includes("\0")) throw new IllegalArgumentException(`${name} contains a NUL character: ${describe(text)}`);
  if (!text.isWellFormed()) throw new IllegalArgumentException(`${name} contains a lone surrogate: ${describe(text)}`);
  return toCString(text);
}

/** Checks an argument, and gives what C gets for it. */
function convert(kind: LibcParameter, value: unknown, name: string, isVariadic: boolean): Value {
  if (kind === "string") return toText(value, name);
  // Some runtimes would pass an empty array as NULL, which means something else to many functions.
  if (kind === "buffer") {
    return value === null ? null : checkBytes(value, name).length > 0 ? value as Uint8Array : new Uint8Array(1);
  }
  // Adding 0 turns -0, which Node's FFI takes for a fraction, into 0.
  if (kind === "long") return checkInteger(value, name) + 0;
  const integer = checkInteger(value, name, -(2 ** 31), 2 ** 32 - 1);
  // A variadic int fills 64 bits, all of which `syscall` and `prctl` read, so an unsigned one must not turn negative.
  return isVariadic ? integer + 0 : integer | 0;
}

function declare(
  name: string,
  { parameters, result, fixed }: Required<LibcSignature>,
): (...values: unknown[]) => number {
  const names = parameters.map((_, index) => `argument ${index + 1} of ${name}`);
  const signature = { parameters: parameters.map((kind) => kind === "string" ? "buffer" : kind), result, fixed };
  let native: ExactFunction | null = null;

  const call = (...values: unknown[]): number => {
    if (values.length !== parameters.length) {
      const wanted = parameters.length === 1 ? "1 argument" : `${parameters.length} arguments`;
      throw new IllegalArgumentException(`${name}(${parameters.join(", ")}) takes ${wanted}, not ${values.length}`);
    }
    const converted = parameters.map((kind, index) => convert(kind, values[index], names[index], index >= fixed));
    native ??= linkExact(name, signature);
    if (!native) throw new UnsupportedOperationException(`this system's C library has no function named ${name}`);
    const exact = native(...converted);
    const value = Number(exact);
    // Without an errno, -1 is an answer, as it is from `getpriority` and `sysconf`.
    if (value === -1 && result !== "code" && lastErrno() !== 0) throw systemError(-lastErrno(), name);
    if (Number.isSafeInteger(value)) return value;
    throw Object.assign(new IOException(`${name} returned ${exact}, which a number cannot hold exactly`), {
      code: "EOVERFLOW",
      errno: E.EOVERFLOW,
      syscall: name,
    });
  };
  return Object.defineProperty(call, "name", { value: name });
}

/**
 * Declares functions of the C library, by their C names. Each is looked up at its first call, and checks its arguments
 * against the declared kinds. A result of -1 throws an `IOException` with `code`, `errno` and `syscall`, and a function
 * that the system lacks throws `UnsupportedOperationException`.
 *
 * Nothing can check the table against C itself. A wrong signature, or a length that exceeds its buffer, can crash the
 * process.
 *
 * @example
 * ```ts
 * import { libc } from "@nio/channels/libc";
 *
 * const { gethostname } = libc({ gethostname: { parameters: ["buffer", "long"] } });
 * const name = new Uint8Array(256);
 * gethostname(name, name.length);
 * console.log(new TextDecoder().decode(name.subarray(0, name.indexOf(0))));
 * ```
 *
 * @throws {IllegalArgumentException} If the table has a name, a key or a kind that is not valid.
 */
export function libc<const Table extends Record<keyof Table, LibcSignature>>(table: Table): LibcFunctions<Table> {
  if (Object.prototype.toString.call(table) !== "[object Object]") {
    throw wrongArgument(table, "table", "an object such as { getpid: { parameters: [] } }");
  }
  const functions = Object.entries<LibcSignature>(table)
    .map(([name, signature]) => [name, declare(name, checkSignature(name, signature))]);
  return Object.fromEntries(functions);
}
