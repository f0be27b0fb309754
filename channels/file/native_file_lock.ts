import { E } from "../../ffi/abi/mod.ts";
import { LOCKS_BELONG_TO_PROCESS, setLock } from "../../ffi/file/file.ts";
import { threadState } from "../../ffi/runtime/thread_state.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { checkInteger } from "../../spi/support/arguments.ts";
import type { Channel } from "../../spi/channel.ts";
import { OverlappingFileLockException } from "../../spi/exceptions/mod.ts";
import { checked } from "../../spi/support/system_error.ts";
import { FileLock } from "./file_lock.ts";
import { LockTable } from "./lock_table.ts";
import type { OpenFile } from "./open_file.ts";

/** The longest pause between two tries. The kernel's own wait for a lock cannot be ended by another thread. */
export const LOCK_RETRY_MS = 10;

const NO_END = Number.MAX_SAFE_INTEGER;

/** The locks that this thread holds or waits for, by the file's identity. Some may be another copy's. */
const tables = threadState("locks", new Map<string, LockTable<NativeFileLock>>());
/** The same by open file, which gives them up when it closes. */
const claimsByFile = new WeakMap<OpenFile, Set<NativeFileLock>>();

function claimsOf(file: OpenFile): Set<NativeFileLock> {
  const known = claimsByFile.get(file);
  if (known) return known;
  const claims = new Set<NativeFileLock>();
  claimsByFile.set(file, claims);
  file.addWatcher({ unwatch: () => claims.forEach((claim) => claim.unwatch()) });
  return claims;
}

/** Where the kernel's lock ends. */
function endOf(lock: FileLock): number {
  return lock.size() === 0 ? NO_END : lock.position() + lock.size();
}

/**
 * A claim on a region, which `tryAcquire` turns into a lock.
 *
 * As in Java 17, a size of 0 reaches to the end of the file in the kernel, yet overlaps no lock that starts further on.
 * So two locks can cover one byte, of which the kernel keeps a single state.
 */
export class NativeFileLock extends FileLock {
  readonly #file: OpenFile;
  readonly #table: LockTable<NativeFileLock>;
  #held = false;

  constructor(owner: Channel, file: OpenFile, position = 0, size?: number, shared = false) {
    super(owner, position, size === undefined ? NO_END - checkInteger(position, "position", 0) : size, shared);
    this.#file = file;
    if (shared) file.ensureReadable();
    else file.ensureWritable();
    this.#table = tables.get(file.identity) ?? new LockTable();
    for (const other of this.#neighbours()) {
      if (other.overlaps(this.position(), this.size())) {
        throw new OverlappingFileLockException(`this thread already has ${other} on ${file.name}`);
      }
    }
    tables.set(file.identity, this.#table);
    this.#table.add(this);
    claimsOf(file).add(this);
  }

  /** One try of a wait. Throws if the thread would wait for itself. */
  tryAcquire(): boolean {
    if (this.#try()) return true;
    if (!this.#table.hasUnsized()) return false;
    const own = this.#neighbours().find((other) => this.#isHeldUpBy(other));
    if (own) throw new OverlappingFileLockException(`this thread already has ${own} on ${this.#file.name}`);
    return false;
  }

  #try(): boolean {
    const result = this.#set(true);
    return this.#held = result !== -E.EAGAIN && checked(result, "fcntl", this.#file.name) === 0;
  }

  /** One try, after which the claim is a lock or is gone. */
  acquireOrAbandon(): this | null {
    try {
      return this.#try() ? this : null;
    } finally {
      if (!this.#held) this.unwatch();
    }
  }

  /** Whether the kernel has granted the lock. Unlike `isValid`, it carries out no request of another thread. */
  isHeld(): boolean {
    return this.#held;
  }

  isValid(): boolean {
    return this.acquiredBy().isOpen() && this.#held;
  }

  release(): void {
    ensureOpen(this.acquiredBy());
    if (this.#held) checked(this.#set(false), "fcntl", this.#file.name);
    this.#held = false;
    this.unwatch();
  }

  /** Gives up the claim. Closing alone would not unlock while a mapping or a duplicate keeps the file open. */
  unwatch(): void {
    if (this.#held) this.#set(false);
    this.#held = false;
    if (!claimsOf(this.#file).delete(this)) return;
    this.#table.delete(this);
    if (this.#table.isEmpty()) tables.delete(this.#file.identity);
  }

  #neighbours(): NativeFileLock[] {
    return this.#table.around(this.position(), endOf(this));
  }

  #meets(other: NativeFileLock): boolean {
    return other.position() < endOf(this) && this.position() < endOf(other);
  }

  #hasSameHolder(other: NativeFileLock): boolean {
    return LOCKS_BELONG_TO_PROCESS || other.acquiredBy() === this.acquiredBy();
  }

  #isHeldUpBy(other: NativeFileLock): boolean {
    return other.isHeld() && this.#meets(other) &&
      !this.#hasSameHolder(other) && !(this.isShared() && other.isShared());
  }

  /** Gives each part of the region the strongest of the locks that cover it, with this one or without. */
  #set(held: boolean): number {
    const first = this.position();
    const last = endOf(this);
    if (!this.#table.hasUnsized()) {
      const kind = this.isShared() ? "shared" : "exclusive";
      return setLock(this.#file.fd, held ? kind : "none", first, last === NO_END ? 0 : last - first);
    }
    const locks = this.#neighbours().filter((lock) =>
      lock === this ? held : lock.isHeld() && this.#hasSameHolder(lock) && this.#meets(lock)
    );
    const inner = locks.flatMap((lock) => [lock.position(), endOf(lock)]).filter((at) => first < at && at < last);
    const edges = [first, ...new Set(inner.sort((a, b) => a - b)), last];
    for (let index = 1; index < edges.length; index++) {
      const [start, end] = [edges[index - 1], edges[index]];
      const covering = locks.filter((lock) => lock.position() <= start && end <= endOf(lock));
      const strongest = covering.every((lock) => lock.isShared()) ? "shared" : "exclusive";
      const kind = covering.length === 0 ? "none" : strongest;
      const result = setLock(this.#file.fd, kind, start, end === NO_END ? 0 : end - start);
      if (result === 0) continue;
      if (held && index > 1) this.#set(false);
      return result;
    }
    return 0;
  }
}
