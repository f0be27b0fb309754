/** The interfaces of `java.nio.channels` that say what a channel can do. */
import type { ByteBuffer } from "../channels/buffer/byte_buffer.ts";

/** What bytes are read into and written from. A Uint8Array counts as a buffer with everything remaining. */
export type Bytes = ByteBuffer | Uint8Array;

/** A connection to something that does I/O. */
export interface Channel extends Disposable {
  /** Whether the channel is still open. */
  isOpen(): boolean;
  /** Closes the channel. Closing it again does nothing. */
  close(): void;
}

/** A channel whose blocked operations end when it is closed or its thread is interrupted. */
export type InterruptibleChannel = Channel;

/** A channel that can be read. */
export interface ReadableByteChannel extends Channel {
  /** Reads into what remains of `target`. Returns the count, or -1 at the end of the stream. */
  read(target: Bytes): number;
}

/** A channel that can be written. */
export interface WritableByteChannel extends Channel {
  /** Writes what remains of `source`, all of it if the channel blocks. Returns the count. */
  write(source: Bytes): number;
}

/** A channel that can be read and written. */
export interface ByteChannel extends ReadableByteChannel, WritableByteChannel {}

/** A channel that can fill several buffers with one system call. */
export interface ScatteringByteChannel extends ReadableByteChannel {
  /** Reads into a buffer, or into `length` buffers from `offset` on, filling each before the next. */
  read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number;
}

/** A channel that can drain several buffers with one system call. */
export interface GatheringByteChannel extends WritableByteChannel {
  /** Writes a buffer, or `length` buffers from `offset` on, in order. */
  write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number;
}

/** A channel with a position, over something that has a size. */
export interface SeekableByteChannel extends ByteChannel {
  /** The position. */
  position(): number;
  /** Moves the position. */
  position(position: number): SeekableByteChannel;
  /** The size in bytes. */
  size(): number;
  /** Cuts off what lies beyond `size`. */
  truncate(size: number): SeekableByteChannel;
}
