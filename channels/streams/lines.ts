import { type AbortOptions, signalOf } from "../../spi/asynchronous_channel.ts";
import { IOException } from "../../spi/exceptions/mod.ts";
import { checkInteger } from "../../spi/support/arguments.ts";
import { checkOptions } from "../../spi/support/options.ts";
import { type Charset, charsetOf } from "../charset/charset.ts";
import { CharsetDecoder } from "../charset/decoder.ts";
import { AsynchronousFileChannel } from "../file/asynchronous_file_channel.ts";
import { checkChannel } from "../file/peer_channel.ts";
import { PendingText } from "../io/pending_text.ts";
import { quietOnClose } from "../loop/completion.ts";
import { fitsInTurn, nextTurn } from "../loop/turns.ts";
import { CHUNK_SIZE } from "../select/transfers.ts";
import { MarkedText } from "./marked_text.ts";
import { Transfers } from "./transfers.ts";

/** The options of `Channels.lines`. */
export interface LinesOptions extends AbortOptions {
  /** A charset, its name, or a decoder that says what to do with bad bytes. By default a byte-order mark's, or UTF-8. */
  charset?: Charset | CharsetDecoder | string;
  /** The greatest `length` that a line may have. The default is 16 Mi. */
  maxLength?: number;
}

const DEFAULT_MAX_LENGTH = 2 ** 24;
/** Below the longest string of any runtime. */
const LONGEST_LINE = 2 ** 29 - 2 ** 20;
/** So many lines count as one result for the rule of fairness, because they cost about as much as one read. */
const LINES_PER_RESULT = 256;

type Result = IteratorResult<string, undefined>;

function decoderOf(charset: LinesOptions["charset"]): CharsetDecoder | undefined {
  return charset === undefined || charset instanceof CharsetDecoder ? charset : charsetOf(charset).newDecoder();
}

/** The lines of a channel. It is written out, because an async generator costs several times as much for each. */
export class Lines implements AsyncIterableIterator<string> {
  readonly #channel: object;
  readonly #transfers: Transfers;
  readonly #decoder: MarkedText;
  readonly #maxLength: number;
  readonly #signal: AbortSignal | undefined;
  readonly #text = new PendingText();
  /** The last `next` that had to wait, until it has settled. Later ones queue behind it. */
  #waiting: Promise<Result> | undefined;
  #count = 0;
  #ended = false;
  #done = false;

  constructor(channel: object, options: LinesOptions | undefined) {
    checkChannel(channel, "read");
    this.#signal = signalOf(options);
    checkOptions(options, ["charset", "maxLength", "signal"], { encoding: "charset" });
    const { charset, maxLength = DEFAULT_MAX_LENGTH } = options ?? {};
    this.#maxLength = Math.min(
      maxLength === Infinity ? maxLength : checkInteger(maxLength, "maxLength", 0),
      LONGEST_LINE,
    );
    this.#decoder = new MarkedText(decoderOf(charset));
    const position = channel instanceof AsynchronousFileChannel ? 0 : undefined;
    this.#channel = channel;
    this.#transfers = new Transfers(channel, "read", { position, signal: this.#signal });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Result> {
    if (this.#waiting || this.#done || this.#signal?.aborted) return this.#queue(null);
    if (this.#count % LINES_PER_RESULT === 0 && !fitsInTurn()) return this.#queue(null, nextTurn());
    const line = this.#text.takeLine();
    if (line === null || line.length > this.#maxLength) return this.#queue(line);
    this.#count++;
    return Promise.resolve({ value: line, done: false });
  }

  return(): Promise<Result> {
    this.#done = true;
    return Promise.resolve({ value: undefined, done: true });
  }

  /** The slow way of `next`, for a line that is `taken` or yet to be read. It begins once `before` has settled. */
  #queue(taken: string | null, before: Promise<unknown> | undefined = this.#waiting): Promise<Result> {
    const run = async (): Promise<Result> => {
      if (before) await before.catch(() => {});
      try {
        const line = await (this.#done ? null : taken ?? this.#readLine());
        if (line === null) return await this.return();
        this.#checkLength(line.length);
        this.#count++;
        return { value: line, done: false };
      } catch (error) {
        this.#done = true;
        throw error;
      } finally {
        if (this.#waiting === waiting) this.#waiting = undefined;
      }
    };
    const waiting = run();
    this.#waiting = waiting;
    return quietOnClose(this.#channel, waiting);
  }

  async #readLine(): Promise<string | null> {
    this.#signal?.throwIfAborted();
    for (;;) {
      const line = this.#text.takeLine();
      if (line !== null) return line;
      this.#checkLength(this.#text.length);
      if (this.#decoder.fault) throw this.#decoder.fault;
      if (this.#ended) return this.#text.take(Infinity) || null;
      await this.#readChunk();
    }
  }

  async #readChunk(): Promise<void> {
    const chunk = await this.#transfers.nextChunk(CHUNK_SIZE);
    this.#ended = chunk === null;
    this.#text.add(this.#decoder.push(chunk ?? new Uint8Array(0), this.#ended));
  }

  #checkLength(length: number): void {
    if (length <= this.#maxLength) return;
    throw new IOException(`line ${this.#count + 1} is longer than maxLength, which is ${this.#maxLength}`);
  }
}
