/** Bytes to text. The standard charsets are decoded here, because TextDecoder differs from Java on each of them. */

/** The text before the first fault, how many bytes it took, and how many are at fault after it (0: none). */
export type Decoded = [text: string, consumed: number, malformed: number];

/** Decodes one stream. An incomplete character at the end of `bytes` is left for the next call. */
export type Decoding = (bytes: Uint8Array, isLast: boolean) => Decoded;

export function textOf(units: Uint8Array | Uint16Array): string {
  let text = "";
  for (let at = 0; at < units.length; at += 8192) {
    text += Reflect.apply(String.fromCharCode, null, units.subarray(at, at + 8192));
  }
  return text;
}

/** ISO-8859-1 and US-ASCII. */
export function decodeUpTo(highest: number): Decoding {
  return (bytes) => {
    const fault = bytes.findIndex((byte) => byte > highest);
    return fault < 0 ? [textOf(bytes), bytes.length, 0] : [textOf(bytes.subarray(0, fault)), fault, 1];
  };
}

/** The length of the sequence at `at`; negated if it is malformed; 0 if it is cut off. */
function utf8Sequence(bytes: Uint8Array, at: number): number {
  const lead = bytes[at];
  const length = lead < 0xc2 || lead > 0xf4 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (length === 0) return -1;
  for (let i = 1; i < length; i++) {
    if (at + i === bytes.length) return 0;
    const lowest = i === 1 && lead === 0xe0 ? 0xa0 : i === 1 && lead === 0xf0 ? 0x90 : 0x80;
    if (bytes[at + i] < lowest || bytes[at + i] > (i === 1 && lead === 0xf4 ? 0x8f : 0xbf)) return -i;
  }
  // Java takes an encoded surrogate for one fault of three bytes.
  return lead === 0xed && bytes[at + 1] >= 0xa0 ? -3 : length;
}

export function decodeUtf8(): Decoding {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  return (bytes) => {
    let at = 0, length = 1;
    while (at < bytes.length && (length = bytes[at] < 0x80 ? 1 : utf8Sequence(bytes, at)) > 0) at += length;
    return [decoder.decode(bytes.subarray(0, at)), at, length < 0 ? -length : 0];
  };
}

/** Without an order, a byte-order mark gives it, and big-endian is the default. */
export function decodeUtf16(little?: boolean): Decoding {
  return (bytes) => {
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
      malformed = kind === 0xdc00 ? 2 : kind === 0xd800 && (unit(at + 2) & 0xfc00) !== 0xdc00 ? 4 : 0;
      if (malformed) break;
      at += kind === 0xd800 ? 4 : 2;
    }
    // Sized after the search, because each fault brings another call with all that is left.
    const units = new Uint16Array((at - start) / 2);
    for (let index = 0; index < units.length; index++) units[index] = unit(start + 2 * index);
    return [textOf(units), at, malformed];
  };
}

/** Whatever else the runtime knows. TextDecoder does not say where a fault lies, so it is found by its U+FFFD. */
export function decodeByRuntime(label: string): Decoding {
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
