import {
  type AsynchronousByteChannel,
  checkWaitOptions,
  refuseWaitOptions,
  type WaitOptions,
} from "../../spi/asynchronous_channel.ts";
import type { Bytes, ReadableByteChannel } from "../../spi/channel.ts";
import { EOFException, IllegalArgumentException, IOException, ReadPendingException } from "../../spi/exceptions/mod.ts";
import { checkBytes, checkInteger, isBytes, wrongArgument } from "../../spi/support/arguments.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { checkOptions } from "../../spi/support/options.ts";
import { advance, checkTarget, remainingBytes, remainingIn } from "../buffer/remaining.ts";
import { type Charset, StandardCharsets } from "../charset/charset.ts";
import type { CharsetDecoder } from "../charset/decoder.ts";
import type { AsynchronousFileChannel } from "../file/asynchronous_file_channel.ts";
import { checkChannel } from "../file/peer_channel.ts";
import { quietOnClose } from "../loop/completion.ts";
import { partOf, within } from "../loop/time_limit.ts";
import { fitsInTurn, nextTurn } from "../loop/turns.ts";
import { ChunkSource } from "./chunk_source.ts";
import { ReadAhead } from "./read_ahead.ts";
import { decoderOf, maxLengthOf } from "./text_options.ts";

/** The options of `ChannelReader.of`. */
export interface ChannelReaderOptions {
  /** The most bytes that the reader holds, and so the most that one call takes, delimiter included. 16 MiB by default. */
  maxLength?: number;
  /** For lines and string delimiters: a charset, its name, or a decoder that says what to do with bad bytes. UTF-8 by default. */
  charset?: Charset | CharsetDecoder | string;
}

/**
 * Takes a call's result from the bytes that have been read ahead, or returns undefined if it needs more. Once the stream
 * has `ended` it must have a result or throw. It consumes nothing unless it has a result.
 */
type Step<Result> = (ended: boolean) => Result | undefined;

const LF = Uint8Array.of(0x0a);
const CR = 0x0d;

/**
 * Reads a protocol from any readable channel: lines, fields up to a delimiter, and fields of a known length. A plain
 * method blocks, and the one whose name ends in `Async` is awaited. A call that fails, is aborted or times out has
 * consumed nothing, so it can be repeated. One call may be pending at a time.
 *
 * The reader reads ahead, so from its first call on, read the channel only through it until `buffered()` is 0. Every
 * method that reads throws `IOException` if the channel fails, or if the call would need more than `maxLength` bytes.
 *
 * @example
 * ```ts
 * import { ChannelReader, SocketChannel } from "@nio/channels";
 *
 * const [near, far] = SocketChannel.openPair();
 * far.write(new TextEncoder().encode("$5\r\nhello\r\n"));
 * const reader = ChannelReader.of(near);
 * const header = await reader.readLineAsync({ timeout: 1000 }); // "$5"
 * await reader.readExactlyAsync(Number(header!.slice(1))); // the five bytes of "hello"
 * ```
 */
export class ChannelReader {
  readonly #source: ChunkSource;
  readonly #ahead: ReadAhead;
  readonly #decoder: CharsetDecoder;
  #pending = false;

  static {
    printAsString(this);
  }

  /**
   * A reader of `channel`, which stays the caller's to close. An `AsynchronousFileChannel` is read from its start.
   *
   * @throws {IllegalArgumentException} For a charset such as UTF-16, in which a line does not end in the byte 0x0A.
   */
  static of(
    channel: ReadableByteChannel | AsynchronousByteChannel | AsynchronousFileChannel,
    options?: ChannelReaderOptions,
  ): ChannelReader {
    checkChannel(channel, "read");
    const { maxLength, charset = StandardCharsets.UTF_8 } =
      checkOptions(options, ["maxLength", "charset"], { encoding: "charset" }) ?? {};
    const decoder = decoderOf(charset);
    if (decoder.charset().name().startsWith("UTF-16")) {
      throw new IllegalArgumentException(
        `a ChannelReader cannot find lines in ${decoder.charset()}: use Channels.lines`,
      );
    }
    return new ChannelReader(channel, maxLengthOf(maxLength, 1), decoder);
  }

