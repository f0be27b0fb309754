/** Text to bytes. */

/** Encodes one stream. */
export interface Encoding {
  /** Finds the first character that `encode` must not be given. */
  readonly faults: RegExp;
  /** The text that goes before a stream that is not empty. */
  readonly mark?: string;
  encode(text: string): Uint8Array;
}

/** With the `u` flag, only a surrogate without its partner matches. */
export const LONE_SURROGATE = /\p{Surrogate}/u;

export function encodeUpTo(highest: 0x7f | 0xff): Encoding {
  return {
    faults: highest === 0x7f ? /[\u{80}-\u{10ffff}]/u : /[\u{100}-\u{10ffff}]/u,
    encode: (text) => Uint8Array.from(text, (character) => character.charCodeAt(0)),
  };
}

export function encodeUtf8(): Encoding {
  const encoder = new TextEncoder();
  return { faults: LONE_SURROGATE, encode: (text) => encoder.encode(text) };
}

export function encodeUtf16(little: boolean, mark = ""): Encoding {
  return {
    faults: LONE_SURROGATE,
    mark,
    encode(text) {
      const view = new DataView(new ArrayBuffer(2 * text.length));
      for (let index = 0; index < text.length; index++) view.setUint16(2 * index, text.charCodeAt(index), little);
      return new Uint8Array(view.buffer);
    },
  };
}
