import { checkInstance } from "../../spi/support/arguments.ts";
import type { Bytes } from "../../spi/channel.ts";
import { IllegalArgumentException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { joinBytes } from "../buffer/byte_arrays.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { CharBuffer, type CharSequence, checkText } from "../buffer/char_buffer.ts";
import { checkSource, remainingBytes } from "../buffer/remaining.ts";
import { rangeCodecOf } from "../buffer/text_ranges.ts";
import type { Charset } from "./charset.ts";
import { CharsetCoder } from "./coder.ts";
import { CoderResult } from "./coder_result.ts";
import { DecoderRun } from "./decoder_run.ts";
import { EncoderRun } from "./encoder_run.ts";
import { encodeQuickly, type Encoding, ENCODINGS } from "./encoding.ts";
import { StepOrder } from "./step_order.ts";

/**
 * Turns text into bytes, all at once or step by step. Made by a charset's `newEncoder`.
 *
 * @example
 * ```ts
 * import { ByteBuffer, CharBuffer, StandardCharsets } from "@nio/channels";
 *
 * const encoder = StandardCharsets.UTF_8.newEncoder();
 * const [chars, bytes] = [CharBuffer.wrap("12 €"), ByteBuffer.allocate(4)];
 * encoder.encode(chars, bytes, true); // OVERFLOW: "€" remains
 * encoder.encode(chars, bytes.clear(), true); // UNDERFLOW
 * encoder.flush(bytes);
 * ```
 */
export class CharsetEncoder extends CharsetCoder {
  readonly #codec = rangeCodecOf(this.charset().name());
  readonly #order = new StepOrder();
  readonly #encoding: Encoding;
  #steps: EncoderRun | undefined;
  #replacement: Uint8Array;

  /** Use the charset's `newEncoder`. The second argument is ignored. */
  constructor(charset: Charset, _start?: unknown) {
    super(charset);
    const encoding = ENCODINGS.get(charset.name());
    if (!encoding) throw new UnsupportedOperationException(`${charset.name()} can only be decoded`);
    this.#encoding = encoding;
    this.#replacement = encoding.encode(charset.name().startsWith("UTF-16") ? "\ufffd" : "?");
  }

  /** What stands in for bad input. */
  replacement(): Uint8Array {
    return this.#replacement.slice();
  }

  /** Sets what stands in for bad input: bytes that are legal in the charset. */
  replaceWith(replacement: Bytes): this {
    if (!replacement || !this.isLegalReplacement(replacement)) {
      throw new IllegalArgumentException(`the replacement must be a legal character of ${this.charset()}`);
    }
    this.#replacement = new Uint8Array(remainingBytes(replacement));
    return this;
  }

  /** Whether `replaceWith` would take these bytes. */
  isLegalReplacement(replacement: Bytes): boolean {
    const run = new DecoderRun(this.charset().newDecoder());
    return run.push(remainingBytes(checkSource(replacement, "replacement")), true) !== "" && !run.fault;
  }

  /** How many bytes a code unit usually takes. */
  averageBytesPerChar(): number {
    return this.#encoding.averageBytes;
  }

  /** The most bytes that a code unit takes. */
  maxBytesPerChar(): number {
    return this.#encoding.maxBytes;
  }

  /** Whether all of `text` can be encoded. */
  canEncode(text: CharSequence): boolean {
    return !this.#encoding.faults.test(checkText(text));
  }

  /**
   * Encodes a string, or all that remains of a buffer.
   *
   * @throws {CharacterCodingException} For a fault that is reported. A buffer's position stays as it was.
   */
  encode(text: CharSequence): ByteBuffer;
  /**
   * Encodes as much as it can into `target`, and says why it stopped. Half a surrogate pair stays in `source`, for a
   * step that has the other half; with `endOfInput`, it is malformed.
   *
   * @throws {IllegalStateException} If the input has ended, and the encoder has not been reset.
   */
  encode(source: CharBuffer, target: ByteBuffer, endOfInput: boolean): CoderResult;
  encode(source: CharSequence, target?: ByteBuffer, endOfInput?: boolean): ByteBuffer | CoderResult {
    // As the callback of `map`, the first form is given an index too.
    if (typeof target !== "object") return this.#encodeAll(source);
    checkInstance(source, CharBuffer, "source");
    checkInstance(target, ByteBuffer, "target");
    this.#order.step(endOfInput!);
    return (this.#steps ??= new EncoderRun(this)).step(source as CharBuffer, target, endOfInput!);
  }

  /**
   * Ends the encoding. There is never anything left to put in `target`.
   *
   * @throws {IllegalStateException} Unless the last step had `endOfInput`.
   */
  flush(target: ByteBuffer): CoderResult {
    checkInstance(target, ByteBuffer, "target");
    this.#order.flush();
    return CoderResult.UNDERFLOW;
  }

  /** Gets ready for the steps of another input. */
  reset(): this {
    this.#order.reset();
    this.#steps = undefined;
    return this;
  }

  #encodeAll(source: CharSequence): ByteBuffer {
    const text = checkText(source);
    let bytes = this.#codec && encodeQuickly(this.#codec, text);
    if (!bytes) {
      const parts: Uint8Array[] = [];
      new EncoderRun(this).push(text, true, (part) => parts.push(part));
      bytes = joinBytes(parts);
    }
    if (typeof source !== "string") source.position(source.limit());
    this.#order.whole(text === "");
    return ByteBuffer.wrap(bytes);
  }
}
