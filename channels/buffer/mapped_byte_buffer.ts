import { flushPages, pageSize, pagesResident, prefetchPages } from "../../ffi/file/mapping.ts";
import { checkInstance, rangeLength, rangeOf } from "../../spi/support/arguments.ts";
import { checked } from "../../spi/support/system_error.ts";
import { ByteBuffer } from "./byte_buffer.ts";
import { Mapping } from "./mapping.ts";

/**
 * A buffer whose bytes are a region of a file. It outlives its channel, until it is unmapped or collected. After that,
 * and past a point to which the file has been truncated, whatever touches its bytes throws `IllegalStateException`.
 *
 * @example
 * ```ts
 * import { FileChannel } from "@nio/channels";
 *
 * using file = FileChannel.open("/etc/hosts");
 * using mapped = file.map(FileChannel.MapMode.READ_ONLY, 0, file.size());
 * console.log(mapped.getString(mapped.remaining()));
 * ```
 */
export class MappedByteBuffer extends ByteBuffer implements Disposable {
  readonly #mapping: Mapping;
  /** Where the buffer starts in the mapping. */
  readonly #start: number;

  /** Use `FileChannel.map`. */
  constructor(mapping: object, readOnly: boolean, start = 0, length?: number) {
    const whole = checkInstance(mapping, Mapping, "mapping") as Mapping;
    const bytes = rangeOf(whole.bytes, start, length);
    super(bytes, null, readOnly || !whole.writable, whole);
    this.#mapping = whole;
    this.#start = bytes.byteOffset;
  }

  /**
   * Writes the changes in the buffer, or in a range of it, to the device.
   *
   * @throws {IOException} If they cannot be written.
   */
  force(index = 0, length?: number): this {
    length = rangeLength(index, length, this.capacity());
    if (length > 0) checked(flushPages(...this.#pages(index, length)), "msync");
    return this;
  }

  /**
   * Brings the bytes into memory.
   *
   * @throws {IllegalStateException} If the buffer is unmapped, or its file truncated.
   */
  load(): this {
    if (this.capacity() === 0) return this;
    prefetchPages(...this.#pages(0, this.capacity()));
    const whole = this.duplicate().clear();
    // Summed into the view's position, or the compiler would drop the reads.
    let sum = whole.get(this.capacity() - 1);
    for (let index = 0, step = pageSize(); index < this.capacity(); index += step) sum ^= whole.get(index);
    whole.position(sum & 1);
    return this;
  }

  /**
   * Whether all the bytes are in memory just now.
   *
   * @throws {IllegalStateException} If the buffer is unmapped, or its file truncated.
   */
  isLoaded(): boolean {
    return this.capacity() === 0 || checked(pagesResident(...this.#pages(0, this.capacity())), "mincore") === 1;
  }

  /** Ends the mapping, for all its slices and duplicates too. Using any of them then throws. */
  unmap(): void {
    this.#mapping.unmap();
  }

  /** Unmaps, for `using`. */
  [Symbol.dispose](): void {
    this.unmap();
  }

  /** A view of the remaining bytes, or of `length` bytes from `index` on. */
  override slice(index?: number, length?: number): MappedByteBuffer {
    return super.slice(index, length) as MappedByteBuffer;
  }

  /** A view of the same bytes with indexes of its own. */
  override duplicate(): MappedByteBuffer {
    return super.duplicate() as MappedByteBuffer;
  }

  /** Keeps views tied to the mapping. */
  protected override viewOf(bytes: Uint8Array, readOnly: boolean): ByteBuffer {
    return new MappedByteBuffer(
      this.#mapping,
      readOnly,
      bytes.byteOffset - this.#mapping.bytes.byteOffset,
      bytes.length,
    );
  }

  #pages(index: number, length: number): [number, number] {
    this.#mapping.check(this.#start + index + length);
    return this.#mapping.pages(this.#start + index, length);
  }
}
