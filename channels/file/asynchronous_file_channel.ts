import { C } from "../../ffi/abi/mod.ts";
import { setNonBlocking, statusFlags } from "../../ffi/descriptor.ts";
import { AbstractInterruptibleChannel } from "../../spi/abstract_interruptible_channel.ts";
import { checkInteger } from "../../spi/support/arguments.ts";
import type { CompletionHandler, WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { Completion } from "../loop/completion.ts";
import {
  advance,
  bytesOf,
  checkSource,
  checkTarget,
  positionOf,
  remainingBytes,
  remainingOf,
} from "../buffer/remaining.ts";
import { inspectDescriptor } from "../descriptor/descriptor.ts";
import { ioctl } from "../descriptor/ioctl.ts";
import { backOff } from "../loop/backoff.ts";
import { BackgroundFile } from "./background_file.ts";
import type { FileLock } from "./file_lock.ts";
import { NativeFileLock } from "./native_file_lock.ts";
import { adoptFile, type OpenFile, openFileFor } from "./open_file.ts";
import { isOpenArgument, type OpenArgument, parseOpenArguments } from "./open_options.ts";
import { PendingOperations } from "../async/pending_operations.ts";

/** The most that one operation moves, since it holds the thread for the copy or passes through memory of its own. */
const LONGEST_TRANSFER = 1 << 23;

/** A lock is seldom free again at once, so its pauses start where a fifth failure would have brought them: at 16 ms. */
const FIRST_LOCK_FAILURE = 5;

/** The kernel would ignore the position of each write. */
function cannotAppend(): Error {
  return new UnsupportedOperationException("an asynchronous file channel cannot APPEND");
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
  readonly #background: BackgroundFile;

  private constructor(open: (channel: AsynchronousFileChannel) => OpenFile) {
    super();
    this.#file = open(this);
    this.#background = new BackgroundFile(this, this.#file);
  }

  /**
   * Opens a file, by default for reading. `{ mode }` gives a new file its permissions.
   *
   * @throws {FileSystemException} If the file cannot be opened: `NoSuchFileException`, for one.
   * @throws {UnsupportedOperationException} For `APPEND`.
   */
  static open(path: string | URL, ...options: OpenArgument[]): AsynchronousFileChannel;
  /** The same. The executor is ignored: the runtime's thread pool does the work. */
  static open(
    path: string | URL,
    options: Set<OpenArgument>,
    executor: unknown,
    ...attributes: OpenArgument[]
  ): AsynchronousFileChannel;
  static open(path: string | URL, ...rest: unknown[]): AsynchronousFileChannel {
    const hasExecutor = rest[0] instanceof Set && !isOpenArgument(rest[1]);
    const request = parseOpenArguments((hasExecutor ? rest.toSpliced(1, 1) : rest) as OpenArgument[]);
    if (request.appends) throw cannotAppend();
    const opened = new AsynchronousFileChannel((channel) => openFileFor(channel, path, request));
    // The flag was only for the opening. A FUSE file system may heed it, and fail a transfer that has to wait.
    if (request.regularOnly) setNonBlocking(opened.fd(), false);
    return opened;
  }

  /**
   * Takes ownership of an open file or device.
   *
   * @throws {IOException} If `fd` is not open.
   * @throws {UnsupportedOperationException} If it was opened for appending.
   */
  static adopt(fd: number): AsynchronousFileChannel {
    if (inspectDescriptor(fd).writable && statusFlags(fd) & C.O_APPEND) throw cannotAppend();
    return new AsynchronousFileChannel((channel) => adoptFile(channel, fd));
  }

  /**
   * The file descriptor, which the channel still owns.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  fd(): number {
    return this.#file.get();
  }

  /**
   * Releases the channel's locks and closes it, but not its descriptor, which the caller now owns.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  detach(): number {
    return this.#file.detach();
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
   * Reads from `position`, at most 8 MiB. Resolves to the count, or -1 at the end.
   *
   * @throws {NonReadableChannelException} If the file is not open for reading.
   */
  read(target: Bytes, position: number, options?: WaitOptions): Promise<number>;
  /** Reads likewise, and tells `handler`. */
  read<A>(target: Bytes, position: number, attachment: A, handler: CompletionHandler<number, A>): void;
  read(target: Bytes, position: number, ...rest: unknown[]): Promise<number> | void {
    const completion = new Completion<number>(rest);
    checkInteger(position, "position", 0);
    checkTarget(target);
    if (!this.#file.readable) this.#file.ensureReadable();
    return this.#start(completion, () => this.#read(target, position, completion));
  }

  /**
   * Writes at `position`, at most 8 MiB. Resolves to the count. One that an abort or `close` fails may still land.
   *
   * @throws {NonWritableChannelException} If the file is not open for writing.
   */
  write(source: Bytes, position: number, options?: WaitOptions): Promise<number>;
  /** Writes likewise, and tells `handler`. */
  write<A>(source: Bytes, position: number, attachment: A, handler: CompletionHandler<number, A>): void;
  write(source: Bytes, position: number, ...rest: unknown[]): Promise<number> | void {
    const completion = new Completion<number>(rest);
    checkInteger(position, "position", 0);
    bytesOf(checkSource(source));
    if (!this.#file.writable) this.#file.ensureWritable();
    return this.#start(completion, () => this.#write(source, position, completion));
  }

  /**
   * Locks all of the file exclusively, once other holders have let go.
   *
   * @throws {NonWritableChannelException} If the file is not open for writing.
   * @throws {OverlappingFileLockException} If this thread holds or awaits a lock on any of the region.
   */
  lock(options?: WaitOptions): Promise<FileLock>;
  /** Locks likewise, and tells `handler`. */
  lock<A>(attachment: A, handler: CompletionHandler<FileLock, A>): void;
  /**
   * Locks a region, once other holders have let go.
   *
   * @throws {NonReadableChannelException} If the lock is shared, and the file is not open for reading.
   * @throws {NonWritableChannelException} If it is exclusive, and the file is not open for writing.
   * @throws {OverlappingFileLockException} If this thread holds or awaits a lock on any of the region.
   */
  lock(position: number, size: number, shared: boolean, options?: WaitOptions): Promise<FileLock>;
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
    if (completion.failIfClosed(this)) return completion.returned;
    const lock = new NativeFileLock(this, this.#file, ...region);
    if (completion.failIfAborted()) lock.unwatch();
    else this.#lock(lock, completion);
    return completion.returned;
  }

  /**
   * Locks a region, by default all of the file and exclusively; or returns null if another holder is in the way.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   * @throws {OverlappingFileLockException} If this thread holds or awaits a lock on any of the region.
   */
  tryLock(position?: number, size?: number, shared?: boolean): FileLock | null {
    return new NativeFileLock(this, this.#file, position, size, shared).acquireOrAbandon();
  }

  /**
   * The size in bytes.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  size(): number {
    return this.#file.size();
  }

  /**
   * Cuts off what lies beyond `size`. Never grows the file.
   *
   * @throws {NonWritableChannelException} If the file is not open for writing.
   * @throws {IOException} If the channel is closed, or the system refuses.
   */
  truncate(size: number): this {
    this.#file.truncate(size);
    return this;
  }

  /**
   * Blocks until the content, and if asked the metadata, are on the device.
   *
   * @throws {IOException} If the channel is closed, or the device fails.
   */
  force(metadata: boolean): void {
    this.#file.force(metadata);
  }

  /**
   * Does what `force` does, on the runtime's thread pool. It covers the writes that have completed, so await those
   * first. An abort, a timeout or a close ends the wait, but not the system's work.
   */
  forceAsync(metadata: boolean, options?: WaitOptions): Promise<void> {
    return this.#file.forceAsync(metadata, options);
  }

  /** Fails what is pending, and closes the descriptor. */
  protected implCloseChannel(): void {
    this.#pending.close();
    this.#file.close();
  }

  #start(completion: Completion<number>, begin: () => void): Promise<number> | undefined {
    if (completion.failIfClosed(this) || completion.failIfAborted()) return completion.returned;
    try {
      begin();
    } catch (error) {
      completion.fail(error);
    }
    return completion.returned;
  }

  #read(target: Bytes, position: number, completion: Completion<number>): void {
    const length = Math.min(remainingOf(target), LONGEST_TRANSFER);
    const count = length === 0 ? 0 : this.#background.readNow(bytesOf(target), positionOf(target), length, position);
    if (count === undefined) return this.#readInBackground({ target }, length, position, completion);
    advance(target, count);
    completion.complete(count === 0 && length > 0 ? -1 : count);
  }

  /** The buffer is reached only through `held`, so that a read that is given up neither keeps nor touches it. */
  #readInBackground(held: { target?: Bytes }, length: number, position: number, completion: Completion<number>): void {
    const abandonment = new AbortController();
    const done = this.#pending.add(completion, () => {
      held.target = undefined;
      abandonment.abort();
    });
    const receive = (bytes: Uint8Array) => {
      if (!held.target) return;
      remainingBytes(held.target).set(bytes);
      advance(held.target, bytes.length);
      completion.completeAfterWait(bytes.length || -1);
    };
    this.#background.read(length, position, abandonment.signal, receive)
      .catch((error) => completion.fail(error)).finally(done);
  }

  #write(source: Bytes, position: number, completion: Completion<number>): void {
    const bytes = remainingBytes(source).subarray(0, LONGEST_TRANSFER);
    if (bytes.length === 0) return completion.complete(0);
    const abandonment = new AbortController();
    const done = this.#pending.add(completion, () => abandonment.abort());
    this.#background.write(bytes, position, abandonment.signal).then((count) => {
      if (!completion.isDone()) advance(source, count);
      completion.completeAfterWait(count);
    }).catch((error) => completion.fail(error)).finally(done);
  }

  /** No poller reports a lock, so it is tried again on a timer. */
  #lock(lock: NativeFileLock, completion: Completion<FileLock>): void {
    let cancelRetry: (() => void) | undefined;
    const done = this.#pending.add(completion, () => {
      cancelRetry?.();
      lock.unwatch();
    });
    const attempt = (failures: number) => {
      try {
        if (lock.tryAcquire()) completion.complete(lock);
        else cancelRetry = backOff(failures, true, () => attempt(failures + 1));
      } catch (error) {
        lock.unwatch();
        completion.fail(error);
      }
      if (completion.isDone()) done();
    };
    attempt(FIRST_LOCK_FAILURE);
  }
}
