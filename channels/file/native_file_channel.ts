import { E } from "../../ffi/abi/mod.ts";
import { setNonBlocking } from "../../ffi/descriptor.ts";
import { sharedCalls } from "../../ffi/device/shared_calls.ts";
import { terminalCalls } from "../../ffi/device/terminal_calls.ts";
import { callsAt, resize } from "../../ffi/file/file.ts";
import { fileCalls } from "../../ffi/io.ts";
import { pipeCalls } from "../../ffi/file/pipe.ts";
import { now } from "../../ffi/thread/clock.ts";
import { checkInstance, checkInteger, MAX_INT, wrongArgument } from "../../spi/support/arguments.ts";
import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes, Channel, ReadableByteChannel, WritableByteChannel } from "../../spi/channel.ts";
import { ClosedByInterruptException, FileLockInterruptionException, IOException } from "../../spi/exceptions/mod.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { park } from "../../spi/support/park.ts";
import { checked, systemError } from "../../spi/support/system_error.ts";
import { MappedByteBuffer } from "../buffer/mapped_byte_buffer.ts";
import { Mapping } from "../buffer/mapping.ts";
import { ByteStream, checkInterrupt, type Failure } from "../descriptor/byte_stream.ts";
import { transferDirect } from "./direct_transfer.ts";
import { FileChannel, MapMode } from "./file_channel.ts";
import type { FileLock } from "./file_lock.ts";
import { LOCK_RETRY_MS, NativeFileLock } from "./native_file_lock.ts";
import { adoptFile, type OpenFile, openFileFor } from "./open_file.ts";
import { type OpenArgument, parseOpenArguments } from "./open_options.ts";
import { checkChannel, isAsynchronous, isUnconnected } from "./peer_channel.ts";
import { transferIn, transferOut } from "./transfer.ts";

const failure: Failure = (result, syscall, file) => systemError(result, syscall, (file as OpenFile).name);
const plain = new ByteStream(fileCalls, failure);
const piped = new ByteStream(pipeCalls, failure);

const streamAt = (position: number) => new ByteStream(callsAt(checkInteger(position, "position", 0)), failure);

/** Sees to it that no call on a FIFO or a device blocks, so that an interrupt or another thread can end the wait. */
function sequentialStream(file: OpenFile): ByteStream {
  const { fd, kind, adopted } = file;
  if (kind !== "pipe" && kind !== "character device") return plain;
  if (adopted) file.mayBlock = true;
  else setNonBlocking(fd, true);
  if (kind === "pipe") return piped;
  return new ByteStream(terminalCalls(fd, adopted ? sharedCalls(kind, false) : fileCalls), failure);
}

function checkPeer(channel: Channel, method: "read" | "write", name: string): void {
  if (isAsynchronous(channel)) throw wrongArgument(channel, name, "a channel that is not asynchronous");
  ensureOpen(checkChannel(channel, method, name));
}

export class NativeFileChannel extends FileChannel {
  readonly #file: OpenFile;
  readonly #sequential: ByteStream;

  private constructor(open: (channel: FileChannel) => OpenFile) {
    super();
    this.#file = open(this);
    this.#sequential = sequentialStream(this.#file);
  }

  static override open(path: string | URL, ...options: OpenArgument[]): FileChannel {
    return new NativeFileChannel((channel) => openFileFor(channel, path, parseOpenArguments(options)));
  }

  static override adopt(fd: number): FileChannel {
    return new NativeFileChannel((channel) => adoptFile(channel, fd));
  }

  read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    const positional = offset !== undefined && length === undefined && !Array.isArray(targets);
    const stream = positional ? streamAt(offset) : this.#sequential;
    this.#file.ensureReadable();
    if (this.#file.blockSize > 0) return transferDirect(this.#file, stream, "read", targets, offset, length);
    return stream.read(this.#file, true, targets, positional ? undefined : offset, length);
  }

  write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    const positional = offset !== undefined && length === undefined && !Array.isArray(sources);
    const stream = positional ? streamAt(offset) : this.#sequential;
    this.#file.ensureWritable();
    if (this.#file.blockSize > 0) return transferDirect(this.#file, stream, "write", sources, offset, length);
    return stream.write(this.#file, true, sources, positional ? undefined : offset, length);
  }

  position(): number;
  position(position: number): this;
  position(position?: number): number | this {
    const file = this.#enter();
    if (arguments.length === 0) return file.position();
    file.seek(checkInteger(position, "position", 0), "start");
    return this;
  }

  size(): number {
    return this.#enter().size();
  }

  truncate(size: number): this {
    const file = this.#enter();
    file.truncate(size);
    if (file.seek(0, "current") > size) file.seek(size, "start");
    return this;
  }

  force(metadata: boolean): void {
    this.#enter().force(metadata);
  }

  override forceAsync(metadata: boolean, options?: WaitOptions): Promise<void> {
    return this.#file.forceAsync(metadata, options);
  }

  transferTo(position: number, count: number, target: WritableByteChannel): number {
    const file = this.#enter();
    checkPeer(target, "write", "target");
    file.ensureReadable();
    checkInteger(position, "position", 0);
    checkInteger(count, "count", 0);
    if (!isUnconnected(target)) return transferOut(this, file, position, count, target);
    // Java leaves this to the kernel: an IOException, and only if there is something to send.
    if (count > 0 && position < file.size()) throw systemError(-E.ENOTCONN, "sendfile", file.name);
    return 0;
  }

  transferFrom(source: ReadableByteChannel, position: number, count: number): number {
    const file = this.#enter();
    checkPeer(source, "read", "source");
    file.ensureWritable();
    return transferIn(this, file, source, checkInteger(position, "position", 0), checkInteger(count, "count", 0));
  }

  map(mode: MapMode, position: number, size: number): MappedByteBuffer {
    const file = this.#enter();
    const writable = checkInstance<MapMode>(mode, MapMode, "mode") !== MapMode.READ_ONLY;
    const end = checkInteger(checkInteger(position, "position", 0) + checkInteger(size, "size", 0, MAX_INT), "the end");
    if (writable) file.ensureWritable();
    file.ensureReadable();
    if (file.size() < end) {
      if (!file.writable) throw new IOException(`${file.name} ends before ${end}, and is not open for writing`);
      checked(resize(file.fd, end), "ftruncate", file.name);
    }
    const mapping = new Mapping(file.fd, file.identity, position, size, writable, mode !== MapMode.PRIVATE);
    return new MappedByteBuffer(mapping, !writable);
  }

  lock(position?: number, size?: number, shared?: boolean): FileLock {
    const lock = new NativeFileLock(this, this.#file, position, size, shared);
    try {
      this.begin();
      try {
        while (this.isOpen() && !lock.tryAcquire()) park(-1, 0, now() + LOCK_RETRY_MS);
      } finally {
        this.end(false);
      }
      return lock;
    } catch (cause) {
      lock.unwatch();
      if (!(cause instanceof ClosedByInterruptException)) throw cause;
      throw new FileLockInterruptionException("the thread was interrupted while it waited for a lock", { cause });
    }
  }

  tryLock(position?: number, size?: number, shared?: boolean): FileLock | null {
    return new NativeFileLock(this, this.#file, position, size, shared).acquireOrAbandon();
  }

  override toString(): string {
    return `FileChannel[${this.#file.name}${this.isOpen() ? "" : ", closed"}]`;
  }

  protected implCloseChannel(): void {
    this.#file.close();
  }

  #enter(): OpenFile {
    ensureOpen(this);
    checkInterrupt(this.#file);
    return this.#file;
  }
}
