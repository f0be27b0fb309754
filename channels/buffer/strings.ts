/** The text of `getString` and `putString`. */
import type { Charset } from "../charset/charset.ts";
import type { ByteMemory } from "./byte_memory.ts";
import { readUtf8, utf8Length, writeUtf8 } from "./utf8.ts";

let charsetOf: (charset: Charset | string) => Charset;

/** Charsets are built on buffers, so they make themselves known here. */
export function setCharsetLookup(lookUp: typeof charsetOf): void {
  charsetOf = lookUp;
}

/** Null for UTF-8. */
function otherCharset(given: Charset | string | undefined): Charset | null {
  if (given === undefined) return null;
  const charset = charsetOf(given);
  return charset.name() === "UTF-8" ? null : charset;
}

export function takeString(memory: ByteMemory, length: number, given: Charset | string | undefined): string {
  const charset = otherCharset(given);
  const start = memory.peek(length);
  const end = start + length;
  let text = charset ? null : readUtf8(memory.bytes, start, end);
  text ??= (charset ?? charsetOf("UTF-8")).decode(memory.bytes.subarray(start, end));
  memory.position = end;
  return text;
}

export function placeString(memory: ByteMemory, text: string, given: Charset | string | undefined): void {
  const charset = otherCharset(given);
  memory.ensureWritable();
  const { position, limit } = memory;
  const room = limit - position;
  if (!charset && (3 * text.length <= room || utf8Length(text) <= room)) {
    const count = writeUtf8(text, memory.storage(), position, room);
    if (count >= 0) {
      memory.position = position + count;
      return;
    }
  }
  const encoded = (charset ?? charsetOf("UTF-8")).encode(text).array();
  memory.bytes.set(encoded, memory.forPut(false, 0, encoded.length));
}
