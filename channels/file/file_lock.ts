import { checkBoolean, checkInteger } from "../../spi/support/arguments.ts";
import type { Channel } from "../../spi/channel.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { FileChannel } from "./file_channel.ts";

/**
 * An advisory lock on a region of a file.
 *
 * @example
 * ```ts
 * import { FileChannel } from "@nio/channels";
 *
 * using file = FileChannel.open("/etc/hosts");
 * using lock = file.lock(0, 100, true);
 * lock.isShared(); // true
 * ```
 */
export abstract class FileLock implements Disposable {
  readonly #channel: Channel;
  readonly #position: number;
  readonly #size: number;
  readonly #shared: boolean;

  static {
    printAsString(this);
  }

  /** Describes a lock. */
  protected constructor(channel: Channel, position: number, size: number, shared: boolean) {
    this.#channel = channel;
    this.#position = checkInteger(position, "position", 0);
    this.#size = checkInteger(size, "size", 0, Number.MAX_SAFE_INTEGER - position);
    this.#shared = checkBoolean(shared, "shared");
  }

  /** True until the lock is released or its channel closed. */
  abstract isValid(): boolean;

  /**
   * Releases the lock. Releasing again does nothing.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  abstract release(): void;

  /** The channel that took the lock. */
  acquiredBy(): Channel {
    return this.#channel;
  }

  /** The same, or null if it is an asynchronous one. */
  channel(): FileChannel | null {
    return this.#channel instanceof FileChannel ? this.#channel : null;
  }

  /** Where the region starts. */
  position(): number {
    return this.#position;
  }

  /** How long the region is. */
  size(): number {
    return this.#size;
  }

  /** Whether others can hold shared locks on the region too. */
  isShared(): boolean {
    return this.#shared;
  }

  /** Whether the region has bytes in common with another. */
  overlaps(position: number, size: number): boolean {
    return checkInteger(position, "position") + checkInteger(size, "size") > this.#position &&
      this.#position + this.#size > position;
  }

  /**
   * Releases the lock.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  close(): void {
    this.release();
  }

  /** Releases the lock if it is still held, for `using`. */
  [Symbol.dispose](): void {
    if (this.isValid()) this.release();
  }

  /** The region and the state. */
  toString(): string {
    return `FileLock[${this.#position}:${this.#size} ${this.#shared ? "shared" : "exclusive"} ${
      this.isValid() ? "valid" : "invalid"
    }]`;
  }
}
