import { checkInstance, checkInteger, rangeLength, wrongArgument } from "../../spi/support/arguments.ts";
import { IOException } from "../../spi/exceptions/mod.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { textOf } from "../charset/decoding.ts";
import { CharsetEncoder, EncoderRun } from "../charset/encoder.ts";
import type { OutputStream } from "./output_stream.ts";

/** Text into a blocking stream of bytes, buffered until `flush` or `close`. Made by `Channels.newWriter`. */
export class Writer implements Disposable {
  readonly #output: OutputStream;
  readonly #run: EncoderRun;
  readonly #buffer = ByteBuffer.allocate(8192);
  #open = true;

  /** A writer into `output`. */
  constructor(output: OutputStream, encoder: CharsetEncoder) {
    if (typeof output?.write !== "function") throw wrongArgument(output, "output", "an OutputStream");
    this.#output = output;
    this.#run = new EncoderRun(checkInstance(encoder, CharsetEncoder, "encoder"));
  }

  /** Writes one code unit, or text, or `length` units of it from `offset` on. */
  write(data: number | string | Uint16Array, offset = 0, length?: number): void {
    if (typeof data === "number") data = String.fromCharCode(checkInteger(data, "unit"));
    if (typeof data !== "string" && !(data instanceof Uint16Array)) {
      throw wrongArgument(data, "data", "a string, a Uint16Array or a code unit");
    }
    length = rangeLength(offset, length, data.length);
    this.#ensureOpen();
    const text = typeof data === "string"
      ? data.slice(offset, offset + length)
      : textOf(data.subarray(offset, offset + length));
    this.#run.push(text, false, this.#emit);
  }

  /** Writes text, or its units from `start` up to `end`. Null is written as "null". */
  append(text: string | null, start = 0, end?: number): this {
    this.write(
      text === null ? "null" : text,
      start,
      end === undefined ? undefined : checkInteger(end, "end") - checkInteger(start, "start"),
    );
    return this;
  }

  /** Passes on what is buffered. */
  flush(): void {
    this.#ensureOpen();
    this.#drain();
    this.#output.flush();
  }

  /** Flushes, then closes the writer and what it writes to. Closing again does nothing. */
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
