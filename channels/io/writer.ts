import { checkInstance, checkInteger, rangeLength, wrongArgument } from "../../spi/support/arguments.ts";
import { IOException } from "../../spi/exceptions/mod.ts";
import { markCopy } from "../../spi/support/copies.ts";
import { ByteBuffer, memoryOf } from "../buffer/byte_buffer.ts";
import { CharBuffer, type CharSequence } from "../buffer/char_buffer.ts";
import { placeQuickly } from "../buffer/strings.ts";
import { type RangeCodec, rangeCodecOf, textOf } from "../buffer/text_ranges.ts";
import { CharsetEncoder } from "../charset/encoder.ts";
import { EncoderRun } from "../charset/encoder_run.ts";
import type { OutputStream } from "./output_stream.ts";

/** The text that the arguments of `write` select. */
function selectText(data: number | string | Uint16Array, offset: number, length: number | undefined): string {
  const units = typeof data === "number" ? String.fromCharCode(checkInteger(data, "unit")) : data;
  if (typeof units !== "string" && !(units instanceof Uint16Array)) {
    throw wrongArgument(data, "data", "a string, a Uint16Array or a code unit");
  }
  const count = rangeLength(offset, length, units.length);
  return typeof units === "string"
    ? units.slice(offset, offset + count)
    : textOf(units.subarray(offset, offset + count));
}

/**
 * Text into a blocking stream of bytes, buffered until `flush` or `close`. Made by `Channels.newWriter`.
 *
 * @example
 * ```ts
 * import { Channels, PollableChannel } from "@nio/channels";
 *
 * using writer = Channels.newWriter(PollableChannel.stdout(), "UTF-8");
 * writer.write("12 €\n");
 * ```
 */
export class Writer implements Disposable {
  readonly #output: OutputStream;
  readonly #run: EncoderRun;
  readonly #codec: RangeCodec | null;
  readonly #buffer = ByteBuffer.allocate(8192);
  #open = true;

  static {
    markCopy(this);
  }

  /** A writer into `output`. */
  constructor(output: OutputStream, encoder: CharsetEncoder) {
    if (typeof output?.write !== "function") throw wrongArgument(output, "output", "an OutputStream");
    this.#output = output;
    this.#run = new EncoderRun(checkInstance(encoder, CharsetEncoder, "encoder"));
    this.#codec = rangeCodecOf(encoder.charset().name());
  }

  /**
   * Writes one code unit, or text, or `length` units of it from `offset` on.
   *
   * @throws {CharacterCodingException} At a fault that the encoder reports.
   * @throws {IOException} If the stream fails or the writer is closed.
   */
  write(data: number | string | Uint16Array, offset = 0, length?: number): void {
    const isWhole = typeof data === "string" && offset === 0 && length === undefined;
    const text = isWhole ? data : selectText(data, offset, length);
    this.#ensureOpen();
    if (this.#codec && this.#run.isBetweenCharacters() && placeQuickly(memoryOf(this.#buffer)!, text, this.#codec)) {
      return;
    }
    this.#run.push(text, false, this.#emit);
  }

  /**
   * Writes text, or its units from `start` up to `end`. Null is written as "null".
   *
   * @throws {CharacterCodingException} At a fault that the encoder reports.
   * @throws {IOException} If the stream fails or the writer is closed.
   */
  append(text: CharSequence | null, start = 0, end?: number): this {
    const data = text instanceof CharBuffer ? text.toString() : text;
    this.write(
      data === null ? "null" : data,
      start,
      end === undefined ? undefined : checkInteger(end, "end") - checkInteger(start, "start"),
    );
    return this;
  }

  /**
   * Passes on what is buffered.
   *
   * @throws {IOException} If the stream fails or the writer is closed.
   */
  flush(): void {
    this.#ensureOpen();
    this.#drain();
    this.#output.flush();
  }

  /**
   * Flushes, then closes the writer and what it writes to. Closing again does nothing.
   *
   * @throws {MalformedInputException} If the text ends in half a surrogate pair, and the encoder reports that.
   * @throws {IOException} If the stream fails.
   */
  close(): void {
    if (!this.#open) return;
    this.#open = false;
    try {
      try {
        this.#run.push("", true, this.#emit);
      } finally {
        this.#drain();
      }
    } finally {
      this.#output.close();
    }
  }

  /** Closes the writer, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  #ensureOpen(): void {
    if (!this.#open) throw new IOException("the writer is closed");
  }

  readonly #emit = (bytes: Uint8Array): void => {
    if (bytes.length > this.#buffer.remaining()) this.#drain();
    if (bytes.length > this.#buffer.remaining()) this.#output.write(bytes, 0, bytes.length);
    else this.#buffer.put(bytes);
  };

  #drain(): void {
    if (this.#buffer.position() > 0) {
      this.#output.write(this.#buffer.array().subarray(0, this.#buffer.position()), 0, this.#buffer.position());
    }
    this.#buffer.clear();
  }
}
