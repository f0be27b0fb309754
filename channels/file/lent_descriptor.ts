import { close, duplicate } from "../../ffi/descriptor.ts";
import { checked } from "../../spi/support/system_error.ts";
import type { OpenFile } from "./open_file.ts";

const forgotten = new FinalizationRegistry<number>(close);

/**
 * The duplicate of a file's descriptor that other threads are given, which outlives the channel until they are done.
 * It stays open between calls, because on macOS closing any descriptor of a file drops the process's locks on it.
 */
export class LentDescriptor {
  readonly #file: OpenFile;
  #fd = -1;
  #users = 0;
  #closed = false;

  constructor(file: OpenFile) {
    this.#file = file;
  }

  /** Makes a call that resolves to a count or -errno, and throws for the latter. */
  async lend(syscall: string, call: (fd: number) => Promise<number>): Promise<number> {
    if (this.#fd < 0) {
      this.#fd = checked(duplicate(this.#file.fd), "fcntl", this.#file.name);
      forgotten.register(this, this.#fd, this);
    }
    this.#users++;
    try {
      return checked(await call(this.#fd), syscall, this.#file.name);
    } finally {
      this.#users--;
      if (this.#closed) this.close();
    }
  }

  /** Closes the duplicate now, or when the last call has ended. */
  close(): void {
    this.#closed = true;
    if (this.#users > 0 || this.#fd < 0) return;
    forgotten.unregister(this);
    close(this.#fd);
    this.#fd = -1;
  }
}
