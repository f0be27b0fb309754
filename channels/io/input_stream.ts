import { checkInstance, checkInteger, MAX_INT, rangeOf } from "../../spi/support/arguments.ts";
import { EOFException, IOException } from "../../spi/exceptions/mod.ts";
import { markCopy } from "../../spi/support/copies.ts";
import { allocateBytes, joinBytes } from "../buffer/byte_arrays.ts";
import { readArray, readByteByByte } from "./array_reads.ts";
import { OutputStream } from "./output_stream.ts";

const CHUNK = 65536;

/**
 * A blocking source of bytes. A subclass overrides `read`: either every form, or `read()` alone, handing calls that
 * have an array to `super.read`. A `read` that declares no required parameter may be of either form, and may be
 * wrapped: its first call gets an array of the library's own, which shows whether it fills arrays.
 *
 * @example
 * ```ts
 * import { Channels, FileChannel } from "@nio/channels";
 *
 * using input = Channels.newInputStream(FileChannel.open("/dev/urandom"));
 * input.readNBytes(16); // a Uint8Array
 * ```
 */
export abstract class InputStream implements Disposable {
  static {
    markCopy(this);
  }

  /** Creates a stream. */
  constructor() {
    if (this.read.length > 0) return;
    // Callers may pass an array to any stream. The method is looked up late, because a mock may replace it.
    const prototype: InputStream = Object.getPrototypeOf(this);
    this.read = (bytes?: Uint8Array, offset?: number, length?: number) =>
      bytes === undefined ? prototype.read.call(this) : readArray(this, bytes, offset, length, prototype.read);
  }

  /**
   * With no argument, the next byte from 0 to 255; with an array, how many bytes were put in it. -1 at the end.
   *
   * @throws {IOException} If the source fails or is closed.
   */
  read(bytes?: Uint8Array, offset?: number, length?: number): number {
    if (bytes === undefined) throw new TypeError("a subclass of InputStream must implement read()");
    return readByteByByte(this, rangeOf(bytes, offset, length));
  }

  /**
   * How many bytes can be read without blocking, as far as is known.
   *
   * @throws {IOException} If the source fails or is closed.
   */
  available(): number {
    return 0;
  }

  /**
   * Everything up to the end.
   *
   * @throws {OutOfMemoryError} Beyond 2 GiB, the most that a buffer can hold.
   * @throws {IOException} If the source fails or is closed.
   */
  readAllBytes(): Uint8Array {
    return this.readNBytes(Number.MAX_SAFE_INTEGER);
  }

  /**
   * The next `length` bytes, or fewer if the stream ends. Memory grows with what is read, not with `length`.
   *
   * @throws {IOException} If the source fails or is closed.
   */
  readNBytes(length: number): Uint8Array;
  /** Fills a range of an array, unless the stream ends. Returns the count. */
  readNBytes(bytes: Uint8Array, offset: number, length: number): number;
  readNBytes(first: number | Uint8Array, offset?: number, length?: number): Uint8Array | number {
    if (typeof first !== "number") return this.#fill(rangeOf(first, offset, length));
    const wanted = checkInteger(first, "length", 0);
    const chunks: Uint8Array[] = [];
    let total = 0;
    for (let full = true; full && total < wanted;) {
      const chunk = allocateBytes(Math.min(wanted - total, Math.max(8192, total >> 2)));
      const count = this.#fill(chunk);
      chunks.push(chunk.subarray(0, count));
      total += count;
      // Throws OutOfMemoryError now, because the stream may never end.
      if (total > MAX_INT) allocateBytes(total);
      full = count === chunk.length;
    }
    return joinBytes(chunks);
  }

  /**
   * Discards up to `count` bytes, and returns how many.
   *
   * @throws {IOException} If the source fails or is closed.
   */
  skip(count: number): number {
    const chunk = new Uint8Array(Math.max(0, Math.min(checkInteger(count, "count"), CHUNK)));
    let skipped = 0;
    while (skipped < count) {
      const read = readArray(this, chunk, 0, Math.min(chunk.length, count - skipped));
      if (read < 0) break;
      skipped += read;
    }
    return skipped;
  }

  /**
   * Discards exactly `count` bytes.
   *
   * @throws {EOFException} If the stream ends first.
   * @throws {IOException} If the source fails or is closed.
   */
  skipNBytes(count: number): void {
    for (let left = checkInteger(count, "count"); left > 0;) {
      const skipped = this.skip(left);
      if (skipped < 0 || skipped > left) {
        throw new IOException(`asked to skip ${left} bytes, the stream skipped ${skipped}`);
      }
      if (skipped === 0 && this.read() < 0) throw new EOFException(`the stream ended ${left} bytes early`);
      left -= skipped || 1;
    }
  }

  /**
   * Copies the rest to `output`, and returns the count. Closes neither.
   *
   * @throws {IOException} If either stream fails or is closed.
   */
  transferTo(output: OutputStream): number {
    checkInstance(output, OutputStream, "output");
    const chunk = new Uint8Array(CHUNK);
    let total = 0;
    for (let count; (count = readArray(this, chunk, 0, CHUNK)) >= 0; total += count) {
      output.write(chunk.subarray(0, count), 0, count);
    }
    return total;
  }

  /** Whether `mark` and `reset` work. */
  markSupported(): boolean {
    return false;
  }

  /** Remembers the position, in a stream that supports it. */
  mark(_readLimit: number): void {}

  /**
   * Returns to the mark.
   *
   * @throws {IOException} Unless the stream supports it.
   */
  reset(): void {
    throw new IOException("this stream does not support mark and reset");
  }

  /** Releases what the stream holds. */
  close(): void {}

  /** Closes the stream, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  #fill(target: Uint8Array): number {
    let filled = 0;
    while (filled < target.length) {
      const count = readArray(this, target, filled, target.length - filled);
      if (count < 0) break;
      filled += count;
    }
    return filled;
  }
}
