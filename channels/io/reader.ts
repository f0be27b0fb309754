import { checkInstance, checkInteger, wrongArgument } from "../../spi/support/arguments.ts";
import { IOException, ReadOnlyBufferException } from "../../spi/exceptions/mod.ts";
import { markCopy } from "../../spi/support/copies.ts";
import { CharBuffer } from "../buffer/char_buffer.ts";
import { CharsetDecoder } from "../charset/decoder.ts";
import { DecoderRun } from "../charset/decoder_run.ts";
import { readArray } from "./array_reads.ts";
import type { InputStream } from "./input_stream.ts";
import { PendingText } from "./pending_text.ts";
import { Writer } from "./writer.ts";

/**
 * Text from a blocking stream of bytes, as UTF-16 code units or as lines. Made by `Channels.newReader`.
 *
 * The text before a fault or a failure can still be read after it.
 *
 * @example
 * ```ts
 * import { Channels, FileChannel } from "@nio/channels";
 *
 * using reader = Channels.newReader(FileChannel.open("/etc/hosts"), "UTF-8");
 * for (const line of reader) console.log(line);
 * ```
 */
export class Reader implements Iterable<string>, Disposable {
  readonly #input: InputStream;
  readonly #run: DecoderRun;
  readonly #bytes: Uint8Array;
  readonly #text = new PendingText();
  #ended = false;
  #open = true;

  static {
    markCopy(this);
  }

  /** A reader that takes up to `capacity` bytes at a time from `input`. */
  constructor(input: InputStream, decoder: CharsetDecoder, capacity = 8192) {
    if (typeof input?.read !== "function") throw wrongArgument(input, "input", "an InputStream");
    this.#input = input;
    this.#run = new DecoderRun(checkInstance(decoder, CharsetDecoder, "decoder"));
    this.#bytes = new Uint8Array(checkInteger(capacity, "capacity", 1, 2 ** 30));
  }

  /**
   * With no argument, the next code unit; with an array or a buffer, how many units were put in it. -1 at the end.
   *
   * @throws {MalformedInputException} At a fault that the decoder reports.
   * @throws {IOException} If the stream fails or the reader is closed.
   */
  read(chars?: Uint16Array | CharBuffer, offset = 0, length?: number): number {
    if (chars === undefined) return this.#fill() ? this.#text.take(1).charCodeAt(0) : -1;
    const target = chars instanceof CharBuffer
      ? chars
      : CharBuffer.wrap(checkInstance<Uint16Array>(chars, Uint16Array, "chars"), offset, length);
    if (target.isReadOnly()) throw new ReadOnlyBufferException("the buffer is read-only");
    if (!target.hasRemaining()) return 0;
    if (!this.#fill()) return -1;
    // As in Java, a read that reaches a fault reports it. What lies before can still be had by a shorter one.
    if (this.#run.fault && target.remaining() > this.#text.length) throw this.#run.fault;
    const text = this.#text.take(target.remaining());
    target.put(text);
    return text.length;
  }

  /**
   * The next line without its LF, CR or CRLF, or null at the end.
   *
   * @throws {MalformedInputException} At a fault that the decoder reports.
   * @throws {IOException} If the stream fails or the reader is closed.
   */
  readLine(): string | null {
    this.#ensureOpen();
    do {
      const line = this.#text.takeLine();
      if (line !== null) return line;
    } while (this.#readMore());
    return this.#text.take(Infinity) || null;
  }

  /**
   * All the remaining lines.
   *
   * @throws {MalformedInputException} At a fault that the decoder reports.
   * @throws {IOException} If the stream fails or the reader is closed.
   */
  readAllLines(): string[] {
    const rest = new PendingText();
    rest.add(this.readAllAsString());
    const lines: string[] = [];
    for (let line; (line = rest.takeLine()) !== null;) lines.push(line);
    if (rest.length > 0) lines.push(rest.take(Infinity));
    return lines;
  }

  /**
   * All the remaining text.
   *
   * @throws {MalformedInputException} At a fault that the decoder reports.
   * @throws {IOException} If the stream fails or the reader is closed.
   */
  readAllAsString(): string {
    this.#ensureOpen();
    while (this.#readMore());
    return this.#text.take(Infinity);
  }

  /**
   * The remaining lines.
   *
   * @throws {IOException} From the iteration, as `readLine` does.
   */
  *lines(): IterableIterator<string> {
    for (let line; (line = this.readLine()) !== null;) yield line;
  }

  /** The remaining lines. */
  [Symbol.iterator](): IterableIterator<string> {
    return this.lines();
  }

  /**
   * Discards up to `count` code units, and returns how many.
   *
   * @throws {MalformedInputException} At a fault that the decoder reports.
   * @throws {IOException} If the stream fails or the reader is closed.
   */
  skip(count: number): number {
    let skipped = 0;
    while (skipped < checkInteger(count, "count", 0) && this.#fill()) {
      skipped += this.#text.take(count - skipped).length;
    }
    return skipped;
  }

  /**
   * Copies the rest to `writer`, and returns the count.
   *
   * @throws {MalformedInputException} At a fault that the decoder reports.
   * @throws {IOException} If the stream fails or the reader is closed.
   */
  transferTo(writer: Writer): number {
    let total = 0;
    checkInstance(writer, Writer, "writer");
    while (this.#fill()) {
      // Taken only once it is written, so that a failed write loses nothing.
      writer.write(this.#text.peek());
      total += this.#text.take(Infinity).length;
    }
    return total;
  }

  /**
   * Whether text is waiting, or bytes are known to be, as before the end of a file.
   *
   * @throws {IOException} If the reader is closed.
   */
  ready(): boolean {
    this.#ensureOpen();
    return this.#text.length > 0 || this.#input.available() > 0;
  }

  /** False. */
  markSupported(): boolean {
    return false;
  }

  /**
   * Not supported.
   *
   * @throws {IOException} Always: a reader has no mark.
   */
  mark(_readLimit: number): void {
    this.reset();
  }

  /**
   * Not supported.
   *
   * @throws {IOException} Always: a reader has no mark.
   */
  reset(): void {
    throw new IOException("a reader does not support mark and reset");
  }

  /** Closes the reader and what it reads. */
  close(): void {
    this.#open = false;
    this.#input.close();
  }

  /** Closes the reader, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  #ensureOpen(): void {
    if (!this.#open) throw new IOException("the reader is closed");
  }

  /** Blocks until there is text. False at the end. */
  #fill(): boolean {
    this.#ensureOpen();
    while (this.#text.length === 0) if (!this.#readMore()) return false;
    return true;
  }

  /** Reads once, which need not add any text. False at the end. */
  #readMore(): boolean {
    if (this.#run.fault) throw this.#run.fault;
    if (this.#ended) {
      // The end is reported once for each time it is met: a file may grow.
      this.#ended = false;
      return false;
    }
    const count = readArray(this.#input, this.#bytes, 0, this.#bytes.length);
    this.#ended = count < 0;
    this.#text.add(this.#run.push(this.#bytes.subarray(0, Math.max(count, 0)), this.#ended));
    return true;
  }
}
