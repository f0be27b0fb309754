/** `Channels.readFully` and `Channels.writeFully`, and their awaited forms. */
import { checkWaitOptions, type WaitOptions, waitOptionsOf } from "../../spi/asynchronous_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import { EOFException, IllegalArgumentException, SocketTimeoutException } from "../../spi/exceptions/mod.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
import { checkInteger } from "../../spi/support/arguments.ts";
import { Thread } from "../../spi/thread.ts";
import { ByteBuffer, isByteBuffer } from "../buffer/byte_buffer.ts";
import { checkSource, checkTarget, remainingIn } from "../buffer/remaining.ts";
import { AsynchronousFileChannel } from "../file/asynchronous_file_channel.ts";
import { FileChannel } from "../file/file_channel.ts";
import { checkChannel, isAsynchronous } from "../file/peer_channel.ts";
import { quietOnClose } from "../loop/completion.ts";
import { partOf, within } from "../loop/time_limit.ts";
import { type Direction, Transfers } from "./transfers.ts";

function checkPosition(channel: object, position: unknown): number | undefined {
  const needed = channel instanceof AsynchronousFileChannel;
  if (typeof position !== "number") {
    if (needed) {
      throw new IllegalArgumentException("an AsynchronousFileChannel has no position: give one after the buffer");
    }
    return undefined;
  }
  if (needed || channel instanceof FileChannel) return checkInteger(position, "position", 0);
  throw new IllegalArgumentException("only a file channel takes a position");
}

/** One call, from its checked arguments to its end. */
export class FullTransfer {
  readonly #channel: object;
  readonly #direction: Direction;
  readonly #buffer: ByteBuffer;
  readonly #total: number;
  readonly #position: number | undefined;
  readonly #options: unknown;

  /** After the buffer come a position, for a file, and the options. */
  constructor(channel: object, direction: Direction, bytes: Bytes, third: unknown, fourth: unknown) {
    this.#channel = checkChannel(channel, direction);
    this.#direction = direction;
    this.#total = remainingIn(direction === "read" ? checkTarget(bytes) : checkSource(bytes));
    this.#buffer = isByteBuffer(bytes) ? bytes : ByteBuffer.wrap(bytes);
    this.#position = checkPosition(channel, third);
    this.#options = this.#position === undefined && third !== undefined ? third : fourth;
  }

  runAsync(): Promise<void> {
    return this.#await(checkWaitOptions(this.#options));
  }

  /** Blocks if the channel does, unless there is a signal or a timeout, which only the event loop can honour. */
  run(): Promise<void> | undefined {
    const channel = this.#channel;
    const limits = waitOptionsOf(this.#options);
    const blocks = !isAsynchronous(channel) && !(channel instanceof SelectableChannel && !channel.isBlocking());
    if (!blocks || limits.signal || limits.timeout !== undefined) return this.#await(limits);
    try {
      return this.#block();
    } catch (error) {
      throw this.#withProgress(error);
    }
  }

  #block(): Promise<void> | undefined {
    const buffer = this.#buffer;
    const transfers = new Transfers(this.#channel, this.#direction, { position: this.#position });
    while (buffer.hasRemaining()) {
      const start = buffer.position();
      const result = transfers.call(buffer);
      // A user's own channel may be asynchronous, which shows only in what it returns.
      if (typeof result === "object" && result !== null) {
        const begun = Promise.resolve(result).then((count) => transfers.settle(count, buffer, start));
        return this.#report(begun.then((count) => this.#finish(transfers, count)));
      }
      if (transfers.settle(result, buffer, start) < 0) throw this.#endedEarly();
      if (result === 0) Thread.sleep(1);
    }
  }

  #await(limits: WaitOptions): Promise<void> {
    return this.#report(within(limits, `${this.#direction}Fully`, (signal) => {
      const options = { ...partOf(limits, signal), position: this.#position };
      return this.#finish(new Transfers(this.#channel, this.#direction, options), 0);
    }));
  }

  /** `count` is the result of the last transfer. */
  async #finish(transfers: Transfers, count: number): Promise<void> {
    while (count >= 0 && this.#buffer.hasRemaining()) count = await transfers.next(this.#buffer);
    if (count < 0) throw this.#endedEarly();
  }

  #report(work: Promise<void>): Promise<void> {
    return quietOnClose(this.#channel, work.catch((error) => Promise.reject(this.#withProgress(error))));
  }

  /** A caller that gave an array has no position to tell how far the call has come. */
  #withProgress(error: unknown): unknown {
    if (error instanceof SocketTimeoutException) error.bytesTransferred = this.#moved();
    return error;
  }

  #endedEarly(): EOFException {
    return new EOFException(`the stream ended after ${this.#moved()} of ${this.#total} bytes`);
  }

  #moved(): number {
    return this.#total - this.#buffer.remaining();
  }
}
