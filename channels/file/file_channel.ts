import { AbstractInterruptibleChannel } from "../../spi/abstract_interruptible_channel.ts";
import type { Bytes, ReadableByteChannel, SeekableByteChannel, WritableByteChannel } from "../../spi/channel.ts";
import { NamedConstant } from "../../spi/named_constant.ts";
import type { MappedByteBuffer } from "../buffer/mapped_byte_buffer.ts";
import { nativeDescriptor } from "../descriptor/descriptor.ts";
import type { FileLock } from "./file_lock.ts";
import type { OpenArgument } from "./open_options.ts";

/** How a file is mapped. Also known as `FileChannel.MapMode`. */
export class MapMode extends NamedConstant<"MapMode"> {
  /** The buffer is read-only. */
  static readonly READ_ONLY: MapMode = new MapMode("READ_ONLY");
  /** Changes reach the file. */
  static readonly READ_WRITE: MapMode = new MapMode("READ_WRITE");
  /** Changes stay in the buffer. */
  static readonly PRIVATE: MapMode = new MapMode("PRIVATE");
}

let native: Pick<typeof FileChannel, "open" | "adopt">;

/** Lets the subclass name itself, which this module cannot import. */
export function setNativeFileChannel(factory: typeof native): void {
  native = factory;
}

/**
 * An open file, with a position.
 *
 * @example
 * ```ts
 * import { ByteBuffer, FileChannel } from "@nio/channels";
 *
 * using file = FileChannel.open("/dev/zero");
 * file.read(ByteBuffer.allocate(16)); // 16
 * ```
 */
export abstract class FileChannel extends AbstractInterruptibleChannel implements SeekableByteChannel {
  /** The modes of `map`. */
  static readonly MapMode: typeof MapMode = MapMode;

  /** Opens a file, by default for reading. `{ mode }` gives a new file its permissions. */
  static open(path: string | URL, ...options: OpenArgument[]): FileChannel {
    return native.open(path, ...options);
  }

  /** Takes ownership of an open file or device. */
  static adopt(fd: number): FileChannel {
    return native.adopt(fd);
  }

  /** The file descriptor, which the channel still owns. */
  fd(): number {
    return nativeDescriptor(this).get();
  }

  /** Releases the channel's locks and closes it, but not its descriptor, which the caller now owns. */
  detach(): number {
    return nativeDescriptor(this).detach();
  }

  /** Reads at the channel's position, or at `position` without moving it. Returns the count, or -1 at the end. */
  abstract read(target: Bytes, position?: number): number;
  /** Reads into several buffers, filling each before the next. */
  abstract read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number;
  /** Writes at the channel's position, or at `position` without moving it. Returns the count. */
  abstract write(source: Bytes, position?: number): number;
  /** Writes several buffers in order. */
  abstract write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number;
  /** The position. */
  abstract position(): number;
  /** Moves the position, also past the end. */
  abstract position(position: number): this;
  /** The size in bytes. */
  abstract size(): number;
  /** Cuts off what lies beyond `size`, and pulls the position back to it. Never grows the file. */
  abstract truncate(size: number): this;
  /** Waits until the content, and if asked the metadata, are on the device. */
  abstract force(metadata: boolean): void;
  /** Copies up to `count` bytes from `position` to `target`, inside the kernel where it can. Returns the count. */
  abstract transferTo(position: number, count: number, target: WritableByteChannel): number;
  /** Copies up to `count` bytes from `source` to `position`, inside the kernel where it can. Returns the count. */
  abstract transferFrom(source: ReadableByteChannel, position: number, count: number): number;
  /** Maps a region of at most 2 GiB into memory. A writable channel grows the file to hold it. */
  abstract map(mode: MapMode, position: number, size: number): MappedByteBuffer;
  /** Locks a region, by default from `position` or the start onwards and exclusively, waiting for other holders. */
  abstract lock(position?: number, size?: number, shared?: boolean): FileLock;
  /** Locks likewise, or returns null if another process or thread is in the way. */
  abstract tryLock(position?: number, size?: number, shared?: boolean): FileLock | null;
}
