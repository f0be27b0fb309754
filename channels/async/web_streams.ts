/** The one bridge from byte channels to Web Streams. */
import type { Channel } from "../../spi/channel.ts";
import { SocketException } from "../../spi/exceptions/mod.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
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

export function readableOver(channel: Channel, read: ReadChunk): ReadableStream<Uint8Array> {
  prepare(channel);
  const cancellation = new AbortController();
  const { signal } = cancellation;

  async function pull(controller: ReadableByteStreamController): Promise<void> {
    // The read never goes into the reader's own memory, which it takes back if it releases its lock.
    const limit = Math.min(controller.byobRequest?.view?.byteLength ?? CHUNK_SIZE, CHUNK_SIZE);
    let chunk;
    try {
      chunk = await read(limit, signal);
    } catch (error) {
      if (!signal.aborted) fail(channel, error);
    }
    if (signal.aborted) return;
    if (chunk) return controller.enqueue(chunk as Uint8Array<ArrayBuffer>);
    end(channel, "input");
    controller.close();
    controller.byobRequest?.respond(0);
  }

  function cancel(): void {
    cancellation.abort();
    end(channel, "input");
  }

  return new ReadableStream({ type: "bytes", pull, cancel });
}

/** `write` resolves once it has taken some of the bytes. */
export function writableOver(
  channel: Channel,
  write: (source: ByteBuffer) => Promise<number>,
): WritableStream<Uint8Array> {
  prepare(channel);
  return new WritableStream({
    start(controller) {
      // `abort` itself would wait for a write that the peer may never take.
      (controller as { signal?: AbortSignal }).signal?.addEventListener("abort", () => channel.close());
    },
    async write(chunk) {
      try {
        const source = ByteBuffer.wrap(checkBytes(chunk, "chunk"));
        while (source.hasRemaining()) await write(source);
      } catch (error) {
        fail(channel, error);
      }
    },
    close: () => end(channel, "output"),
    abort: () => channel.close(),
  });
}
