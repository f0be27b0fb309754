/** Text out of and into the remaining bytes of a buffer. */
import type { Charset } from "../charset/charset.ts";
import type { ByteMemory } from "./byte_memory.ts";
import { type RangeCodec, rangeCodecOf, UTF_8_RANGES } from "./text_ranges.ts";

let charsetOf: (charset: Charset | string) => Charset;

/**
 * `getString` takes a charset's name, and a charset's coders take and return buffers. Each class needs the other, so an
 * import here would be a cycle.
 */
export function setCharsetLookup(lookUp: typeof charsetOf): void {
  charsetOf = lookUp;
}

function codecOf(charset: Charset | string | undefined): RangeCodec | null {
  return charset === undefined ? UTF_8_RANGES : rangeCodecOf(charsetOf(charset).name());
}

export function takeString(memory: ByteMemory, length: number, charset: Charset | string | undefined): string {
  const codec = codecOf(charset);
  const start = memory.peek(length);
  const end = start + length;
  const text = codec?.read(memory.bytes, start, end) ??
    charsetOf(charset ?? "UTF-8").decode(memory.bytes.subarray(start, end));
  memory.position = end;
  return text;
}

export function placeString(memory: ByteMemory, text: string, charset: Charset | string | undefined): void {
  const codec = codecOf(charset);
  memory.ensureWritable();
  if (codec && placeQuickly(memory, text, codec)) return;
  const encoded = charsetOf(charset ?? "UTF-8").encode(text).array();
  memory.bytes.set(encoded, memory.forPut(false, 0, encoded.length));
}

/** False, with the position as it was, if the text does not fit or has a fault. */
export function placeQuickly(memory: ByteMemory, text: string, codec: RangeCodec): boolean {
  const { position, limit } = memory;
  const room = limit - position;
  if (codec.maxBytes * text.length > room && codec.length(text) > room) return false;
  const count = codec.write(text, memory.storage(), position, room);
  if (count >= 0) memory.position = position + count;
  return count >= 0;
}