  private constructor(channel: object, maxLength: number, decoder: CharsetDecoder) {
    this.#source = new ChunkSource(channel, (chunk) => this.#ahead.append(chunk));
    this.#ahead = new ReadAhead(maxLength);
    this.#decoder = decoder;
  }

  /**
   * The next line without its LF or CRLF, or null at the end of the stream. The last line needs no ending.
   *
   * @throws {MalformedInputException} If the line is not in the charset. `readUntil` can still take it.
   */
  readLine(): string | null;
  readLine(options?: unknown): string | null {
    return this.#block(this.#line, options);
  }

  /** `readLine`, while the event loop runs. */
  readLineAsync(options?: WaitOptions): Promise<string | null> {
    return this.#await(this.#line, options);
  }

  /**
   * The bytes before the next `delimiter`, which is consumed too; or null if the stream ends with nothing left.
   *
   * @throws {EOFException} If the stream ends after some bytes and before the delimiter.
   */
  readUntil(delimiter: Uint8Array | string): Uint8Array | null;
  readUntil(delimiter: Uint8Array | string, options?: unknown): Uint8Array | null {
    return this.#block(this.#until(delimiter), options);
  }

  /** `readUntil`, while the event loop runs. */
  readUntilAsync(delimiter: Uint8Array | string, options?: WaitOptions): Promise<Uint8Array | null> {
    return this.#await(this.#until(delimiter), options);
  }

  /**
   * The next `count` bytes.
   *
   * @throws {EOFException} If the stream ends first.
   */
  readExactly(count: number): Uint8Array;
  readExactly(count: number, options?: unknown): Uint8Array {
    return this.#block(this.#exactly(count), options);
  }

  /** `readExactly`, while the event loop runs. */
  readExactlyAsync(count: number, options?: WaitOptions): Promise<Uint8Array> {
    return this.#await(this.#exactly(count), options);
  }

  /** A copy of the next `count` bytes, which are not consumed. It waits for them all, and has fewer only at the end. */
  peek(count: number): Uint8Array;
  peek(count: number, options?: unknown): Uint8Array {
    return this.#block(this.#peek(count), options);
  }

  /** `peek`, while the event loop runs. */
  peekAsync(count: number, options?: WaitOptions): Promise<Uint8Array> {
    return this.#await(this.#peek(count), options);
  }

  /** Reads some bytes into `target`, waiting only if none have been read ahead. Returns the count, or -1 at the end. */
  read(target: Bytes): number;
  read(target: Bytes, options?: unknown): number {
    return this.#block(this.#some(target), options);
  }

  /** `read`, while the event loop runs. */
  readAsync(target: Bytes, options?: WaitOptions): Promise<number> {
    return this.#await(this.#some(target), options);
  }

  /** How many bytes have been read ahead. It must be 0 before anything else takes the channel over, as STARTTLS does. */
  buffered(): number {
    return this.#ahead.length;
  }

  /** How much it holds. */
  toString(): string {
    return `ChannelReader[${this.buffered()} bytes buffered]`;
  }

