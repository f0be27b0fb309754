/** Web Streams over any byte channel. */
import { checkBytes } from "../../spi/support/arguments.ts";
import type { AsynchronousByteChannel } from "../../spi/asynchronous_channel.ts";
import type { Channel, ReadableByteChannel, WritableByteChannel } from "../../spi/channel.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
import { OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import type { Selector } from "../../spi/selector.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { descriptorOf, type Watcher } from "../descriptor/descriptor.ts";

const CHUNK = 65536;
/** How often a waiting stream looks for a close that it is not told of: another thread's, or another provider's. */
const CLOSE_CHECK_MS = 500;

/** One direction of a channel. A selectable one is made non-blocking and waited for in the event loop. */
class Direction implements Watcher {
  readonly #channel: Channel;
  readonly #op: number;
  #selector: Selector | undefined;
  #stopped = false;

  constructor(channel: Channel, op: number) {
    this.#channel = channel;
    this.#op = op;
    if (channel instanceof SelectableChannel) channel.configureBlocking(false);
  }

  /** Repeats a read or write until it moves something. A failure closes the channel. */
  async transfer(attempt: () => number | Promise<number>): Promise<number> {
    try {
      let count;
      while ((count = await attempt()) === 0) await this.#ready();
      return count;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Ends this direction: the whole channel, unless it can be half-closed. */
  end(): void {
    this.#stopWaiting();
    const channel = this.#channel as Channel & { shutdownOutput?(): void };
    if (!channel.shutdownOutput || ended.get(channel) === (OP_READ | OP_WRITE) - this.#op) return channel.close();
    ended.set(channel, this.#op);
    if (this.#op === OP_WRITE && channel.isOpen()) channel.shutdownOutput();
  }

  close(): void {
    this.#stopWaiting();
    this.#channel.close();
  }

  /** The channel is closing under the stream. The selector has its own hold to give up first. */
  unwatch(): void {
    queueMicrotask(() => this.#stopWaiting());
  }

  #stopWaiting(): void {
    this.#stopped = true;
    this.#selector?.close();
    descriptorOf(this.#channel)?.removeWatcher(this);
  }

  async #ready(): Promise<unknown> {
    const channel = this.#channel;
    if (!(channel instanceof SelectableChannel)) return await new Promise((resolve) => setTimeout(resolve, 1));
    if (this.#stopped) return;
    if (!this.#selector) {
      channel.register(this.#selector = channel.provider().openSelector(), this.#op);
      descriptorOf(channel)?.addWatcher(this);
    }
    return await this.#selector.selectAsync(() => {}, { timeout: CLOSE_CHECK_MS });
  }
}

/** Which direction of a socket has ended, while the other goes on. */
const ended = new WeakMap<Channel, number>();

export function readableOver(channel: ReadableByteChannel | AsynchronousByteChannel): ReadableStream<Uint8Array> {
  const input = new Direction(channel, OP_READ);
  const buffer = ByteBuffer.allocate(CHUNK);
  let cancelled = false;
  return new ReadableStream<Uint8Array>({
    async pull(controller) {
      const count = await input.transfer(() => cancelled ? -1 : channel.read(buffer.clear()));
      if (cancelled) return;
      if (count > 0) return controller.enqueue(buffer.array().slice(0, count));
      input.end();
      controller.close();
    },
    cancel() {
      cancelled = true;
      input.end();
    },
  }, { highWaterMark: 0 });
}

export function writableOver(channel: WritableByteChannel | AsynchronousByteChannel): WritableStream<Uint8Array> {
  const output = new Direction(channel, OP_WRITE);
  return new WritableStream({
    // `abort` itself would wait for a write that the peer may never take.
    start: (controller) =>
      (controller as { signal?: AbortSignal }).signal?.addEventListener("abort", () => output.close()),
    async write(chunk) {
      const source = ByteBuffer.wrap(checkBytes(chunk, "chunk"));
      while (source.hasRemaining()) await output.transfer(() => channel.write(source));
    },
    close: () => output.end(),
    abort: () => output.close(),
  });
}
