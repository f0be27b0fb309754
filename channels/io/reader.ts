import { checkInstance, checkInteger, rangeLength, wrongArgument } from "../../spi/support/arguments.ts";
import { IOException } from "../../spi/exceptions/mod.ts";
import { CharsetDecoder, DecoderRun } from "../charset/decoder.ts";
import type { InputStream } from "./input_stream.ts";
import { Writer } from "./writer.ts";

/** Text from a blocking stream of bytes, as UTF-16 code units or as lines. Made by `Channels.newReader`. */
export class Reader implements Iterable<string>, Disposable {
  readonly #input: InputStream;
  readonly #run: DecoderRun;
  readonly #bytes: Uint8Array;
  #text = "";
  #ended = false;
  #open = true;
  /** The last line ended in CR, so an LF that comes next is part of that ending. */
  #afterReturn = false;

  /** A reader that takes up to `capacity` bytes at a time from `input`. */
  constructor(input: InputStream, decoder: CharsetDecoder, capacity = 8192) {
    if (typeof input?.read !== "function") throw wrongArgument(input, "input", "an InputStream");
    this.#input = input;
    this.#run = new DecoderRun(checkInstance(decoder, CharsetDecoder, "decoder"));
    this.#bytes = new Uint8Array(checkInteger(capacity, "capacity", 1, 2 ** 30));
  }

  /** With no argument, the next code unit; with an array, how many units were put in it. -1 at the end. */
  read(chars?: Uint16Array, offset = 0, length?: number): number {
    if (chars === undefined) return this.#fill() ? this.#take(1).charCodeAt(0) : -1;
    checkInstance(chars, Uint16Array, "chars");
    length = rangeLength(offset, length, chars.length);
    if (length === 0) return 0;
    if (!this.#fill()) return -1;
    // As in Java, a read that reaches a fault reports it. What lies before can still be had by a shorter one.
    if (this.#run.fault && length > this.#text.length) throw this.#run.fault;
    const text = this.#take(length);
    for (let index = 0; index < text.length; index++) chars[offset + index] = text.charCodeAt(index);
    return text.length;
  }

  /** The next line without its LF, CR or CRLF, or null at the end. */
  readLine(): string | null {
    let line: string | null = null;
    try {
      while (this.#fill()) {
        const end = this.#text.search(/[\r\n]/);
        line = (line ?? "") + this.#take(end < 0 ? Infinity : end);
        if (end < 0) continue;
        this.#afterReturn = this.#take(1) === "\r";
        break;
      }
      return line;
    } catch (error) {
      // A timeout or a fault must not cost the start of the line.
      this.#text = (line ?? "") + this.#text;
      throw error;
    }
  }

  /** The remaining lines. */
  *lines(): IterableIterator<string> {
    for (let line; (line = this.readLine()) !== null;) yield line;
  }

  /** The remaining lines. */
  [Symbol.iterator](): IterableIterator<string> {
    return this.lines();
  }

  /** Discards up to `count` code units, and returns how many. */
  skip(count: number): number {
    let skipped = 0;
    while (skipped < checkInteger(count, "count", 0) && this.#fill()) skipped += this.#take(count - skipped).length;
    return skipped;
  }

  /** Copies the rest to `writer`, and returns the count. */
  transferTo(writer: Writer): number {
    let total = 0;
    checkInstance(writer, Writer, "writer");
    for (; this.#fill(); total += this.#take(Infinity).length) writer.write(this.#text);
    return total;
  }

  /** Whether text is waiting, or bytes are known to be, as before the end of a file. */
  ready(): boolean {
    this.#ensureOpen();
    this.#finishLineEnding();
    return this.#text !== "" || this.#input.available() > 0;
  }

  /** False. */
  markSupported(): boolean {
    return false;
  }

  /** Throws: a reader has no mark. */
  mark(_readLimit: number): void {
    this.reset();
  }

  /** Throws: a reader has no mark. */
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

  #take(length: number): string {
    const text = this.#text.slice(0, length);
    this.#text = this.#text.slice(text.length);
    return text;
  }

  #finishLineEnding(): void {
    if (!this.#afterReturn || this.#text === "") return;
    if (this.#text[0] === "\n") this.#take(1);
    this.#afterReturn = false;
  }

  /** Blocks until there is text. False at the end. */
  #fill(): boolean {
    this.#ensureOpen();
    for (;;) {
      this.#finishLineEnding();
      if (this.#text !== "") return true;
      if (this.#run.fault) throw this.#run.fault;
      // The end is reported once for each time it is met: a file may grow.
      if (this.#ended) return this.#ended = false;
      const count = this.#input.read(this.#bytes, 0, this.#bytes.length);
      this.#ended = count < 0;
      this.#text = this.#run.push(this.#bytes.subarray(0, Math.max(count, 0)), this.#ended);
    }
  }
}
