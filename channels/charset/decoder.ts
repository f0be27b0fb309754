import { checkInstance, checkString, wrongBytes } from "../../spi/support/arguments.ts";
import type { Bytes } from "../../spi/channel.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { ByteBuffer, memoryOf } from "../buffer/byte_buffer.ts";
import { CharBuffer } from "../buffer/char_buffer.ts";
import { advance, bytesOf, checkSource, remainingBytes, remainingOf } from "../buffer/remaining.ts";
import { type RangeCodec, rangeCodecOf } from "../buffer/text_ranges.ts";
import type { Charset } from "./charset.ts";
import { CharsetCoder } from "./coder.ts";
import { CoderResult } from "./coder_result.ts";
import { DecoderRun } from "./decoder_run.ts";
import { DecoderSteps } from "./decoder_steps.ts";
import { decodingOf } from "./decoding.ts";
import { StepOrder } from "./step_order.ts";

/** Decodes all that remains of `source`. Null, with nothing moved, if it may have a fault or there is no quick way. */
export function decodeQuickly(codec: RangeCodec | null, source: Bytes): string | null {
  if (!codec) return null;
  const memory = memoryOf(source);
  if (!memory) return codec.read(bytesOf(checkSource(source)), 0, (source as Uint8Array).length);
  const text = codec.read(memory.storage(), memory.position, memory.limit);
  if (text !== null) memory.position = memory.limit;
  return text;
}

/**
 * Turns bytes into text, all at once or step by step. Made by a charset's `newDecoder`.
 *
 * @example
 * ```ts
 * import { ByteBuffer, CharBuffer, StandardCharsets } from "@nio/channels";
 *
 * const decoder = StandardCharsets.UTF_8.newDecoder();
 * const [bytes, chars] = [ByteBuffer.allocate(8), CharBuffer.allocate(8)];
 * decoder.decode(bytes.put(0xe2).put(0x82).flip(), chars, false); // UNDERFLOW: the two bytes remain
 * decoder.decode(bytes.compact().put(0xac).flip(), chars, true);
 * decoder.flush(chars);
 * chars.flip().toString(); // "€"
 * ```
 */
export class CharsetDecoder extends CharsetCoder {
  readonly #codec = rangeCodecOf(this.charset().name());
  readonly #order = new StepOrder();
  #steps: DecoderSteps | undefined;
  #replacement = "\ufffd";

  /** Use the charset's `newDecoder`. The second argument is ignored. */
  constructor(charset: Charset, _start?: unknown) {
    super(charset);
  }

  /** What stands in for bad input. */
  replacement(): string {
    return this.#replacement;
  }

  /** Sets what stands in for bad input. */
  replaceWith(replacement: string): this {
    if (!replacement) throw new IllegalArgumentException("the replacement cannot be empty");
    this.#replacement = checkString(replacement, "replacement");
    return this;
  }

  /** How many code units a byte usually gives. */
  averageCharsPerByte(): number {
    return this.charset().name().startsWith("UTF-16") ? 0.5 : 1;
  }

  /** The most code units that a byte gives, over a whole input. */
  maxCharsPerByte(): number {
    return 1;
  }

  /**
   * Decodes all that remains of `source`.
   *
   * @throws {MalformedInputException} For a fault that is reported. The position stays as it was.
   */
  decode(source: Bytes): string;
  /**
   * Decodes as much as it can into `target`, and says why it stopped. The start of a character stays in `source`, for a
   * step that has the rest of it; with `endOfInput`, it is malformed.
   *
   * @throws {IllegalStateException} If the input has ended, and the decoder has not been reset.
   */
  decode(source: ByteBuffer, target: CharBuffer, endOfInput: boolean): CoderResult;
  decode(source: Bytes, target?: CharBuffer, endOfInput?: boolean): string | CoderResult {
    // As the callback of `map`, the first form is given an index too.
    if (typeof target !== "object") return this.#decodeAll(source);
    if (typeof source === "string") throw wrongBytes(source, "source", "a ByteBuffer");
    checkInstance(source, ByteBuffer, "source");
    checkInstance(target, CharBuffer, "target");
    this.#order.step(endOfInput!);
    this.#steps ??= new DecoderSteps(this, decodingOf(this.charset().name()));
    return this.#steps.step(source as ByteBuffer, target, endOfInput!);
  }

  /**
   * Ends the decoding. There is never anything left to put in `target`.
   *
   * @throws {IllegalStateException} Unless the last step had `endOfInput`.
   */
  flush(target: CharBuffer): CoderResult {
    checkInstance(target, CharBuffer, "target");
    this.#order.flush();
    return CoderResult.UNDERFLOW;
  }

  /** Gets ready for the steps of another input. */
  reset(): this {
    this.#order.reset();
    this.#steps = undefined;
    return this;
  }

  #decodeAll(source: Bytes): string {
    const length = remainingOf(checkSource(source));
    let text = decodeQuickly(this.#codec, source);
    if (text === null) {
      const run = new DecoderRun(this);
      text = run.push(remainingBytes(source), true);
      if (run.fault) throw run.fault;
      advance(source, length);
    }
    this.#order.whole(length === 0);
    return text;
  }
}
