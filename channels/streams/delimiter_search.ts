import { findByte } from "../buffer/search.ts";

/**
 * Finds a delimiter in input that arrives in pieces, by the method of Knuth, Morris and Pratt. It looks at each byte a
 * bounded number of times, whatever the delimiter is and however the input is split.
 */
export class DelimiterSearch {
  readonly delimiter: Uint8Array;
  /** For each length of a partial match, the length of the longest shorter one that it ends in. */
  readonly #fallbacks: Int32Array;
  #searched = 0;
  #matched = 0;

  /** `delimiter` is not empty, and does not change. */
  constructor(delimiter: Uint8Array) {
    this.delimiter = delimiter;
    this.#fallbacks = new Int32Array(delimiter.length + 1);
    for (let length = 2; length <= delimiter.length; length++) {
      this.#fallbacks[length] = this.#extend(this.#fallbacks[length - 1], delimiter[length - 1]);
    }
  }

  /** How many bytes lie between `start` and the delimiter, or -1. Only what has come since the last call is searched. */
  find(bytes: Uint8Array, start: number, end: number): number {
    const { delimiter } = this;
    let at = start + this.#searched;
    while (this.#matched < delimiter.length && at < end) {
      const next = this.#matched > 0 ? at : findByte(bytes, delimiter[0], at, end);
      if (next >= 0) this.#matched = this.#extend(this.#matched, bytes[next]);
      at = next < 0 ? end : next + 1;
    }
    this.#searched = at - start;
    return this.#matched === delimiter.length ? this.#searched - delimiter.length : -1;
  }

  /** The input now starts elsewhere. */
  restart(): void {
    this.#searched = this.#matched = 0;
  }

  /** The length of the partial match after one more byte. */
  #extend(matched: number, byte: number): number {
    while (matched > 0 && byte !== this.delimiter[matched]) matched = this.#fallbacks[matched];
    return byte === this.delimiter[matched] ? matched + 1 : 0;
  }
}
