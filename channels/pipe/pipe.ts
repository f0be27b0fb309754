import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes, GatheringByteChannel, ScatteringByteChannel } from "../../spi/channel.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import { readAsync, writeAsync } from "../select/transfers.ts";
import { DescriptorChannel } from "../select/descriptor_channel.ts";

/** The end of a pipe that is read. Also known as `Pipe.SourceChannel`. */
export abstract class SourceChannel extends DescriptorChannel implements ScatteringByteChannel {
  /**
   * Takes ownership of the read end of a pipe or FIFO, in the blocking mode that its flags show.
   *
   * @throws {IOException} If `fd` is not open.
   */
  static adopt(fd: number): SourceChannel {
    return SelectorProvider.system().adoptSourceChannel(fd);
  }

  /** `OP_READ`. */
  validOps(): number {
    return OP_READ;
  }

  /**
   * Reads into a buffer, or into several. Returns the count, or -1 once the sink is closed and all is read.
   *
   * @throws {ClosedChannelException} If the channel is closed, before or meanwhile.
   */
  abstract read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number;

  /**
   * Reads like `read` once there is something to read, in either blocking mode, while the event loop runs.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  readAsync(targets: Bytes | readonly Bytes[], options?: WaitOptions): Promise<number> {
    return readAsync(this, targets, options);
  }
}

/** The end of a pipe that is written. Also known as `Pipe.SinkChannel`. */
export abstract class SinkChannel extends DescriptorChannel implements GatheringByteChannel {
  /**
   * Takes ownership of the write end of a pipe or FIFO, in the blocking mode that its flags show.
   *
   * @throws {IOException} If `fd` is not open.
   */
  static adopt(fd: number): SinkChannel {
    return SelectorProvider.system().adoptSinkChannel(fd);
  }

  /** `OP_WRITE`. */
  validOps(): number {
    return OP_WRITE;
  }

  /**
   * Writes a buffer, or several. Returns the count.
   *
   * @throws {IOException} With the code `EPIPE` once the source is closed; `ClosedChannelException` if the sink is.
   */
  abstract write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number;

  /**
   * Writes what fits once there is room, in either blocking mode, while the event loop runs. Resolves to the count.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  writeAsync(sources: Bytes | readonly Bytes[], options?: WaitOptions): Promise<number> {
    return writeAsync(this, sources, options);
  }
}

/**
 * Two selectable channels: what is written to the sink can be read from the source.
 *
 * @example
 * ```ts
 * import { ByteBuffer, Pipe } from "@nio/channels";
 *
 * using pipe = Pipe.open();
 * pipe.sink().write(new TextEncoder().encode("hello"));
 * pipe.source().read(ByteBuffer.allocate(16)); // 5
 * ```
 */
export abstract class Pipe implements Disposable {
  /** The class of `source()`. */
  static readonly SourceChannel: typeof SourceChannel = SourceChannel;
  /** The class of `sink()`. */
  static readonly SinkChannel: typeof SinkChannel = SinkChannel;

  static {
    printAsString(this);
  }

  /** Creates a pipe. */
  protected constructor() {}

  /**
   * Opens a pipe from the current provider. Both ends start in blocking mode.
   *
   * @throws {IOException} If the process has no descriptors left.
   */
  static open(): Pipe {
    return SelectorProvider.provider().openPipe();
  }

  /** The end that is read. */
  abstract source(): SourceChannel;

  /** The end that is written. */
  abstract sink(): SinkChannel;

  /** Closes both ends, for `using`. */
  [Symbol.dispose](): void {
    try {
      this.sink().close();
    } finally {
      this.source().close();
    }
  }

  /** Both ends and their states. */
  toString(): string {
    return `Pipe[${this.sink()} -> ${this.source()}]`;
  }
}

/** The types of a pipe's ends, under Java's names. */
export declare namespace Pipe {
  /** The end of a pipe that is read. */
  export type SourceChannel = (typeof SourceChannel)["prototype"];
  /** The end of a pipe that is written. */
  export type SinkChannel = (typeof SinkChannel)["prototype"];
}
