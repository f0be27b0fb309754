/** Text to bytes. */
import { ASCII_RANGES, LATIN_1_RANGES, type RangeCodec, UTF_8_RANGES } from "../buffer/text_ranges.ts";

/** How a charset is written. */
export interface Encoding {
  /** Finds the first character that `encode` must not be given. */
  readonly faults: RegExp;
  /** The text that goes before a stream that is not empty. */
  readonly mark: string;
  /** Bytes for each code unit, as Java states them. */
  readonly averageBytes: number;
  readonly maxBytes: number;
  encode(text: string): Uint8Array;
  length(text: string): number;
}

/** With the `u` flag, only a surrogate without its partner matches. */
export const LONE_SURROGATE = /\p{Surrogate}/u;

export function isHighSurrogate(text: string, index: number): boolean {
  return index >= 0 && (text.charCodeAt(index) & 0xfc00) === 0xd800;
}

const SHORT = 64;
/** Short text is written here first: a small array that the runtime is handed has to leave the heap, which is slow. */
const scratch = new Uint8Array(UTF_8_RANGES.maxBytes * SHORT);

/** Null if the text has a fault. */
export function encodeQuickly(codec: RangeCodec, text: string): Uint8Array | null {
  if (text.length > SHORT) {
    const bytes = new Uint8Array(codec.length(text));
    return codec.write(text, bytes, 0, bytes.length) < 0 ? null : bytes;
  }
  const count = codec.write(text, scratch, 0, scratch.length);
  if (count < 0) return null;
  const bytes = new Uint8Array(count);
  for (let index = 0; index < count; index++) bytes[index] = scratch[index];
  return bytes;
}

function byRanges(codec: RangeCodec, faults: RegExp, averageBytes = 1): Encoding {
  const { maxBytes, length } = codec;
  return { faults, mark: "", averageBytes, maxBytes, length, encode: (text) => encodeQuickly(codec, text)! };
}

function utf16(little: boolean, mark = ""): Encoding {
  return {
    faults: LONE_SURROGATE,
    mark,
    averageBytes: 2,
    maxBytes: mark ? 4 : 2,
    length: (text) => 2 * text.length,
    encode(text) {
      const view = new DataView(new ArrayBuffer(2 * text.length));
      for (let index = 0; index < text.length; index++) view.setUint16(2 * index, text.charCodeAt(index), little);
      return new Uint8Array(view.buffer);
    },
  };
}

/** By canonical name. */
export const ENCODINGS: ReadonlyMap<string, Encoding> = new Map([
  ["US-ASCII", byRanges(ASCII_RANGES, /[\u{80}-\u{10ffff}]/u)],
  ["ISO-8859-1", byRanges(LATIN_1_RANGES, /[\u{100}-\u{10ffff}]/u)],
  ["UTF-8", byRanges(UTF_8_RANGES, LONE_SURROGATE, Math.fround(1.1))],
  ["UTF-16BE", utf16(false)],
  ["UTF-16LE", utf16(true)],
  ["UTF-16", utf16(false, "\ufeff")],
]);
