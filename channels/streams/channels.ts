import { checkInteger, wrongArgument } from "../../spi/support/arguments.ts";
import type { AsynchronousByteChannel, WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes, ReadableByteChannel, WritableByteChannel } from "../../spi/channel.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { checkChannel } from "../file/peer_channel.ts";
import { ChannelOutputStream } from "../io/channel_streams.ts";
import { type Charset, charsetOf } from "../charset/charset.ts";
import { CharsetDecoder } from "../charset/decoder.ts";
import { CharsetEncoder } from "../charset/encoder.ts";
import { InputStream } from "../io/input_stream.ts";
import { OutputStream } from "../io/output_stream.ts";
import { Reader } from "../io/reader.ts";
import type { SelectableChannel } from "../../spi/selectable_channel.ts";
import type { AsynchronousFileChannel } from "../file/asynchronous_file_channel.ts";
import type { FileChannel } from "../file/file_channel.ts";
import { blockingView } from "./blocking_view.ts";
import { FullTransfer } from "./fully.ts";
import { Lines, type LinesOptions } from "./lines.ts";
import { InputStreamChannel, OutputStreamChannel } from "./stream_channels.ts";
import { WebStreamChannel } from "../async/web_stream_channel.ts";
import { TransferringInputStream } from "./transferring_input_stream.ts";
import { Transfers } from "./transfers.ts";
import { readableOver, writableOver } from "../async/web_streams.ts";
import { Writer } from "../io/writer.ts";

/** One Web Stream, or a pair such as a `TransformStream` or a runtime's own connection. */
export type WebStreams =
  | ReadableStream<Uint8Array>
  | WritableStream<Uint8Array>
  | { readable: ReadableStream<Uint8Array>; writable: WritableStream<Uint8Array> };

function pairOf(streams: WebStreams): { readable?: ReadableStream<Uint8Array>; writable?: WritableStream<Uint8Array> } {
  if (streams instanceof ReadableStream) return { readable: streams };
  return streams instanceof WritableStream ? { writable: streams } : streams ?? {};
}

/**
 * Whole buffers and lines over any channel, and bridges between channels and streams, readers, writers and Web Streams.
 * Closing a bridge closes what is under it.
 *
 * @example
 * ```ts
 * import { Channels, FileChannel } from "@nio/channels";
 *
 * using file = FileChannel.open("/etc/hosts");
 * for await (const line of Channels.lines(file)) console.log(line);
 * ```
 */
export class Channels {
  private constructor() {}

  /**
   * Reads until `target` is full. An abort or a timeout leaves a buffer's position at what has been moved.
   *
   * @throws {EOFException} If the stream ends first. What came before the end is in `target`.
   * @throws {IOException} If the channel fails or is closed.
   */
  static readFully(channel: AsynchronousByteChannel, target: Bytes, options?: WaitOptions): Promise<void>;
  /** The same, from `position` on in an asynchronous file. */
  static readFully(
    channel: AsynchronousFileChannel,
    target: Bytes,
    position: number,
    options?: WaitOptions,
  ): Promise<void>;
  /** The same. It blocks in blocking mode, unless it is given a signal or a timeout. Otherwise it returns a promise. */
  static readFully(
    channel: ReadableByteChannel & SelectableChannel,
    target: Bytes,
    options?: WaitOptions,
  ): Promise<void> | void;
  /** The same, from `position` on in a file, whose own position stays. For limits, use `readFullyAsync`. */
  static readFully(channel: FileChannel, target: Bytes, position: number): void;
  /** The same, on a channel that blocks. */
  static readFully(channel: ReadableByteChannel, target: Bytes): void;
  /** The same, on a channel of either kind. */
  static readFully(
    channel: ReadableByteChannel | AsynchronousByteChannel,
    target: Bytes,
    options?: WaitOptions,
  ): Promise<void> | void;
  static readFully(
    channel: object,
    target: Bytes,
    third?: number | WaitOptions,
    fourth?: WaitOptions,
  ): Promise<void> | void {
    return new FullTransfer(channel, "read", target, third, fourth).run();
  }

