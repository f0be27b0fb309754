import { MAX_OFFLOADED_TRANSFER, readAtAsync, writeAtAsync } from "../../ffi/thread/offload.ts";
import { AbstractInterruptibleChannel } from "../../spi/abstract_interruptible_channel.ts";
import { checkInteger } from "../../spi/support/arguments.ts";
import type { AbortOptions, CompletionHandler } from "../../spi/asynchronous_channel.ts";
import { AsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import type { Bytes } from "../../spi/channel.ts";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { Completion } from "../loop/completion.ts";
import { NativeAsynchronousChannelProvider } from "../async/native_provider.ts";
import { advance, checkSource, checkTarget, remainingBytes, remainingOf } from "../buffer/remaining.ts";
import type { FileLock } from "./file_lock.ts";
import { LentDescriptor } from "./lent_descriptor.ts";
import { LOCK_RETRY_MS, NativeFileLock } from "./native_file_lock.ts";
import { adoptFile, type OpenFile, openFileFor } from "./open_file.ts";
import { isOpenArgument, type OpenArgument, parseOpenArguments } from "./open_options.ts";
import { PendingOperations } from "../async/pending_operations.ts";

/** In the current provider's io_uring if it has one, and otherwise on another thread. */
function transfer(reading: boolean, fd: number, bytes: Uint8Array, position: number): Promise<number> {
  const provider = AsynchronousChannelProvider.provider();
  const engine = provider instanceof NativeAsynchronousChannelProvider ? provider.engine : undefined;
  return engine?.transferFile?.(reading, fd, bytes, position) ??
    (reading ? readAtAsync : writeAtAsync)(fd, bytes, position);
}

/**
 * A file that is read, written and locked without blocking the event loop. It has no position, and any number of
 * operations can be pending. `open`, `size`, `truncate` and `force` are synchronous, as in Java.
 *
 * @example
 * ```ts
 * import { AsynchronousFileChannel, ByteBuffer } from "@nio/channels";
 *
 * using file = AsynchronousFileChannel.open("/dev/zero");
 * await file.read(ByteBuffer.allocate(16), 0); // 16
 * ```
 */
export class AsynchronousFileChannel extends AbstractInterruptibleChannel {
  readonly #file: OpenFile;
  readonly #pending = new PendingOperations();
  readonly #lent: LentDescriptor;

  private constructor(open: (channel: AsynchronousFileChannel) => OpenFile) {
    super();
    this.#file = open(this);
    this.#lent = new LentDescriptor(this.#file);
  }

  /** Opens a file, by default for reading. `{ mode }` gives a new file its permissions. */
  static open(path: string | URL, ...options: OpenArgument[]): AsynchronousFileChannel;
  /** The same. The executor is ignored: a few threads of the library's own do the work. */
  static open(
    path: string | URL,
    options: Set<OpenArgument>,
    executor: unknown,
    ...attributes: OpenArgument[]
  ): AsynchronousFileChannel;
  static open(path: string | URL, ...rest: unknown[]): AsynchronousFileChannel {
    const hasExecutor = rest[0] instanceof Set && !isOpenArgument(rest[1]);
    const request = parseOpenArguments((hasExecutor ? rest.toSpliced(1, 1) : rest) as OpenArgument[]);
    if (request.appends) throw new UnsupportedOperationException("an asynchronous file channel cannot APPEND");
    return new AsynchronousFileChannel((channel) => openFileFor(channel, path, request));
  }

  /** Takes ownership of an open file or device. */
  static adopt(fd: number): AsynchronousFileChannel {
    return new AsynchronousFileChannel((channel) => adoptFile(channel, fd));
  }

  /** The file descriptor, which the channel still owns. */
  fd(): number {
    return this.#file.get();
  }

  /** Releases the channel's locks and closes it, but not its descriptor, which the caller now owns. */
  detach(): number {
    return this.#file.detach();
  }

  /** Reads from `position`, at most 8 MiB. Resolves to the count, or -1 at the end. */
  read(target: Bytes, position: number, options?: AbortOptions): Promise<number>;
  /** Reads likewise, and tells `handler`. */
  read<A>(target: Bytes, position: number, attachment: A, handler: CompletionHandler<number, A>): void;
  read(target: Bytes, position: number, ...rest: unknown[]): Promise<number> | void {
    const completion = new Completion<number>(rest);
    checkInteger(position, "position", 0);
    checkTarget(target);
    if (!this.#file.readable) this.#file.ensureReadable();
    return this.#pending.start(this, completion, async () => {
      // Filled aside, so that a read that is aborted, or whose buffer is unmapped meanwhile, touches nothing.
      const room = new Uint8Array(Math.min(remainingOf(target), MAX_OFFLOADED_TRANSFER));
      const count = room.length && await this.#lent.lend("pread", (fd) => transfer(true, fd, room, position));
      if (completion.isDone()) return;
      remainingBytes(target).set(room.subarray(0, count));
      advance(target, count);
      completion.complete(count === 0 && room.length > 0 ? -1 : count);
    });
  }

  /** Writes at `position`, at most 8 MiB. Resolves to the count. One that an abort or `close` fails may still land. */
  write(source: Bytes, position: number, options?: AbortOptions): Promise<number>;
  /** Writes likewise, and tells `handler`. */
  write<A>(source: Bytes, position: number, attachment: A, handler: CompletionHandler<number, A>): void;
  write(source: Bytes, position: number, ...rest: unknown[]): Promise<number> | void {
    const completion = new Completion<number>(rest);
    checkInteger(position, "position", 0);
    const bytes = remainingBytes(checkSource(source)).subarray(0, MAX_OFFLOADED_TRANSFER);
    if (!this.#file.writable) this.#file.ensureWritable();
    return this.#pending.start(this, completion, async () => {
      const count = bytes.length && await this.#lent.lend("pwrite", (fd) => transfer(false, fd, bytes, position));
      if (!completion.isDone()) advance(source, count);
      completion.complete(count);
    });
  }

  /** Locks all of the file exclusively, once other holders have let go. */
  lock(options?: AbortOptions): Promise<FileLock>;
  /** Locks likewise, and tells `handler`. */
  lock<A>(attachment: A, handler: CompletionHandler<FileLock, A>): void;
  /** Locks a region, once other holders have let go. */
  lock(position: number, size: number, shared: boolean, options?: AbortOptions): Promise<FileLock>;
  /** Locks likewise, and tells `handler`. */
  lock<A>(
    position: number,
    size: number,
    shared: boolean,
    attachment: A,
    handler: CompletionHandler<FileLock, A>,
  ): void;
  lock(...parameters: unknown[]): Promise<FileLock> | void {
    const region = (parameters.length > 2 ? parameters.slice(0, 3) : []) as [number?, number?, boolean?];
    const completion = new Completion<FileLock>(parameters, region.length);
    const lock = this.isOpen() ? new NativeFileLock(this, this.#file, ...region) : undefined;
    if (completion.failIfAborted()) lock?.unwatch();
    return this.#pending.start(this, completion, async () => {
      try {
        while (!completion.isDone() && !lock!.tryAcquire()) {
          await new Promise((done) => setTimeout(done, LOCK_RETRY_MS));
        }
        completion.complete(lock!);
      } finally {
        if (!lock!.isValid()) lock!.unwatch();
      }
    }, () => lock!.unwatch());
  }

  /** Locks a region, by default all of the file and exclusively; or returns null if another holder is in the way. */
  tryLock(position?: number, size?: number, shared?: boolean): FileLock | null {
    return new NativeFileLock(this, this.#file, position, size, shared).acquireOrAbandon();
  }

  /** The size in bytes. */
  size(): number {
    return this.#file.size();
  }

  /** Cuts off what lies beyond `size`. Never grows the file. */
  truncate(size: number): this {
    this.#file.truncate(size);
    return this;
  }

  /** Blocks until the content, and if asked the metadata, are on the device. */
  force(metadata: boolean): void {
    this.#file.force(metadata);
  }

  /** Fails what is pending, and closes the descriptor. */
  protected implCloseChannel(): void {
    this.#pending.close();
    this.#lent.close();
    this.#file.close();
  }
}
