import { checkWaitOptions, type WaitOptions } from "../../spi/asynchronous_channel.ts";
import { IOException, SocketTimeoutException } from "../../spi/exceptions/mod.ts";
import { checkOptions } from "../../spi/support/options.ts";
import type { Charset } from "../charset/charset.ts";
import type { CharsetDecoder } from "../charset/decoder.ts";
import { checkChannel } from "../file/peer_channel.ts";
import { PendingText } from "../io/pending_text.ts";
import { quietOnClose } from "../loop/completion.ts";
import { follow, partOf, within } from "../loop/time_limit.ts";
import { fitsInTurn, nextTurn } from "../loop/turns.ts";
import { ChunkSource } from "./chunk_source.ts";
import { MarkedText } from "./marked_text.ts";
import { decoderOf, maxLengthOf } from "./text_options.ts";

/** The options of `Channels.lines`. `timeout` limits the wait for each line. */
export interface LinesOptions extends WaitOptions {
  /** A charset, its name, or a decoder that says what to do with bad bytes. By default a byte-order mark's, or UTF-8. */
  charset?: Charset | CharsetDecoder | string;
  /** The greatest `length` that a line may have. The default is 16 Mi. */
  maxLength?: number;
}

/** So many lines count as one result for the rule of fairness, because they cost about as much as one read. */
const LINES_PER_RESULT = 256;

type Result = IteratorResult<string, undefined>;

/** The lines of a channel. It is written out, because an async generator costs several times as much for each. */
export class Lines implements AsyncIterableIterator<string> {
  readonly #source: ChunkSource;
  readonly #decoder: MarkedText;
  readonly #maxLength: number;
  readonly #limits: WaitOptions;
  readonly #text = new PendingText();
  /** The last `next` that had to wait, until it has settled. Later ones queue behind it. */
  #waiting: Promise<Result> | undefined;
  /** Ends the read that is pending, so that it takes nothing from a later reader. */
  #cancellation: AbortController | undefined;
  #count = 0;
  #ended = false;
  #done = false;

  constructor(channel: object, options: LinesOptions | undefined) {
    checkChannel(channel, "read");
    if (options instanceof AbortSignal) checkWaitOptions(options);
    const { charset, maxLength, signal, timeout } =
      checkOptions(options, ["charset", "maxLength", "signal", "timeout"], { encoding: "charset" }) ?? {};
    this.#limits = checkWaitOptions({ signal, timeout });
    this.#maxLength = maxLengthOf(maxLength, 0);
    this.#decoder = new MarkedText(charset === undefined ? undefined : decoderOf(charset));
    this.#source = new ChunkSource(channel, (chunk) => this.#text.add(this.#decoder.push(chunk, false)));
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Result> {
    if (this.#waiting || this.#done || this.#limits.signal?.aborted) return this.#queue(null);
    if (this.#count % LINES_PER_RESULT === 0 && !fitsInTurn()) return this.#queue(null, nextTurn());
    const line = this.#text.takeLine();
    if (line === null || line.length > this.#maxLength) return this.#queue(line);
    this.#count++;
    return Promise.resolve({ value: line, done: false });
  }

  return(): Promise<Result> {
    this.#done = true;
    this.#cancellation?.abort();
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
        // After a timeout the iteration can go on.
        this.#done ||= !(error instanceof SocketTimeoutException);
        throw error;
      } finally {
        if (this.#waiting === waiting) this.#waiting = undefined;
      }
    };
    const waiting = run();
    this.#waiting = waiting;
    return quietOnClose(this.#source.channel, waiting);
  }

  async #readLine(): Promise<string | null> {
    const cancellation = this.#cancellation = new AbortController();
    const stopFollowing = follow(this.#limits.signal, cancellation);
    try {
      cancellation.signal.throwIfAborted();
      const limits = { signal: cancellation.signal, timeout: this.#limits.timeout };
      return await within(limits, "a line", (signal) => this.#readUntilLine(partOf(limits, signal)));
    } catch (error) {
      // `return` has ended the iteration meanwhile.
      if (this.#done) return null;
      throw error;
    } finally {
      stopFollowing();
      this.#cancellation = undefined;
    }
  }

  async #readUntilLine(options: WaitOptions): Promise<string | null> {
    const hidesOptions = !this.#limits.signal && !this.#limits.timeout;
    for (;;) {
      const line = this.#text.takeLine();
      if (line !== null) return line;
      this.#checkLength(this.#text.length);
      if (this.#decoder.fault) throw this.#decoder.fault;
      if (this.#ended) return this.#text.take(Infinity) || null;
      this.#ended = await this.#source.readMore(Infinity, { ...options, hidesOptions });
      if (this.#ended) this.#text.add(this.#decoder.push(new Uint8Array(0), true));
    }
  }

  #checkLength(length: number): void {
    if (length <= this.#maxLength) return;
    throw new IOException(`line ${this.#count + 1} is longer than maxLength, which is ${this.#maxLength}`);
  }
}
