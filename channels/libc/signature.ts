/** How a user declares a C function, and the types that follow from it. */
import { SLOT_COUNT } from "../../ffi/runtime/types.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { checkInteger, describe, wrongArgument } from "../../spi/support/arguments.ts";
import { checkOptions } from "../../spi/support/options.ts";

/** What each kind of C parameter takes. */
export interface LibcArguments {
  /** An integer of 32 bits, signed or not. */
  int: number;
  /** An integer of 64 bits, such as a `size_t`, an `off_t` or an address. It must be a safe integer. */
  long: number;
  /** Text, which C gets as UTF-8 that ends in NUL. */
  string: string;
  /** A pointer to an array's own bytes, or NULL. */
  buffer: Uint8Array | null;
}

/** A kind of C parameter. */
export type LibcParameter = keyof LibcArguments;

/** The declaration of a C function. */
export interface LibcSignature {
  /** The kind of each parameter, of which there can be 16. */
  readonly parameters: readonly LibcParameter[];
  /** With `"int"`, the default, and `"long"`, a failure throws. A `"code"` is an int that is passed through. */
  readonly result?: "int" | "long" | "code";
  /** For a variadic function, how many parameters come before the dots. */
  readonly fixed?: number;
}

/** The function that a list of parameters gives. */
export type LibcFunction<Kinds extends readonly LibcParameter[]> = (
  ...values: { -readonly [Index in keyof Kinds]: LibcArguments[Kinds[Index]] }
) => number;

/** The functions that a table gives. */
export type LibcFunctions<Table extends Record<keyof Table, LibcSignature>> = {
  readonly [Name in keyof Table]: LibcFunction<Table[Name]["parameters"]>;
};

const PARAMETERS: readonly LibcParameter[] = ["int", "long", "string", "buffer"];
const RESULTS = ["int", "long", "code"] as const;
const SYNONYMS = { args: "parameters", arguments: "parameters", params: "parameters", returns: "result" };

/** macOS has dollar signs in some names. */
const C_NAME = /^[A-Za-z_][\w$]*$/;

function checkKind<Kind extends string>(value: unknown, kinds: readonly Kind[], name: string): Kind {
  if (kinds.includes(value as Kind)) return value as Kind;
  throw wrongArgument(value, name, `one of ${kinds.map(describe).join(", ")}`);
}

/** A checked copy, which later changes to the table cannot reach. */
export function checkSignature(name: string, signature: LibcSignature): Required<LibcSignature> {
  if (!C_NAME.test(name)) throw new IllegalArgumentException(`${describe(name)} is not the name of a C function`);
  if (typeof signature !== "object" || signature === null || Array.isArray(signature)) {
    throw wrongArgument(signature, `the signature of ${name}`, "an object such as { parameters: [] }");
  }
  const { parameters, result = "int", fixed } = checkOptions(signature, ["parameters", "result", "fixed"], SYNONYMS);
  if (!Array.isArray(parameters)) throw wrongArgument(parameters, `the parameters of ${name}`, "an array");
  const count = checkInteger(parameters.length, `the number of parameters of ${name}`, 0, SLOT_COUNT);
  return {
    parameters: Array.from(parameters, (kind, at) => checkKind(kind, PARAMETERS, `parameter ${at + 1} of ${name}`)),
    result: checkKind(result, RESULTS, `the result of ${name}`),
    fixed: fixed === undefined ? count : checkInteger(fixed, `"fixed" of ${name}`, 1, count),
  };
}
