import { abi, C, E } from "../../ffi/abi/mod.ts";
import { statusFlags } from "../../ffi/descriptor.ts";
import { callsAt } from "../../ffi/file/file.ts";
import { isDirty, transferNow } from "../../ffi/file/page_cache.ts";
import { checked } from "../../spi/support/system_error.ts";
import type { OpenFile } from "./open_file.ts";

/** The transfers of a file that the page cache can serve at once, with no hop to another thread and no copy. */
export class CachedFile {
  readonly #file: OpenFile;
  /** Until the file system has said that it knows no RWF_NOWAIT. */
  #readsNow: boolean;
  #writesNow: boolean;
  readonly #buffersWrites: boolean;

  constructor(file: OpenFile) {
    const flags = statusFlags(file.fd);
    const cached = (file.kind === "file" || file.kind === "block device") && abi.os === "linux" &&
      (flags & abi.constants.O_DIRECT) === 0;
    this.#file = file;
    this.#readsNow = cached;
    this.#buffersWrites = cached && (flags & C.O_DSYNC) === 0;
    this.#writesNow = this.#buffersWrites;
  }

  /** The count, which is short only at the end of the file; or undefined if the read has to wait. */
  read(bytes: Uint8Array, offset: number, length: number, position: number): number | undefined {
    if (!this.#readsNow) return this.#refuseUnseekable(true);
    const count = transferNow(true, this.#file.fd, bytes, offset, length, position);
    if (count === length) return count;
    if (count < 0 && count !== -E.EAGAIN) this.#readsNow = false;
    if (count < 0) return this.#readsNow ? undefined : this.#refuseUnseekable(true);
    return position + count >= this.#file.size() ? count : undefined;
  }

  /** `length`, or undefined if the write has to wait. Then it may have written a part, which does no harm. */
  write(bytes: Uint8Array, offset: number, length: number, position: number): number | undefined {
    const { fd } = this.#file;
    if (this.#writesNow) {
      const count = transferNow(false, fd, bytes, offset, length, position);
      if (count === length) return count;
      if (count < 0 && count !== -E.EAGAIN) this.#writesNow = false;
    }
    if (!this.#buffersWrites) return this.#refuseUnseekable(false);
    if (!isDirty(fd, position, length)) return undefined;
    return callsAt(position).write(fd, bytes, offset, length) === length ? length : undefined;
  }

  /** A FIFO or a terminal has no positions, as in Java. An io_uring would ignore that, and wait for it. */
  #refuseUnseekable(reading: boolean): undefined {
    const { fd, kind, name } = this.#file;
    if (kind === "file") return undefined;
    const result = callsAt(0)[reading ? "read" : "write"](fd, new Uint8Array(1), 0, 0);
    if (result === -E.ESPIPE) checked(result, reading ? "pread" : "pwrite", name);
    return undefined;
  }
}
