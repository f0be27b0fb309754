import { C } from "../../ffi/abi/mod.ts";
import { type FileKind, type FileStatus, fileStatus, statusFlags } from "../../ffi/descriptor.ts";
import { seek } from "../../ffi/file.ts";
import { NonReadableChannelException, NonWritableChannelException } from "../../spi/exceptions.ts";
import type { AbstractInterruptibleChannel } from "../../spi/abstract_interruptible_channel.ts";
import { checked, systemError } from "../../spi/system_error.ts";
import { Descriptor } from "../select/descriptor.ts";

export function statusOf(fd: number, name: string): FileStatus {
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

  constructor(channel: AbstractInterruptibleChannel, fd: number, name: string) {
    const { identity, kind } = statusOf(fd, name);
    const flags = checked(statusFlags(fd), "fcntl", name);
    super(channel, fd);
    this.name = name;
    this.identity = identity;
    this.kind = kind;
    this.readable = (flags & C.O_ACCMODE) !== C.O_WRONLY;
    this.writable = (flags & C.O_ACCMODE) !== C.O_RDONLY;
    this.appends = (flags & C.O_APPEND) !== 0;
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

  size(): number {
    if (this.kind !== "block device") return statusOf(this.get(), this.name).size;
    // A device's size is not in its status.
    const position = this.seek(0, "current");
    const size = this.seek(0, "end");
    this.seek(position, "start");
    return size;
  }
}
