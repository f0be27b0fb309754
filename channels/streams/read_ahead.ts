import { allocateBytes } from "../buffer/byte_arrays.ts";
import { DelimiterSearch } from "./delimiter_search.ts";

const NO_BYTES = new Uint8Array(0);

/** Bytes that have been read from a channel and not yet consumed. It holds no memory while it is empty. */
export class ReadAhead {
  readonly limit: number;
  #bytes: Uint8Array = NO_BYTES;
  #start = 0;
  #end = 0;
  /** The last search, which a call that is repeated after a timeout takes up where it stopped. */
  #search: DelimiterSearch | undefined;

  constructor(limit: number) {
    this.limit = limit;
  }

  get length(): number {
    return this.#end - this.#start;
  }

  /** Takes `chunk` over. Only a datagram may take the length past the limit. */
  append(chunk: Uint8Array): void {
    if (this.length === 0) return this.#replace(chunk, chunk.length);
    if (this.#end + chunk.length > this.#bytes.length) {
      // Doubling keeps the cost of all the copies in proportion to the input.
      const needed = this.length + chunk.length;
      const larger = allocateBytes(Math.max(Math.min(2 * needed, this.limit), needed));
      larger.set(this.view(this.length));
      this.#replace(larger, this.length);
    }
    this.#bytes.set(chunk, this.#end);
    this.#end += chunk.length;
  }

  /** The first `count` bytes, not a copy. */
  view(count: number): Uint8Array {
    return this.#bytes.subarray(this.#start, this.#start + count);
  }

  consume(count: number): void {
    if (count === 0) return;
    this.#start += count;
    this.#search?.restart();
    if (this.length === 0) this.#replace(NO_BYTES, 0);
  }

  /** How many bytes come before `delimiter`, or -1. The array must not change afterwards. */
  indexOf(delimiter: Uint8Array): number {
    if (!this.#search || !isSame(this.#search.delimiter, delimiter)) this.#search = new DelimiterSearch(delimiter);
    return this.#search.find(this.#bytes, this.#start, this.#end);
  }

  #replace(bytes: Uint8Array, length: number): void {
    this.#bytes = bytes;
    this.#start = 0;
    this.#end = length;
  }
}

function isSame(a: Uint8Array, b: Uint8Array): boolean {
  return a === b || (a.length === b.length && a.every((byte, index) => byte === b[index]));
}
