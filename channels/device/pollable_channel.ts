import { close, duplicate } from "../../ffi/descriptor.ts";
import { openNonBlocking } from "../../ffi/file/file.ts";
import { pipeCalls } from "../../ffi/file/pipe.ts";
import { ignoreFileSizeSignal } from "../../ffi/file/write_signals.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { checkInteger, checkPath, MAX_INT } from "../../spi/support/arguments.ts";
import type { AbortOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes, GatheringByteChannel, ScatteringByteChannel } from "../../spi/channel.ts";
import {
  IllegalArgumentException,
  NonReadableChannelException,
  NonWritableChannelException,
} from "../../spi/exceptions/mod.ts";
import { checkOps, OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import { checked, fileError } from "../../spi/support/system_error.ts";
import { ByteStream } from "../descriptor/byte_stream.ts";
import { Descriptor, inspectDescriptor, takeOver } from "../descriptor/descriptor.ts";
import { readAsync, writeAsync } from "../select/awaiting.ts";
import { DescriptorChannel } from "../select/descriptor_channel.ts";
import { restoreFlagsOnClose } from "./shared_flags.ts";

const stream = new ByteStream(pipeCalls);

/**
 * Any descriptor as a selectable channel: a standard stream, a terminal, a FIFO, inotify. A regular file counts as
 * always ready. The channel starts in blocking mode. Closing it, or exiting, restores the descriptor's flags.
 *
 * @example
 * ```ts
 * import { PollableChannel } from "@nio/channels";
 *
 * using output = PollableChannel.stdout();
 * output.write(new TextEncoder().encode("hello\n"));
 * ```
 */
export class PollableChannel extends DescriptorChannel implements ScatteringByteChannel, GatheringByteChannel {
  readonly #descriptor: Descriptor;
  readonly #ops: number;

  private constructor(fd: number) {
    super(SelectorProvider.system());
    const { kind, readable, writable, blocking } = inspectDescriptor(fd);
    if (kind === "directory") throw new IllegalArgumentException("a directory cannot be read or written as a channel");
    takeOver(fd);
    if (writable && kind === "file") ignoreFileSizeSignal();
    this.#ops = (readable ? OP_READ : 0) | (writable ? OP_WRITE : 0);
    this.#descriptor = new Descriptor(this, fd);
    restoreFlagsOnClose(this.#descriptor, blocking);
  }

  /** Takes ownership of a descriptor. */
  static adopt(fd: number): PollableChannel {
    return new PollableChannel(fd);
  }

  /** A channel on a duplicate of `fd`. The original stays the caller's. */
  static duplicate(fd: number): PollableChannel {
    checkInteger(fd, "fd", 0, MAX_INT);
    return PollableChannel.#own(checked(duplicate(fd), "fcntl", `descriptor ${fd}`));
  }

  /**
   * Opens a FIFO or a device for `OP_READ`, `OP_WRITE` or both, without waiting for its other side. A FIFO with no
   * writer reads as ended, and one with no reader cannot be opened for `OP_WRITE` alone.
   */
  static open(path: string | URL, ops: number = OP_READ): PollableChannel {
    const name = checkPath(path);
    checkOps(checkInteger(ops, "ops", 1), OP_READ | OP_WRITE);
    const fd = openNonBlocking(name, (ops & OP_READ) !== 0, (ops & OP_WRITE) !== 0);
    if (fd < 0) throw fileError(fd, "open", name);
    return PollableChannel.#own(fd);
  }

  /** A channel on a duplicate of standard input. */
  static stdin(): PollableChannel {
    return PollableChannel.duplicate(0);
  }

  /** A channel on a duplicate of standard output. */
  static stdout(): PollableChannel {
    return PollableChannel.duplicate(1);
  }

  /** A channel on a duplicate of standard error. */
  static stderr(): PollableChannel {
    return PollableChannel.duplicate(2);
  }

  static #own(fd: number): PollableChannel {
    try {
      return new PollableChannel(fd);
    } catch (error) {
      close(fd);
      throw error;
    }
  }

  /** `OP_READ`, `OP_WRITE` or both, as the descriptor was opened. */
  validOps(): number {
    return this.#ops;
  }

  /** Reads into a buffer, or into several. Returns the count, or -1 at the end of the stream. */
  read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    ensureOpen(this);
    if (!(this.#ops & OP_READ)) throw new NonReadableChannelException("the descriptor is not open for reading");
    return stream.read(this.#descriptor, this.isBlocking(), targets, offset, length);
  }

  /** Writes a buffer, or several. Returns the count. */
  write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    ensureOpen(this);
    if (!(this.#ops & OP_WRITE)) throw new NonWritableChannelException("the descriptor is not open for writing");
    return stream.write(this.#descriptor, this.isBlocking(), sources, offset, length);
  }

  /** Reads like `read` once there is something to read, in either blocking mode, while the event loop runs. */
  readAsync(targets: Bytes | readonly Bytes[], options?: AbortOptions): Promise<number> {
    return readAsync(this, targets, options);
  }

  /** Writes what fits once there is room, in either blocking mode, while the event loop runs. Resolves to the count. */
  writeAsync(sources: Bytes | readonly Bytes[], options?: AbortOptions): Promise<number> {
    return writeAsync(this, sources, options);
  }

  /** Closes the channel but not its descriptor, which gets its original flags back. */
  override detach(): number {
    return this.#descriptor.detach();
  }

  /** Restores the flags and closes the descriptor. */
  protected implCloseSelectableChannel(): void {
    this.#descriptor.close();
  }
}
