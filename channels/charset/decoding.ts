/** Bytes to text. The standard charsets are decoded here, because TextDecoder differs from Java on each of them. */
import { LATIN_1_RANGES, textOf, UTF_8_RANGES } from "../buffer/text_ranges.ts";

/** The text before the first fault, how many bytes it took, and how many are at fault after it (0: none). */
export type Decoded = [text: string, consumed: number, malformed: number];

/** Decodes one stream. */
export interface Decoding {
  /** An incomplete character at the end of `bytes` is left for the next call. */
  (bytes: Uint8Array, isLast: boolean): Decoded;
  /** How many bytes some text came from. A decoding that cannot tell never leaves any for the next call. */
  bytesIn?(text: string): number;
}

/** ISO-8859-1 and US-ASCII. */
function decodeUpTo(highest: 0x7f | 0xff): Decoding {
  const decode: Decoding = (bytes) => {
    let end = highest === 0xff ? bytes.length : 0;
    while (end < bytes.length && bytes[end] <= highest) end++;
    return [LATIN_1_RANGES.read(bytes, 0, end)!, end, end < bytes.length ? 1 : 0];
  };
  decode.bytesIn = LATIN_1_RANGES.length;
  return decode;
}

/** The length of the sequence at `at`; negated if it is malformed; 0 if it is cut off. */
function utf8Sequence(bytes: Uint8Array, at: number): number {
  const lead = bytes[at];
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return -1;
  const length = 2 + Number(lead >= 0xe0) + Number(lead >= 0xf0);
  for (let i = 1; i < length; i++) {
    if (at + i === bytes.length) return 0;
    if ((bytes[at + i] & 0xc0) !== 0x80 || (i === 1 && isOutOfRange(lead, bytes[at + 1]))) return -i;
  }
  // Java takes an encoded surrogate for one fault of three bytes.
  return lead === 0xed && bytes[at + 1] >= 0xa0 ? -3 : length;
}

/** Whether two bytes begin a sequence that is longer than it need be, or lies past U+10FFFF. */
function isOutOfRange(lead: number, second: number): boolean {
  return (lead === 0xe0 && second < 0xa0) || (lead === 0xf0 && second < 0x90) || (lead === 0xf4 && second > 0x8f);
}

/** Where the bytes end, less a sequence that is cut off. */
function utf8End(bytes: Uint8Array): number {
  for (let at = Math.max(0, bytes.length - 3); at < bytes.length; at++) if (utf8Sequence(bytes, at) === 0) return at;
  return bytes.length;
}

let utf8Decoder: { decode(bytes: Uint8Array): string } | undefined;

function decodeUtf8(): Decoding {
  /** Each fault brings another call with all that is left, so the quick way is not tried again and again. */
  let afterFault = false;
  const decode: Decoding = (bytes) => {
    const end = utf8End(bytes);
    const all = afterFault ? null : UTF_8_RANGES.read(bytes, 0, end);
    if (all !== null) return [all, end, 0];
    let at = 0, length = 1;
    while (at < bytes.length && (length = utf8Sequence(bytes, at)) > 0) at += length;
    afterFault = length < 0;
    utf8Decoder ??= new TextDecoder("utf-8", { ignoreBOM: true });
    return [utf8Decoder.decode(bytes.subarray(0, at)), at, Math.max(0, -length)];
  };
  decode.bytesIn = UTF_8_RANGES.length;
  return decode;
}

/** Without an order, a byte-order mark gives it, and big-endian is the default. */
function decodeUtf16(little?: boolean): Decoding {
  const decode: Decoding = (bytes) => {
    const unit = (at: number) => little ? bytes[at + 1] << 8 | bytes[at] : bytes[at] << 8 | bytes[at + 1];
    let at = 0, malformed = 0;
    if (little === undefined && bytes.length >= 2) {
      little = unit(0) === 0xfffe;
      if (unit(0) === 0xfeff) at = 2;
    }
    const start = at;
    while (at + 2 <= bytes.length) {
      const kind = unit(at) & 0xfc00;
      if (kind === 0xd800 && at + 4 > bytes.length) break;
      if (kind === 0xdc00) malformed = 2;
      else if (kind === 0xd800 && (unit(at + 2) & 0xfc00) !== 0xdc00) malformed = 4;
      if (malformed) break;
      at += kind === 0xd800 ? 4 : 2;
    }
    // Sized after the search, because each fault brings another call with all that is left.
    const units = new Uint16Array((at - start) / 2);
    for (let index = 0; index < units.length; index++) units[index] = unit(start + 2 * index);
    return [textOf(units), at, malformed];
  };
  decode.bytesIn = (text) => 2 * text.length;
  return decode;
}

/** Whatever else the runtime knows. TextDecoder does not say where a fault lies, so it is found by its U+FFFD. */
function decodeByRuntime(label: string): Decoding {
  const decoder = new TextDecoder(label as "utf-8", { ignoreBOM: true });
  /** Decoded already, but behind a fault. */
  let held = "";
  return (bytes, isLast) => {
    held += decoder.decode(bytes, { stream: !isLast });
    const fault = held.indexOf("\ufffd");
    const text = fault < 0 ? held : held.slice(0, fault);
    held = held.slice(text.length + 1);
    return [text, bytes.length, fault < 0 ? 0 : 1];
  };
}

/** Starts on a stream in the charset with a canonical name. */
export function decodingOf(name: string): Decoding {
  switch (name) {
    case "UTF-8":
      return decodeUtf8();
    case "US-ASCII":
      return decodeUpTo(0x7f);
    case "ISO-8859-1":
      return decodeUpTo(0xff);
    case "UTF-16":
      return decodeUtf16();
    case "UTF-16BE":
    case "UTF-16LE":
      return decodeUtf16(name === "UTF-16LE");
    default:
      return decodeByRuntime(name);
  }
}
