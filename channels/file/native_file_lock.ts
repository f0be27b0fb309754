import { E } from "../../ffi/abi/mod.ts";
import { setLock } from "../../ffi/file.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import type { Channel } from "../../spi/channel.ts";
import { OverlappingFileLockException } from "../../spi/exceptions.ts";
import { checked } from "../../spi/system_error.ts";
import type { Watcher } from "../select/descriptor.ts";
import { FileLock } from "./file_lock.ts";
import type { OpenFile } from "./open_file.ts";

/** The longest pause between two tries. The kernel's own wait for a lock cannot be ended by another thread. */
export const LOCK_RETRY_MS = 10;

/** The locks that this thread holds or waits for. */
const claims = new Set<NativeFileLock>();

/** A claim on a region, which `tryAcquire` turns into a lock. */
export class NativeFileLock extends FileLock implements Watcher {
  readonly #file: OpenFile;
  #held = false;

  constructor(owner: Channel, file: OpenFile, position = 0, size: number = Number.MAX_SAFE_INTEGER, shared = false) {
    super(owner, position, size, shared);
    this.#file = file;
    if (shared) file.ensureReadable();
    else file.ensureWritable();
    for (const other of claims) {
      if (other.#file.identity === file.identity && other.overlaps(position, size)) {
        throw new OverlappingFileLockException(`this thread already has ${other} on ${file.name}`);
      }
    }
    claims.add(this);
    file.addWatcher(this);
  }

  tryAcquire(): boolean {
    const result = this.#set(this.isShared() ? "shared" : "exclusive");
    return this.#held = result !== -E.EAGAIN && checked(result, "fcntl", this.#file.name) === 0;
  }

  /** One try, after which the claim is a lock or is gone. */
  acquireOrAbandon(): this | null {
    try {
      return this.tryAcquire() ? this : null;
    } finally {
      if (!this.#held) this.unwatch();
    }
  }

  isValid(): boolean {
    return this.acquiredBy().isOpen() && this.#held;
  }

  release(): void {
    ensureOpen(this.acquiredBy());
    if (this.#held) checked(this.#set("none"), "fcntl", this.#file.name);
    this.#held = false;
    this.unwatch();
  }

  /** Gives up the claim. Closing alone would not unlock while a mapping or a duplicate keeps the file open. */
  unwatch(): void {
    if (this.#held) this.#set("none");
    this.#held = false;
    claims.delete(this);
    this.#file.removeWatcher(this);
  }

  #set(kind: "shared" | "exclusive" | "none"): number {
    const endless = this.position() + this.size() === Number.MAX_SAFE_INTEGER;
    return setLock(this.#file.fd, kind, this.position(), endless ? 0 : this.size());
  }
}
