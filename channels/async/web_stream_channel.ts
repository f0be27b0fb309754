import { checkBytes } from "../../spi/support/arguments.ts";
import type { AbortOptions, AsynchronousByteChannel, CompletionHandler } from "../../spi/asynchronous_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  NonReadableChannelException,
  NonWritableChannelException,
  ReadPendingException,
  WritePendingException,
} from "../../spi/exceptions/mod.ts";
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
  /** Outlives an aborted read, so that its chunk goes to the next one. */
  #arriving: Promise<void> | undefined;
  #reading: Completion<number> | undefined;
  #writing: Completion<number> | undefined;
  #open = true;

  constructor(readable?: ReadableStream<Uint8Array>, writable?: WritableStream<Uint8Array>) {
    this.#reader = readable?.getReader();
    this.#writer = writable?.getWriter();
  }

  read(target: Bytes, options?: AbortOptions): Promise<number>;
  read<A>(target: Bytes, attachment: A, handler: CompletionHandler<number, A>): void;
  read(target: Bytes, ...rest: unknown[]): Promise<number> | void {
    checkTarget(target);
    if (!this.#reader) throw new NonReadableChannelException("the channel has no ReadableStream");
    if (this.#reading?.isDone() === false) throw new ReadPendingException("the last read has not completed");
    const completion = this.#reading = new Completion<number>(rest);
    return this.#pending.start(this, completion, async () => {
      while (this.#rest?.length === 0 && remainingOf(target) > 0) await (this.#arriving ??= this.#pull());
      if (completion.isDone() || this.#rest === null) return completion.complete(-1);
      const part = this.#rest.subarray(0, remainingOf(target));
      remainingBytes(target).set(part);
      advance(target, part.length);
      this.#rest = this.#rest.subarray(part.length);
      completion.complete(part.length);
    });
  }

  write(source: Bytes, options?: AbortOptions): Promise<number>;
  write<A>(source: Bytes, attachment: A, handler: CompletionHandler<number, A>): void;
  write(source: Bytes, ...rest: unknown[]): Promise<number> | void {
    checkSource(source);
    const writer = this.#writer;
    if (!writer) throw new NonWritableChannelException("the channel has no WritableStream");
    if (this.#writing?.isDone() === false) throw new WritePendingException("the last write has not completed");
    const completion = this.#writing = new Completion<number>(rest);
    return this.#pending.start(this, completion, async () => {
      const chunk = new Uint8Array(remainingBytes(source));
      const count = chunk.length;
      // Once the stream has the bytes they count as written, also if the wait is aborted.
      advance(source, count);
      await writer.write(chunk);
      completion.complete(count);
    });
  }

  isOpen(): boolean {
    return this.#open;
  }

  close(): void {
    if (!this.#open) return;
    this.#open = false;
    this.#pending.close();
    // A stream that has failed has told whoever was using it.
    void Promise.allSettled([this.#reader?.cancel(), this.#writer?.close()]);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  async #pull(): Promise<void> {
    const { value } = await this.#reader!.read();
    this.#rest = value === undefined ? null : checkBytes(value, "each chunk");
    this.#arriving = undefined;
  }
}
