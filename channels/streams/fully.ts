/** `Channels.readFully` and `Channels.writeFully`. */
import { type AbortOptions, signalOf } from "../../spi/asynchronous_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import { EOFException, IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
import { checkInteger } from "../../spi/support/arguments.ts";
import { Thread } from "../../spi/thread.ts";
import { ByteBuffer, isByteBuffer } from "../buffer/byte_buffer.ts";
import { checkSource, checkTarget, remainingIn } from "../buffer/remaining.ts";
import { AsynchronousFileChannel } from "../file/asynchronous_file_channel.ts";
import { FileChannel } from "../file/file_channel.ts";
import { checkChannel, isAsynchronous } from "../file/peer_channel.ts";
import { quietOnClose } from "../loop/completion.ts";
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

function endedEarly(buffer: ByteBuffer, total: number): EOFException {
  return new EOFException(`the stream ended after ${total - buffer.remaining()} of ${total} bytes`);
}

export function transferFully(
  channel: object,
  direction: Direction,
  bytes: Bytes,
  third: number | AbortOptions | undefined,
  fourth: AbortOptions | undefined,
): Promise<void> | undefined {
  checkChannel(channel, direction);
  const total = remainingIn(direction === "read" ? checkTarget(bytes) : checkSource(bytes));
  const buffer = isByteBuffer(bytes) ? bytes : ByteBuffer.wrap(bytes);
  const position = checkPosition(channel, third);
  const signal = signalOf(position === undefined ? third : fourth);
  const transfers = new Transfers(channel, direction, { position, signal });
  if (isAsynchronous(channel) || (channel instanceof SelectableChannel && !channel.isBlocking())) {
    return quietOnClose(channel, finish(transfers, buffer, total));
  }
  // A user's own channel may be asynchronous, which shows only in what it returns.
  const options = signal && !(channel instanceof FileChannel || channel instanceof SelectableChannel)
    ? { signal }
    : undefined;
  while (buffer.hasRemaining()) {
    signal?.throwIfAborted();
    const start = buffer.position();
    const result = transfers.call(buffer, options);
    if (typeof result === "object" && result !== null) {
      const begun = Promise.resolve(result).then((count) => transfers.settle(count, buffer, start));
      return quietOnClose(channel, finish(transfers, buffer, total, begun));
    }
    if (transfers.settle(result, buffer, start) < 0) throw endedEarly(buffer, total);
    if (result === 0) Thread.sleep(1);
  }
}

async function finish(transfers: Transfers, buffer: ByteBuffer, total: number, begun?: Promise<number>): Promise<void> {
  let count = begun ? await begun : 0;
  while (count >= 0 && buffer.hasRemaining()) count = await transfers.next(buffer);
  if (count < 0) throw endedEarly(buffer, total);
}
