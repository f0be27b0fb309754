import { C, E } from "../../ffi/abi/mod.ts";
import {
  close,
  duplicate,
  type FileKind,
  type FileStatus,
  fileStatus,
  setCloseOnExec,
  statusFlags,
} from "../../ffi/descriptor.ts";
import { syncInPool } from "../../ffi/file/background.ts";
import { beginDirect, DIRECT_FLAG } from "../../ffi/file/direct.ts";
import { resize, seek, sync, unlink } from "../../ffi/file/file.ts";
import { ignoreFileSizeSignal } from "../../ffi/file/write_signals.ts";
import {
  IllegalArgumentException,
  NonReadableChannelException,
  NonWritableChannelException,
} from "../../spi/exceptions/mod.ts";
import type { AbstractInterruptibleChannel } from "../../spi/abstract_interruptible_channel.ts";
import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import { checked, fileError, systemError } from "../../spi/support/system_error.ts";
import { checkBoolean, checkInteger, checkPath } from "../../spi/support/arguments.ts";
import { PendingOperations } from "../async/pending_operations.ts";
import { noteTruncation } from "../buffer/mapping.ts";
import { Descriptor, inspectDescriptor } from "../descriptor/descriptor.ts";
import { Completion } from "../loop/completion.ts";
import type { OpenRequest } from "./open_options.ts";
import { openPath } from "./opening.ts";

function statusOf(fd: number, name: string): FileStatus {
  const status = fileStatus(fd);
  if (typeof status === "number") throw systemError(status, "fstat", name);
  return status;
}

/** The descriptor of a file channel, with what is fixed when a file is opened. */
export class OpenFile extends Descriptor {
  /** The path, for messages. */
  readonly name: string;
  readonly identity: string;
  readonly kind: FileKind;
  readonly readable: boolean;
  readonly writable: boolean;
  readonly appends: boolean;
  /** Whether another process may share its flags. */
  adopted = false;
  /** What transfers must be aligned to, if the file was opened with DIRECT; else 0. */
  blockSize = 0;
  /** How many calls on other threads have the descriptor's number. */
  #borrowers = 0;
  /** The descriptor, if the channel has closed while they have it. */
  #left = -1;
  readonly #channel: AbstractInterruptibleChannel;
  #forces: PendingOperations | undefined;

  constructor(
    channel: AbstractInterruptibleChannel,
    fd: number,
    name: string,
    flags: number,
    { identity, kind }: FileStatus,
  ) {
    super(channel, fd);
    this.#channel = channel;
    this.name = name;
    this.identity = identity;
    this.kind = kind;
    this.readable = (flags & C.O_ACCMODE) !== C.O_WRONLY;
    this.writable = (flags & C.O_ACCMODE) !== C.O_RDONLY;
    this.appends = (flags & C.O_APPEND) !== 0;
    if (this.writable) ignoreFileSizeSignal();
  }

  /** Runs a call on another thread. The descriptor stays open for it, so that its number cannot come to mean another file. */
  async lend(call: (fd: number) => Promise<number>): Promise<number> {
    const fd = this.get();
    this.#borrowers++;
    try {
      return await call(fd);
    } finally {
      if (--this.#borrowers === 0 && this.#left >= 0) close(this.#left);
    }
  }

  override close(): void {
    this.#forces?.close();
    if (this.#borrowers === 0) super.close();
    else if (this.fd >= 0) this.#left = this.release();
  }

  /** While the descriptor is lent, the caller gets a duplicate, which it may close at any time. */
  override detach(): number {
    if (this.#borrowers === 0) return super.detach();
    const copy = checked(duplicate(this.get()), "fcntl", this.name);
    this.#left = super.detach();
    return copy;
  }

  ensureReadable(): void {
    this.get();
    if (!this.readable) throw new NonReadableChannelException(`${this.name} was not opened for reading`);
  }

  ensureWritable(): void {
    this.get();
    if (!this.writable) throw new NonWritableChannelException(`${this.name} was not opened for writing`);
  }

  seek(offset: number, from: "start" | "current" | "end"): number {
    return checked(seek(this.get(), offset, from), "lseek", this.name);
  }

  /** Where the next write would go. */
  position(): number {
    return this.appends ? this.size() : this.seek(0, "current");
  }

  truncate(size: number): void {
    checkInteger(size, "size", 0);
    this.ensureWritable();
    if (size >= this.size()) return;
    noteTruncation(this.identity, size);
    checked(resize(this.fd, size), "ftruncate", this.name);
  }

  force(metadata: boolean): void {
    checked(sync(this.get(), checkBoolean(metadata, "metadata")), "fsync", this.name);
  }

  forceAsync(metadata: boolean, options: WaitOptions | undefined): Promise<void> {
    checkBoolean(metadata, "metadata");
    const completion = new Completion<void>([options]);
    if (completion.failIfClosed(this.#channel) || completion.failIfAborted()) return completion.returned!;
    const done = (this.#forces ??= new PendingOperations()).add(completion);
    this.lend((fd) => syncInPool(fd, metadata)).then((result) => {
      checked(result, "fsync", this.name);
      completion.completeAfterWait();
    }).catch((error) => completion.fail(error)).finally(done);
    return completion.returned!;
  }

  size(): number {
    if (this.kind !== "block device") return statusOf(this.get(), this.name).size;
    // A device's size is not in its status.
    const position = this.seek(0, "current");
    const size = this.seek(0, "end");
    this.seek(position, "start");
    return size;
  }
}

export function openFileFor(channel: AbstractInterruptibleChannel, path: string | URL, request: OpenRequest): OpenFile {
  const name = checkPath(path);
  // As in Java, the empty path is the current directory.
  const fd = openPath(name || ".", request);
  if (fd < 0) throw fileError(fd, "open", name);
  try {
    const status = statusOf(fd, name);
    if (request.regularOnly && status.kind !== "file") {
      const error = fileError(status.kind === "directory" ? -E.EISDIR : -E.ENXIO, "open", name);
      throw Object.assign(error, { message: `${name} is not a regular file; its kind is "${status.kind}"` });
    }
    const blockSize = request.direct ? checked(beginDirect(fd), "fstatvfs", name) : 0;
    const file = new OpenFile(channel, fd, name, request.flags, status);
    file.blockSize = blockSize;
    if (request.truncates) noteTruncation(file.identity, 0);
    if (request.deleteOnClose) unlink(name);
    return file;
  } catch (error) {
    close(fd);
    throw error;
  }
}

export function adoptFile(channel: AbstractInterruptibleChannel, fd: number): OpenFile {
  const { kind } = inspectDescriptor(fd);
  if (kind === "socket" || kind === "pipe" || kind === "other") {
    throw new IllegalArgumentException(`descriptor ${fd} is not a file or a device; its kind is "${kind}"`);
  }
  checked(setCloseOnExec(fd), "fcntl");
  const name = `descriptor ${fd}`;
  const flags = checked(statusFlags(fd), "fcntl", name);
  const blockSize = flags & DIRECT_FLAG ? checked(beginDirect(fd), "fstatvfs", name) : 0;
  const file = new OpenFile(channel, fd, name, flags, statusOf(fd, name));
  file.blockSize = blockSize;
  file.adopted = true;
  return file;
}
