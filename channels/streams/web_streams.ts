/** The one bridge from byte channels to Web Streams. */
import type { AsynchronousByteChannel } from "../../spi/asynchronous_channel.ts";
import type { Channel, ReadableByteChannel, WritableByteChannel } from "../../spi/channel.ts";
import { SocketException } from "../../spi/exceptions/mod.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
import { checkBytes } from "../../spi/support/arguments.ts";
import { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import type { Buffers } from "../buffer/remaining.ts";
import { sleep } from "../loop/reactor.ts";
import { registrationOf } from "../loop/registration.ts";
import { fitsInTurn, nextTurn } from "../loop/turns.ts";
import { readAsync, writeAsync } from "../select/awaiting.ts";

type Readable = ReadableByteChannel | AsynchronousByteChannel;
type Writable = WritableByteChannel | AsynchronousByteChannel;
type Selectable = SelectableChannel & Record<"read" | "write", (buffers: Buffers) => number>;
type Direction = "input" | "output";

const CHUNK = 65536;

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

/** For a channel that nothing can be awaited on: repeats a call until it moves something, and takes turns. */
async function repeat(call: () => number | Promise<number>, signal?: AbortSignal): Promise<number> {
  if (!fitsInTurn()) await nextTurn();
  for (;;) {
    signal?.throwIfAborted();
    const count = await call();
    if (count !== 0) return count;
    await sleep(1);
  }
}

function readSome(channel: Readable, target: ByteBuffer, signal: AbortSignal): Promise<number> {
  if (channel instanceof AsynchronousSocketChannel) return channel.read(target, { signal });
  if (channel instanceof SelectableChannel) return readAsync(channel as Selectable, target, { signal });
  return repeat(() => channel.read(target), signal);
}

function writeSome(channel: Writable, source: ByteBuffer): Promise<number> {
  if (channel instanceof AsynchronousSocketChannel) return channel.write(source);
  if (channel instanceof SelectableChannel) return writeAsync(channel as Selectable, source);
  return repeat(() => channel.write(source));
}

export function readableOver(channel: Readable): ReadableStream<Uint8Array> {
  prepare(channel);
  const cancellation = new AbortController();
  const { signal } = cancellation;
  // Never the reader's own memory, which it takes back if it releases its lock.
  let buffer: ByteBuffer | undefined;

  async function pull(controller: ReadableByteStreamController): Promise<void> {
    buffer ??= ByteBuffer.allocate(CHUNK);
    buffer.clear().limit(Math.min(controller.byobRequest?.view?.byteLength ?? CHUNK, CHUNK));
    let count = 0;
    try {
      count = await readSome(channel, buffer, signal);
    } catch (error) {
      if (!signal.aborted) fail(channel, error);
    }
    if (signal.aborted) return;
    if (count > 0) return controller.enqueue(buffer.array().slice(0, count));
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

export function writableOver(channel: Writable): WritableStream<Uint8Array> {
  prepare(channel);
  return new WritableStream({
    start(controller) {
      // `abort` itself would wait for a write that the peer may never take.
      (controller as { signal?: AbortSignal }).signal?.addEventListener("abort", () => channel.close());
    },
    async write(chunk) {
      try {
        const source = ByteBuffer.wrap(checkBytes(chunk, "chunk"));
        while (source.hasRemaining()) await writeSome(channel, source);
      } catch (error) {
        fail(channel, error);
      }
    },
    close: () => end(channel, "output"),
    abort: () => channel.close(),
  });
}

export function streamsOver(socket: AsynchronousSocketChannel): Pick<typeof socket, "readable" | "writable"> {
  return { readable: readableOver(socket), writable: writableOver(socket) };
}
