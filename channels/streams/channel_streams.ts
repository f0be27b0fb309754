/** Unbuffered streams over a blocking channel. */
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { checkInteger, MAX_INT, rangeOf } from "../../spi/arguments.ts";
import type { Channel, ReadableByteChannel, SeekableByteChannel, WritableByteChannel } from "../../spi/channel.ts";
import { IllegalBlockingModeException } from "../../spi/exceptions.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { FileChannel } from "../file/file_channel.ts";
import { OpenFile } from "../file/open_file.ts";
import { checkCount } from "../file/peer_channel.ts";
import { type Progress, transferIn, transferOut } from "../file/transfer.ts";
import { descriptorOf } from "../select/descriptor.ts";
import { allocateBytes, joinBytes } from "./byte_arrays.ts";
import { InputStream } from "./input_stream.ts";
import { OutputStream } from "./output_stream.ts";

export function ensureBlocking(channel: Channel): void {
  if (channel instanceof SelectableChannel && !channel.isBlocking()) {
    throw new IllegalBlockingModeException("this call needs the channel in blocking mode");
  }
}

/** Null for a channel without a position, and for a file channel on a FIFO or terminal. */
function seekable(channel: Channel): SeekableByteChannel | null {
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

function isSeekableFile(channel: Channel): channel is FileChannel {
  return channel instanceof FileChannel && descriptorOf(channel) instanceof OpenFile && seekable(channel) !== null;
}

/** Repeats a transfer at a file's position, which moves past whatever was copied even if the transfer then fails. */
function transferAll(
  channel: FileChannel,
  transfer: (file: OpenFile, position: number, progress: Progress) => number,
): number {
  const file = descriptorOf(channel) as OpenFile;
  for (let total = 0;;) {
    const position = channel.position(), progress = { done: 0 };
    try {
      if (transfer(file, position, progress) === 0) return total;
      total += progress.done;
    } finally {
      if (progress.done > 0 && channel.isOpen()) file.seek(position + progress.done, "start");
    }
  }
}

export class ChannelInputStream extends InputStream {
  readonly #channel: ReadableByteChannel;

  constructor(channel: ReadableByteChannel) {
    super();
    this.#channel = channel;
  }

  override read(bytes?: Uint8Array, offset?: number, length?: number): number {
    const target = bytes === undefined ? new Uint8Array(1) : rangeOf(bytes, offset, length);
    if (target.length === 0) return 0;
    ensureBlocking(this.#channel);
    const count = this.readSome(ByteBuffer.wrap(target.subarray(0, MAX_INT)));
    if (bytes !== undefined) return count;
    return count === 1 ? target[0] : -1;
  }

  override available(): number {
    const channel = seekable(this.#channel);
    return channel ? Math.min(Math.max(0, channel.size() - channel.position()), MAX_INT) : 0;
  }

  /** In a file it moves the position, backwards too, but not past either end. */
  override skip(count: number): number {
    const channel = seekable(this.#channel);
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
    const channel = seekable(this.#channel);
    if (!channel) return super.readAllBytes();
    const expected = allocateBytes(Math.max(0, channel.size() - channel.position()));
    const count = this.readNBytes(expected, 0, expected.length);
    if (count < expected.length) return expected.slice(0, count);
    const more = super.readAllBytes();
    return more.length === 0 ? expected : joinBytes([expected, more]);
  }

  override transferTo(output: OutputStream): number {
    if (!(output instanceof ChannelOutputStream)) return super.transferTo(output);
    const [source, target] = [this.#channel, output.channel];
    ensureBlocking(source);
    ensureBlocking(target);
    let total = 0;
    if (isSeekableFile(source)) {
      total = transferAll(source, (file, position, progress) => {
        file.ensureReadable();
        ensureOpen(target);
        return transferOut(source, file, position, MAX_INT, target, progress);
      });
    } else if (this.readSome === ChannelInputStream.prototype.readSome && isSeekableFile(target)) {
      total = transferAll(target, (file, position, progress) => {
        file.ensureWritable();
        ensureOpen(source);
        return transferIn(target, file, source, position, MAX_INT, progress);
      });
    }
    // Whatever the file's size did not admit to, as in /proc.
    return total + super.transferTo(output);
  }

  override close(): void {
    this.#channel.close();
  }

  protected readSome(target: ByteBuffer): number {
    let count;
    do count = checkCount(this.#channel.read(target)); while (count === 0);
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
      while (source.hasRemaining()) checkCount(this.channel.write(source));
    }
  }

  override close(): void {
    this.channel.close();
  }
}
