/** UTF-8 in a range of an array, with no view of the range: making one costs more than coding a short string. */
import { builtinModule } from "../../ffi/runtime/process.ts";

interface Utf8Calls {
  utf8Slice(this: Uint8Array, start: number, end: number): string;
  utf8Write(this: Uint8Array, text: string, start: number, room: number): number;
}

/** Up to these lengths, a loop over ASCII beats a call into the runtime. */
const SHORT_DECODE = 12;
const SHORT_ENCODE = 48;

let calls: Utf8Calls | undefined;

/** Buffer's methods take a range, but no document promises them, so they are tried before they are trusted. */
function chooseCalls(): Utf8Calls {
  try {
    const { utf8Slice, utf8Write } =
      builtinModule<{ Buffer: { prototype: Utf8Calls } }>("node:buffer")!.Buffer.prototype;
    const probe = new Uint8Array(5);
    if (utf8Write.call(probe, "\ufeff", 1, 3) === 3 && utf8Slice.call(probe, 1, 4) === "\ufeff") {
      return { utf8Slice, utf8Write };
    }
  } catch {
    // The standard way is only slower.
  }
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const encoder = new TextEncoder();
  return {
    utf8Slice(start, end) {
      return decoder.decode(this.subarray(start, end));
    },
    utf8Write(text, start, room) {
      return encoder.encodeInto(text, this.subarray(start, start + room)).written;
    },
  };
}

/** An argument list of each short length. */
const unitLists: number[][] = Array.from({ length: SHORT_DECODE + 1 }, (_, length) => Array.from({ length }, () => 0));

/** The text in a range, or null if it has U+FFFD, which may stand for bad bytes. */
export function readUtf8(bytes: Uint8Array, start: number, end: number): string | null {
  if (end - start <= SHORT_DECODE) {
    const units = unitLists[end - start];
    let bits = 0;
    for (let index = 0; index < units.length; index++) bits |= units[index] = bytes[start + index];
    if (bits < 0x80) return String.fromCharCode.apply(null, units);
  }
  const text = (calls ??= chooseCalls()).utf8Slice.call(bytes, start, end);
  return text.includes("\ufffd") ? null : text;
}

/** Writes text and returns its length in bytes, or -1 if it has a lone surrogate. There must be room for it. */
export function writeUtf8(text: string, bytes: Uint8Array, start: number, room: number): number {
  const { length } = text;
  if (length <= SHORT_ENCODE) {
    let index = 0;
    for (let unit; index < length && (unit = text.charCodeAt(index)) < 0x80; index++) bytes[start + index] = unit;
    if (index === length) return length;
  }
  return text.isWellFormed() ? (calls ??= chooseCalls()).utf8Write.call(bytes, text, start, room) : -1;
}

let byteLength: ((text: string) => number) | undefined;

/** How many bytes `writeUtf8` needs. */
export function utf8Length(text: string): number {
  byteLength ??= builtinModule<{ Buffer: { byteLength(text: string): number } }>("node:buffer")?.Buffer.byteLength ??
    ((text) => new TextEncoder().encode(text).length);
  return byteLength(text);
}