  /** `readFully`, always awaited, whichever mode the channel is in. `timeout` limits the whole call. */
  static readFullyAsync(
    channel: ReadableByteChannel | AsynchronousByteChannel,
    target: Bytes,
    options?: WaitOptions,
  ): Promise<void>;
  /** The same, from `position` on in a file. */
  static readFullyAsync(
    channel: FileChannel | AsynchronousFileChannel,
    target: Bytes,
    position: number,
    options?: WaitOptions,
  ): Promise<void>;
  static readFullyAsync(
    channel: object,
    target: Bytes,
    third?: number | WaitOptions,
    fourth?: WaitOptions,
  ): Promise<void> {
    return new FullTransfer(channel, "read", target, third, fourth).runAsync();
  }

  /**
   * Writes all that remains of `source`. An abort or a timeout leaves a buffer's position at what has been moved.
   *
   * @throws {IOException} If the channel fails or is closed.
   */
  static writeFully(channel: AsynchronousByteChannel, source: Bytes, options?: WaitOptions): Promise<void>;
  /** The same, from `position` on in an asynchronous file. */
  static writeFully(
    channel: AsynchronousFileChannel,
    source: Bytes,
    position: number,
    options?: WaitOptions,
  ): Promise<void>;
  /** The same. It blocks in blocking mode, unless it is given a signal or a timeout. Otherwise it returns a promise. */
  static writeFully(
    channel: WritableByteChannel & SelectableChannel,
    source: Bytes,
    options?: WaitOptions,
  ): Promise<void> | void;
  /** The same, from `position` on in a file, whose own position stays. */
  static writeFully(channel: FileChannel, source: Bytes, position: number): void;
  /** The same, on a channel that blocks. */
  static writeFully(channel: WritableByteChannel, source: Bytes): void;
  /** The same, on a channel of either kind. */
  static writeFully(
    channel: WritableByteChannel | AsynchronousByteChannel,
    source: Bytes,
    options?: WaitOptions,
  ): Promise<void> | void;
  static writeFully(
    channel: object,
    source: Bytes,
    third?: number | WaitOptions,
    fourth?: WaitOptions,
  ): Promise<void> | void {
    return new FullTransfer(channel, "write", source, third, fourth).run();
  }

  /** `writeFully`, always awaited, whichever mode the channel is in. `timeout` limits the whole call. */
  static writeFullyAsync(
    channel: WritableByteChannel | AsynchronousByteChannel,
    source: Bytes,
    options?: WaitOptions,
  ): Promise<void>;
  /** The same, from `position` on in a file. */
  static writeFullyAsync(
    channel: FileChannel | AsynchronousFileChannel,
    source: Bytes,
    position: number,
    options?: WaitOptions,
  ): Promise<void>;
  static writeFullyAsync(
    channel: object,
    source: Bytes,
    third?: number | WaitOptions,
    fourth?: WaitOptions,
  ): Promise<void> {
    return new FullTransfer(channel, "write", source, third, fourth).runAsync();
  }

  /**
   * The lines of a channel, without their LF, CR or CRLF, read while the event loop runs. A byte-order mark is dropped.
   * It reads ahead, and leaves the channel open. An `AsynchronousFileChannel` is read from its start.
   *
   * @throws {MalformedInputException} From the iteration, at bytes that are not in the charset.
   * @throws {IOException} From the iteration, as soon as a line passes `maxLength`, or if the channel fails or is closed.
   */
  static lines(
    channel: ReadableByteChannel | AsynchronousByteChannel | AsynchronousFileChannel,
    options?: LinesOptions,
  ): AsyncIterableIterator<string> {
    return new Lines(channel, options);
  }

