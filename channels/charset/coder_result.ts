import { checkInteger, MAX_INT } from "../../spi/support/arguments.ts";
import {
  BufferOverflowException,
  BufferUnderflowException,
  MalformedInputException,
  UnmappableCharacterException,
  UnsupportedOperationException,
} from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";

type Kind = "UNDERFLOW" | "OVERFLOW" | "MALFORMED" | "UNMAPPABLE";

/** The faults of the lengths that real charsets have, so that results compare with `===`. */
const faults = new Map<string, CoderResult>();
const LONGEST_SHARED = 8;

/** Why a step of decoding or encoding stopped. */
export class CoderResult {
  /** The input is used up, but for the start of a character, which stays in it. */
  static readonly UNDERFLOW: CoderResult = new CoderResult("UNDERFLOW", 0);
  /** The output has no room for the next character. */
  static readonly OVERFLOW: CoderResult = new CoderResult("OVERFLOW", 0);

  readonly #kind: Kind;
  readonly #length: number;

  static {
    printAsString(this);
  }

  private constructor(kind: Kind, length: number) {
    this.#kind = kind;
    this.#length = length;
  }

  /** The result for `length` bytes or units that are not legal. */
  static malformedForLength(length: number): CoderResult {
    return CoderResult.#fault("MALFORMED", length);
  }

  /** The result for `length` bytes or units that have no equivalent. */
  static unmappableForLength(length: number): CoderResult {
    return CoderResult.#fault("UNMAPPABLE", length);
  }

  static #fault(kind: Kind, length: number): CoderResult {
    const key = `${kind} ${checkInteger(length, "length", 1, MAX_INT)}`;
    const result = faults.get(key) ?? new CoderResult(kind, length);
    if (length <= LONGEST_SHARED) faults.set(key, result);
    return result;
  }

  /** Whether more input is needed. */
  isUnderflow(): boolean {
    return this.#kind === "UNDERFLOW";
  }

  /** Whether more room is needed. */
  isOverflow(): boolean {
    return this.#kind === "OVERFLOW";
  }

  /** Whether the input at its position is not legal. */
  isMalformed(): boolean {
    return this.#kind === "MALFORMED";
  }

  /** Whether the input at its position has no equivalent. */
  isUnmappable(): boolean {
    return this.#kind === "UNMAPPABLE";
  }

  /** Whether the input is malformed or unmappable. */
  isError(): boolean {
    return this.#length > 0;
  }

  /**
   * How many bytes or units are at fault.
   *
   * @throws {UnsupportedOperationException} If the result is no error.
   */
  length(): number {
    if (!this.isError()) throw new UnsupportedOperationException(`${this.#kind} is no error, and has no length`);
    return this.#length;
  }

  /**
   * Throws the result.
   *
   * @throws {CharacterCodingException} For an error.
   * @throws {BufferUnderflowException | BufferOverflowException} For the other two.
   */
  throwException(): never {
    if (this.isUnderflow()) throw new BufferUnderflowException("the coder needs more input");
    if (this.isOverflow()) throw new BufferOverflowException("the coder needs more room");
    const Fault = this.isMalformed() ? MalformedInputException : UnmappableCharacterException;
    const error = new Fault(`input of length ${this.#length} is ${this.#kind.toLowerCase()}`);
    throw Object.assign(error, { inputLength: this.#length });
  }

  /** Such as `UNDERFLOW` or `MALFORMED[2]`. */
  toString(): string {
    return this.isError() ? `${this.#kind}[${this.#length}]` : this.#kind;
  }
}
