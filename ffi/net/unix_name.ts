/**
 * The name of a Unix socket is any bytes. As in Python, a byte that is not part of valid UTF-8 stands in the text as
 * the lone surrogate U+DC00 + byte, so that every name can be given back to the kernel.
 */
import { decodeText, encodeText } from "../memory.ts";

const ESCAPE = 0xdc00;
const LONGEST_SEQUENCE = 4;

/** With the `u` flag, this matches no half of a pair. */
export const ESCAPED_BYTE = /([\udc80-\udcff])/u;

export function encodeUnixName(name: string): Uint8Array {
  if (name.isWellFormed()) return encodeText(name);
  const parts = name.split(ESCAPED_BYTE);
  return Uint8Array.from(
    parts.flatMap((part, index) => index % 2 ? part.charCodeAt(0) - ESCAPE : [...encodeText(part)]),
  );
}

export function decodeUnixName(bytes: Uint8Array): string {
  const whole = decodeText(bytes);
  if (!whole.includes("\ufffd")) return whole;
  let name = "";
  for (let at = 0; at < bytes.length;) {
    const [character] = decodeText(bytes.subarray(at, at + LONGEST_SEQUENCE));
    const sequence = encodeText(character);
    const valid = sequence.every((byte, index) => byte === bytes[at + index]);
    name += valid ? character : String.fromCharCode(ESCAPE + bytes[at]);
    at += valid ? sequence.length : 1;
  }
  return name;
}