  readonly #line: Step<string | null> = (ended) => {
    const ahead = this.#ahead;
    const index = ahead.indexOf(LF);
    if (index < 0 && !ended) return this.#needMore("a line");
    if (ahead.length === 0) return null;
    const bytes = ahead.view(index < 0 ? ahead.length : index);
    const line = this.#decoder.decode(index > 0 && bytes[index - 1] === CR ? bytes.subarray(0, -1) : bytes);
    ahead.consume(index < 0 ? ahead.length : index + 1);
    return line;
  };

  #until(given: Uint8Array | string): Step<Uint8Array | null> {
    const delimiter = this.#bytesOf(given);
    if (delimiter.length === 0) throw new IllegalArgumentException("the delimiter is empty");
    return (ended) => {
      const index = this.#ahead.indexOf(delimiter);
      if (index >= 0) return this.#take(index, index + delimiter.length);
      if (!ended) return this.#needMore("a field");
      if (this.buffered() === 0) return null;
      throw new EOFException(`the stream ended ${this.buffered()} bytes into a field, before its delimiter`);
    };
  }

  #exactly(count: number): Step<Uint8Array> {
    checkInteger(count, "count", 0);
    return (ended) => {
      if (this.#has(count)) return this.#take(count, count);
      if (ended) throw new EOFException(`the stream ended after ${this.buffered()} of ${count} bytes`);
    };
  }

  #peek(count: number): Step<Uint8Array> {
    checkInteger(count, "count", 0);
    return (ended) => this.#has(count) || ended ? this.#take(Math.min(count, this.buffered()), 0) : undefined;
  }

  #some(target: Bytes): Step<number> {
    checkTarget(target);
    return (ended) => {
      const room = remainingIn(target);
      if (room > 0 && this.buffered() === 0) return ended ? -1 : undefined;
      const count = Math.min(room, this.buffered());
      remainingBytes(target).set(this.#ahead.view(count));
      advance(target, count);
      this.#ahead.consume(count);
      return count;
    };
  }

  /** A count often comes from the peer, so one that is too large is a failure of the input, and not the caller's mistake. */
  #has(count: number): boolean {
    if (count <= this.#ahead.limit) return this.buffered() >= count;
    throw new IOException(`${count} bytes are more than maxLength, which is ${this.#ahead.limit}`);
  }

  #needMore(subject: string): undefined {
    if (this.buffered() < this.#ahead.limit) return undefined;
    throw new IOException(`${subject} does not end within maxLength, which is ${this.#ahead.limit} bytes`);
  }

  /** A copy, so that a result that is kept does not keep the whole buffer. */
  #take(count: number, consumed: number): Uint8Array {
    const bytes = this.#ahead.view(count).slice();
    this.#ahead.consume(consumed);
    return bytes;
  }

  /** A copy, which the caller cannot change under a search. */
  #bytesOf(delimiter: unknown): Uint8Array {
    if (isBytes(delimiter)) return new Uint8Array(checkBytes(delimiter, "delimiter"));
    if (typeof delimiter !== "string") throw wrongArgument(delimiter, "delimiter", "a Uint8Array or a string");
    // The charsets that can only be decoded all agree with ASCII.
    const own = this.#decoder.charset();
    const encoder = (own.canEncode() ? own : StandardCharsets.US_ASCII).newEncoder();
    if (encoder.canEncode(delimiter)) return remainingBytes(encoder.encode(delimiter));
    throw new IllegalArgumentException(`the delimiter cannot be encoded in ${own}: give its bytes`);
  }

  #room(): number {
    return this.#ahead.limit - this.buffered();
  }

  #ensureIdle(): void {
    if (this.#pending) throw new ReadPendingException("another call of this reader is still pending");
  }

  #block<Result>(step: Step<Result>, options: unknown): Result {
    refuseWaitOptions(options);
    this.#ensureIdle();
    let result = step(false);
    while (result === undefined) result = step(this.#source.readMoreBlocking(this.#room()));
    return result;
  }

  #await<Result>(step: Step<Result>, options: WaitOptions | undefined): Promise<Result> {
    const limits = checkWaitOptions(options);
    this.#ensureIdle();
    this.#pending = true;
    return quietOnClose(this.#source.channel, this.#run(step, limits));
  }

  async #run<Result>(step: Step<Result>, limits: WaitOptions): Promise<Result> {
    try {
      if (!fitsInTurn()) await nextTurn();
      limits.signal?.throwIfAborted();
      const present = step(false);
      if (present !== undefined) return present;
      return await within(limits, "read", async (signal) => {
        let result;
        while (result === undefined) result = step(await this.#source.readMore(this.#room(), partOf(limits, signal)));
        return result;
      });
    } finally {
      this.#pending = false;
    }
  }
}
