import { AbstractInterruptibleChannel } from "../../spi/abstract_interruptible_channel.ts";
import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes, ReadableByteChannel, SeekableByteChannel, WritableByteChannel } from "../../spi/channel.ts";
import { NamedConstant } from "../../spi/named_constant.ts";
import { checkBoolean } from "../../spi/support/arguments.ts";
import type { MappedByteBuffer } from "../buffer/mapped_byte_buffer.ts";
import { nativeDescriptor } from "../descriptor/descriptor.ts";
import { ioctl } from "../descriptor/ioctl.ts";
import { Completion } from "../loop/completion.ts";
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

/**
 * Java puts `open` on the abstract class, so this module needs the subclass that extends it. An import would be a cycle,
 * and so would one file for both, because the subclass needs `FileLock`, which needs this class.
 */
export function setNativeFileChannel(factory: typeof native): void {
  native = factory;
}

/**
 * An open file, with a position.
 *
 * Besides what each method lists, all throw `ClosedChannelException` once the channel is closed, and `IOException`, with
 * `code` and the path, if the system refuses. On an interrupted thread they close the channel, and throw
 * `ClosedByInterruptException`.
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

  /**
   * Opens a file, by default for reading. `{ mode }` gives a new file its permissions.
   *
   * @throws {NoSuchFileException | AccessDeniedException | FileAlreadyExistsException} For those causes.
   * @throws {FileSystemException} If it cannot be opened for another reason.
   * @throws {ClosedByInterruptException} If the thread is interrupted while it waits for the other side of a FIFO.
   */
  static open(path: string | URL, ...options: OpenArgument[]): FileChannel {
    return native.open(path, ...options);
  }

  /**
   * Takes ownership of an open file or device.
   *
   * @throws {IOException} If `fd` is not open.
   */
  static adopt(fd: number): FileChannel {
    return native.adopt(fd);
  }

  /**
   * The file descriptor, which the channel still owns.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  fd(): number {
    return nativeDescriptor(this).get();
  }

  /**
   * Releases the channel's locks and closes it, but not its descriptor, which the caller now owns.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  detach(): number {
    return nativeDescriptor(this).detach();
  }

  /**
   * Calls ioctl(2) with the platform's request number, and returns its result. `argument` is a number, passed by value,
   * or the bytes of a struct, which get the kernel's answer. An array shorter than the request encodes is refused.
   *
   * @throws {IOException} If the kernel refuses, with its `code`.
   */
  ioctl(request: number, argument?: number | Uint8Array): number {
    return ioctl(this.fd(), request, argument);
  }

  /**
   * Reads at the channel's position, or at `position` without moving it. Returns the count, or -1 at the end.
   *
   * @throws {NonReadableChannelException} If the file was not opened for reading.
   */
  abstract read(target: Bytes, position?: number): number;
  /**
   * Reads into several buffers, filling each before the next.
   *
   * @throws {NonReadableChannelException} If the file was not opened for reading.
   */
  abstract read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number;
  /**
   * Writes at the channel's position, or at `position` without moving it. Returns the count.
   *
   * @throws {NonWritableChannelException} If the file was not opened for writing.
   */
  abstract write(source: Bytes, position?: number): number;
  /**
   * Writes several buffers in order.
   *
   * @throws {NonWritableChannelException} If the file was not opened for writing.
   */
  abstract write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number;
  /**
   * The position.
   *
   * @throws {IOException} With the code `ESPIPE`, on a FIFO or a terminal.
   */
  abstract position(): number;
  /** Moves the position, also past the end. */
  abstract position(position: number): this;
  /**
   * The size in bytes.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  abstract size(): number;
  /**
   * Cuts off what lies beyond `size`, and pulls the position back to it. Never grows the file.
   *
   * @throws {NonWritableChannelException} If the file was not opened for writing.
   */
  abstract truncate(size: number): this;
  /**
   * Waits until the content, and if asked the metadata, are on the device.
   *
   * @throws {IOException} If they cannot be written.
   */
  abstract force(metadata: boolean): void;
  /**
   * Does what `force` does, on the runtime's thread pool. An abort, a timeout or a close ends the wait, but not the
   * system's work. In a subclass that does not override it, this calls `force`.
   */
  forceAsync(metadata: boolean, options?: WaitOptions): Promise<void> {
    checkBoolean(metadata, "metadata");
    const completion = new Completion<void>([options]);
    if (completion.failIfClosed(this) || completion.failIfAborted()) return completion.returned!;
    try {
      this.force(metadata);
      completion.complete();
    } catch (error) {
      completion.fail(error);
    }
    return completion.returned!;
  }
  /**
   * Copies up to `count` bytes from `position` to `target`, inside the kernel where it can. Returns the count.
   *
   * @throws {NonReadableChannelException} If the file was not opened for reading.
   */
  abstract transferTo(position: number, count: number, target: WritableByteChannel): number;
  /**
   * Copies up to `count` bytes from `source` to `position`, inside the kernel where it can. Returns the count.
   *
   * @throws {NonWritableChannelException} If the file was not opened for writing.
   */
  abstract transferFrom(source: ReadableByteChannel, position: number, count: number): number;
  /**
   * Maps a region of at most 2 GiB into memory. A writable channel grows the file to hold it.
   *
   * @throws {NonReadableChannelException | NonWritableChannelException} If the file was not opened for such a mapping.
   * @throws {IOException} If the region lies past the end of a file that cannot be grown.
   */
  abstract map(mode: MapMode, position: number, size: number): MappedByteBuffer;
  /**
   * Locks a region, by default from `position` or the start onwards and exclusively, waiting for other holders.
   *
   * @throws {OverlappingFileLockException} If this thread holds or awaits a lock on part of the region.
   * @throws {NonReadableChannelException | NonWritableChannelException} If the file was not opened for such a lock.
   * @throws {FileLockInterruptionException} If the thread is interrupted.
   */
  abstract lock(position?: number, size?: number, shared?: boolean): FileLock;
  /**
   * Locks likewise, or returns null if another process or thread is in the way.
   *
   * @throws {OverlappingFileLockException} If this thread holds or awaits a lock on part of the region.
   * @throws {NonReadableChannelException | NonWritableChannelException} If the file was not opened for such a lock.
   */
  abstract tryLock(position?: number, size?: number, shared?: boolean): FileLock | null;
}
