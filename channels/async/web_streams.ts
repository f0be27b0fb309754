/** The one bridge from byte channels to Web Streams. */
import type { Channel } from "../../spi/channel.ts";
import { SocketException } from "../../spi/exceptions/mod.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
import { onAbort } from "../../spi/support/abort.ts";
import { checkBytes } from "../../spi/support/arguments.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { registrationOf } from "../loop/registration.ts";
import { CHUNK_SIZE } from "../select/transfers.ts";
import type { ReadChunk } from "./chunks.ts";

type Direction = "input" | "output";

/** Which direction of a socket has ended, while the other goes on. */
const ended = new WeakMap<Channel, Direction>();

/** A selectable channel is made non-blocking, and what waiting needs is opened while there are descriptors. */
function prepare(channel: Channel): void {
  if (channel instanceof SelectableChannel) registrationOf(channel.configureBlocking(false));
}

/** Ends one direction: the whole channel, unless it can be half-closed and the other goes on. */
function end(channel: Channel & { shutdownOutput?(): void }, direction: Direction): void {
  const isLast = !channel.shutdownOutput || (ended.get(channel) ?? direction) !== direction;
  ended.set(channel, direction);
  try {
    if (direction === "output" && channel.isOpen()) channel.shutdownOutput?.();
  } catch (error) {
    // A connection that is gone needs no shutting down, and its reader is told why.
    if (!(error instanceof SocketException)) fail(channel, error);
  }
  if (isLast) channel.close();
}

function fail(channel: Channel, error: unknown): never {
  channel.close();
  throw error;
}

/** The source and the sink are classes, because closures would take more memory for each idle connection. */
class Source {
  readonly type = "bytes";
  readonly #channel: Channel;
  readonly #read: ReadChunk;
  readonly #cancellation = new AbortController();

  constructor(channel: Channel, read: ReadChunk) {
    this.#channel = channel;
    this.#read = read;
  }

  async pull(controller: ReadableByteStreamController): Promise<void> {
    const { signal } = this.#cancellation;
    // The read never goes into the reader's own memory, which it takes back if it releases its lock.
    const limit = Math.min(controller.byobRequest?.view?.byteLength ?? CHUNK_SIZE, CHUNK_SIZE);
    let chunk;
    try {
      chunk = await this.#read(limit, { signal });
    } catch (error) {
      if (!signal.aborted) fail(this.#channel, error);
    }
    if (signal.aborted) return;
    if (chunk) return controller.enqueue(chunk as Uint8Array<ArrayBuffer>);
    end(this.#channel, "input");
    controller.close();
    controller.byobRequest?.respond(0);
  }

  cancel(): void {
    this.#cancellation.abort();
    end(this.#channel, "input");
  }
}

interface Writer {
  /** Resolves once it has taken some of the bytes. */
  write(source: ByteBuffer): Promise<number>;
}

class Sink {
  readonly #channel: Channel;
  readonly #writer: Writer;

  constructor(channel: Channel, writer: Writer) {
    this.#channel = channel;
    this.#writer = writer;
  }

  async write(chunk: Uint8Array, controller: object): Promise<void> {
    // The stream calls `abort` only after this write, which the peer may never take.
    const stopListening = onAbort((controller as { signal?: AbortSignal }).signal, () => this.abort());
    try {
      const source = ByteBuffer.wrap(checkBytes(chunk, "chunk"));
      while (source.hasRemaining()) await this.#writer.write(source);
    } catch (error) {
      fail(this.#channel, error);
    } finally {
      stopListening();
    }
  }

  close(): void {
    end(this.#channel, "output");
  }

  abort(): void {
    this.#channel.close();
  }
}

export function readableOver(channel: Channel, read: ReadChunk): ReadableStream<Uint8Array> {
  prepare(channel);
  return new ReadableStream(new Source(channel, read));
}

export function writableOver(channel: Channel, writer: Writer): WritableStream<Uint8Array> {
  prepare(channel);
  return new WritableStream(new Sink(channel, writer));
}
