import { flushPages, pageSize, pagesResident, prefetchPages } from "../../ffi/file/mapping.ts";
import { rangeLength } from "../../spi/support/arguments.ts";
import { checked } from "../../spi/support/system_error.ts";
import { ByteBuffer } from "./byte_buffer.ts";
import type { Mapping } from "./mapping.ts";

export let bufferOver: (mapping: Mapping, readOnly: boolean) => MappedByteBuffer;

/** A buffer whose bytes are a region of a file. It outlives its channel, until it is unmapped or collected. */
export class MappedByteBuffer extends ByteBuffer implements Disposable {
  readonly #mapping: Mapping;
  /** Where the buffer starts in the mapping. */
  readonly #start: number;

  static {
    bufferOver = (mapping, readOnly) => new MappedByteBuffer(mapping.bytes, readOnly, mapping);
  }

  private constructor(bytes: Uint8Array, readOnly: boolean, mapping: Mapping) {
    super(bytes, null, readOnly, mapping);
    this.#mapping = mapping;
    this.#start = bytes.byteOffset;
  }

  /** Writes the changes in the buffer, or in a range of it, to the device. */
  force(index = 0, length?: number): this {
    length = rangeLength(index, length, this.capacity());
    if (length > 0) checked(flushPages(...this.#pages(index, length)), "msync");
    return this;
  }

  /** Brings the bytes into memory. */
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

  /** Whether all the bytes are in memory just now. */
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
    return new MappedByteBuffer(bytes, readOnly, this.#mapping);
  }

  #pages(index: number, length: number): [number, number] {
    this.#mapping.check(this.#start + index + length);
    return this.#mapping.pages(this.#start + index, length);
  }
}