  /**
   * An unbuffered, blocking stream. A selectable channel must be in blocking mode when it is read.
   *
   * @throws {UnsupportedOperationException} For a channel that only the event loop can serve.
   */
  static newInputStream(channel: ReadableByteChannel | AsynchronousByteChannel): InputStream {
    return new TransferringInputStream(blockingView(checkChannel(channel, "read")));
  }

  /**
   * An unbuffered, blocking stream. A selectable channel must be in blocking mode when it is written.
   *
   * @throws {UnsupportedOperationException} For a channel that only the event loop can serve.
   */
  static newOutputStream(channel: WritableByteChannel | AsynchronousByteChannel): OutputStream {
    return new ChannelOutputStream(blockingView(checkChannel(channel, "write")));
  }

  /** A channel that reads a stream. */
  static newChannel(stream: InputStream): ReadableByteChannel;
  /** A channel that writes a stream. */
  static newChannel(stream: OutputStream): WritableByteChannel;
  /** An asynchronous channel over Web Streams, which it locks. */
  static newChannel(streams: WebStreams): AsynchronousByteChannel;
  static newChannel(stream: InputStream | OutputStream | WebStreams): unknown {
    if (stream instanceof InputStream) return new InputStreamChannel(stream);
    if (stream instanceof OutputStream) return new OutputStreamChannel(stream);
    const { readable, writable } = pairOf(stream);
    if (!(readable instanceof ReadableStream || writable instanceof WritableStream)) {
      throw wrongArgument(stream, "stream", "an InputStream, an OutputStream or Web Streams");
    }
    if (readable?.locked || writable?.locked) throw new IllegalArgumentException("the stream is locked");
    return new WebStreamChannel(readable, writable);
  }

  /**
   * A reader. Given a charset it reports bad input; a decoder says what to do.
   *
   * @throws {UnsupportedCharsetException} If no charset has that name.
   */
  static newReader(channel: ReadableByteChannel, charset: Charset | CharsetDecoder | string, minCapacity = -1): Reader {
    const input = Channels.newInputStream(channel);
    const decoder = charset instanceof CharsetDecoder ? charset : charsetOf(charset).newDecoder();
    return new Reader(
      input,
      decoder,
      checkInteger(minCapacity, "minCapacity") < 0 ? undefined : Math.max(minCapacity, 32),
    );
  }

  /**
   * A writer. Given a charset it reports bad input; an encoder says what to do. `minCapacity` is ignored.
   *
   * @throws {UnsupportedCharsetException} If no charset has that name.
   * @throws {UnsupportedOperationException} If the charset can only be decoded.
   */
  static newWriter(channel: WritableByteChannel, charset: Charset | CharsetEncoder | string, minCapacity = -1): Writer {
    checkInteger(minCapacity, "minCapacity");
    const output = Channels.newOutputStream(channel);
    return new Writer(output, charset instanceof CharsetEncoder ? charset : charsetOf(charset).newEncoder());
  }

  /**
   * A Web Stream that reads only on demand. A selectable channel is made non-blocking. At its end the channel is
   * closed; a socket only once its writable stream has ended too.
   */
  static newReadableStream(channel: ReadableByteChannel | AsynchronousByteChannel): ReadableStream<Uint8Array> {
    if (channel instanceof AsynchronousSocketChannel) return channel.readable;
    return readableOver(
      checkChannel(channel, "read"),
      (limit, { signal }) => new Transfers(channel, "read", { signal, hidesOptions: true }).nextChunk(limit),
    );
  }

  /** A Web Stream with backpressure. Closing it shuts a socket's output down, and closes any other channel. */
  static newWritableStream(channel: WritableByteChannel | AsynchronousByteChannel): WritableStream<Uint8Array> {
    if (channel instanceof AsynchronousSocketChannel) return channel.writable;
    const transfers = new Transfers(checkChannel(channel, "write"), "write");
    return writableOver(channel, { write: (source) => transfers.next(source) });
  }
}
