/** Unbuffered streams over a blocking channel. */
import { checkInteger, MAX_INT, rangeOf } from "../../spi/support/arguments.ts";
import type { Channel, ReadableByteChannel, SeekableByteChannel, WritableByteChannel } from "../../spi/channel.ts";
import {
  IllegalArgumentException,
  IllegalBlockingModeException,
  SocketTimeoutException,
} from "../../spi/exceptions/mod.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { allocateBytes, joinBytes } from "../buffer/byte_arrays.ts";
import { InputStream } from "./input_stream.ts";
import { OutputStream } from "./output_stream.ts";

export function ensureBlocking(channel: Channel): void {
  if (channel instanceof SelectableChannel && !channel.isBlocking()) {
    throw new IllegalBlockingModeException("this call needs the channel in blocking mode");
  }
}

/** The result of a read or write. A user's asynchronous channel shows what it is only by returning a promise. */
export function checkCount(result: number | Promise<number>): number {
  if (!(result instanceof Promise)) return result;
  throw new IllegalArgumentException("the channel is asynchronous, and this call cannot wait for it");
}

/** Null for a channel without a position, and for a file channel on a FIFO or terminal. */
export function seekable(channel: Channel): SeekableByteChannel | null {
  const candidate = channel as SeekableByteChannel;
  if (typeof candidate.position !== "function" || typeof candidate.size !== "function") return null;
  try {
    candidate.position();
    return candidate;
  } catch (error) {
    if ((error as { code?: string }).code === "ESPIPE") return null;
    throw error;
  }
}

export class ChannelInputStream extends InputStream {
  protected readonly channel: ReadableByteChannel;

  constructor(channel: ReadableByteChannel) {
    super();
    this.channel = channel;
  }

  override read(bytes?: Uint8Array, offset?: number, length?: number): number {
    const target = bytes === undefined ? new Uint8Array(1) : rangeOf(bytes, offset, length);
    if (target.length === 0) return 0;
    ensureBlocking(this.channel);
    const count = this.readSome(ByteBuffer.wrap(target.subarray(0, MAX_INT)));
    if (bytes !== undefined) return count;
    return count === 1 ? target[0] : -1;
  }

  override available(): number {
    const channel = seekable(this.channel);
    return channel ? Math.min(Math.max(0, channel.size() - channel.position()), MAX_INT) : 0;
  }

  /** In a file it moves the position, backwards too, but not past either end. */
  override skip(count: number): number {
    const channel = seekable(this.channel);
    if (!channel) return super.skip(count);
    const position = channel.position();
    const wanted = position + checkInteger(count, "count");
    // The position can lie beyond the size, as in /proc, where going back to it would repeat bytes.
    const next = count > 0 ? Math.max(position, Math.min(wanted, channel.size())) : Math.max(wanted, 0);
    channel.position(next);
    return next - position;
  }

  /** A file's size is known, so its bytes are read in place; files that lie about it take the general way. */
  override readAllBytes(): Uint8Array {
    const channel = seekable(this.channel);
    if (!channel) return super.readAllBytes();
    const expected = allocateBytes(Math.max(0, channel.size() - channel.position()));
    const count = this.readNBytes(expected, 0, expected.length);
    if (count < expected.length) return expected.slice(0, count);
    const more = super.readAllBytes();
    return more.length === 0 ? expected : joinBytes([expected, more]);
  }

  override close(): void {
    this.channel.close();
  }

  protected readSome(target: ByteBuffer): number {
    let count;
    do count = checkCount(this.channel.read(target)); while (count === 0);
    return count;
  }
}

export class ChannelOutputStream extends OutputStream {
  readonly channel: WritableByteChannel;

  constructor(channel: WritableByteChannel) {
    super();
    this.channel = channel;
  }

  override write(data: number | Uint8Array, offset?: number, length?: number): void {
    const bytes = typeof data === "number" ? Uint8Array.of(checkInteger(data, "byte")) : rangeOf(data, offset, length);
    for (let start = 0; start < bytes.length; start += MAX_INT) {
      ensureBlocking(this.channel);
      const source = ByteBuffer.wrap(bytes.subarray(start, start + MAX_INT));
      try {
        while (source.hasRemaining()) checkCount(this.channel.write(source));
      } catch (error) {
        if (error instanceof SocketTimeoutException) error.bytesTransferred = start + source.position();
        throw error;
      }
    }
  }

  override close(): void {
    this.channel.close();
  }
}
