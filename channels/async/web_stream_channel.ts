import { checkBytes } from "../../spi/support/arguments.ts";
import type { AsynchronousByteChannel, CompletionHandler, WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  NonReadableChannelException,
  NonWritableChannelException,
  ReadPendingException,
  WritePendingException,
} from "../../spi/exceptions/mod.ts";
import { markCopy } from "../../spi/support/copies.ts";
import { Completion } from "../loop/completion.ts";
import { advance, checkSource, checkTarget, remainingBytes, remainingOf } from "../buffer/remaining.ts";
import { PendingOperations } from "./pending_operations.ts";

/** Web Streams as an asynchronous channel. Either may be missing. */
export class WebStreamChannel implements AsynchronousByteChannel {
  readonly #reader: { read(): Promise<{ value?: Uint8Array }>; cancel(): Promise<void> } | undefined;
  readonly #writer: WritableStreamDefaultWriter<Uint8Array> | undefined;
  readonly #pending = new PendingOperations();
  /** What has arrived but not been read; null at the end. */
  #rest: Uint8Array | null = new Uint8Array(0);
  /** A pull outlives an aborted read, so that its chunk goes to the next one. */
  #pulling = false;
  #failure: { error: unknown } | undefined;
  #reading: { target: Bytes; completion: Completion<number>; done(): void } | undefined;
  #writing: Completion<number> | undefined;
  #open = true;

  static {
    markCopy(this);
  }

  constructor(readable?: ReadableStream<Uint8Array>, writable?: WritableStream<Uint8Array>) {
    this.#reader = readable?.getReader();
    this.#writer = writable?.getWriter();
  }

  read(target: Bytes, options?: WaitOptions): Promise<number>;
  read<A>(target: Bytes, attachment: A, handler: CompletionHandler<number, A>): void;
  read(target: Bytes, ...rest: unknown[]): Promise<number> | void {
    checkTarget(target);
    if (!this.#reader) throw new NonReadableChannelException("the channel has no ReadableStream");
    if (this.#reading) throw new ReadPendingException("the last read has not completed");
    const completion = new Completion<number>(rest);
    if (!completion.failIfClosed(this) && !completion.failIfAborted()) {
      this.#reading = { target, completion, done: this.#pending.add(completion, () => this.#reading = undefined) };
      this.#serve();
    }
    return completion.returned;
  }

  write(source: Bytes, options?: WaitOptions): Promise<number>;
  write<A>(source: Bytes, attachment: A, handler: CompletionHandler<number, A>): void;
  write(source: Bytes, ...rest: unknown[]): Promise<number> | void {
    checkSource(source);
    const writer = this.#writer;
    if (!writer) throw new NonWritableChannelException("the channel has no WritableStream");
    if (this.#writing?.isDone() === false) throw new WritePendingException("the last write has not completed");
    const completion = this.#writing = new Completion<number>(rest);
    if (completion.failIfClosed(this) || completion.failIfAborted()) return completion.returned;
    const done = this.#pending.add(completion);
    this.#writeChunk(writer, source).then((count) => completion.complete(count), (error) => completion.fail(error))
      .finally(done);
    return completion.returned;
  }

  isOpen(): boolean {
    return this.#open;
  }

  close(): void {
    if (!this.#open) return;
    this.#open = false;
    this.#pending.close();
    // A stream that has failed has told whoever was using it.
    Promise.allSettled([this.#reader?.cancel(), this.#writer?.close()]);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  async #writeChunk(writer: WritableStreamDefaultWriter<Uint8Array>, source: Bytes): Promise<number> {
    const chunk = new Uint8Array(remainingBytes(source));
    const count = chunk.length;
    // Once the stream has the bytes they count as written, also if the wait is aborted.
    advance(source, count);
    await writer.write(chunk);
    return count;
  }

  /** Ends the pending read if it can, and otherwise asks the stream for more. */
  #serve(): void {
    if (!this.#reading) return;
    const { target, completion, done } = this.#reading;
    if (!this.#failure && this.#rest?.length === 0 && remainingOf(target) > 0) {
      if (!this.#pulling) this.#pull();
      return;
    }
    this.#reading = undefined;
    done();
    try {
      completion.complete(this.#take(target));
    } catch (error) {
      completion.fail(error);
    }
  }

  #take(target: Bytes): number {
    if (this.#failure) throw this.#failure.error;
    if (this.#rest === null) return -1;
    const part = this.#rest.subarray(0, remainingOf(target));
    remainingBytes(target).set(part);
    advance(target, part.length);
    this.#rest = this.#rest.subarray(part.length);
    return part.length;
  }

  async #pull(): Promise<void> {
    this.#pulling = true;
    try {
      const { value } = await this.#reader!.read();
      this.#rest = value === undefined ? null : checkBytes(value, "each chunk");
    } catch (error) {
      this.#failure = { error };
    }
    this.#pulling = false;
    this.#serve();
  }
}
