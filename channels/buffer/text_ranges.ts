/** Text in a range of an array, with no view of the range: making one costs more than coding a short string. */
import { host } from "../../ffi/abi/host.ts";
import { builtinModule } from "../../ffi/runtime/process.ts";

/** The quick way of a charset, for input that has no fault. */
export interface RangeCodec {
  /** The most bytes that one UTF-16 code unit takes. */
  readonly maxBytes: number;
  /** The text in a range, or null if the range may have bad bytes. */
  read(bytes: Uint8Array, start: number, end: number): string | null;
  /** How many bytes `write` needs. */
  length(text: string): number;
  /** Returns the count, or -1 if the text has a fault. There must be room for it. */
  write(text: string, bytes: Uint8Array, start: number, room: number): number;
}

type Slice = (this: Uint8Array, start: number, end: number) => string;
type Write = (this: Uint8Array, text: string, start: number, room: number) => number;

interface RuntimeCalls {
  utf8Slice: Slice;
  utf8Write: Write;
  latin1Slice: Slice;
  latin1Write: Write;
  byteLength(text: string): number;
}

/** Up to these lengths, a loop beats a call into the runtime. Bun's `apply` is slow, and so are Deno's calls. */
const SHORT_READ = host.runtime === "bun" ? 0 : 24;
const SHORT_WRITE = host.runtime === "deno" ? 64 : 16;

let calls: RuntimeCalls | undefined;

/** Buffer's methods take a range, but no document promises them, so they are tried before they are trusted. */
function bufferCalls(): RuntimeCalls | undefined {
  type Module = { Buffer: { prototype: RuntimeCalls; byteLength(text: string): number } };
  try {
    const { prototype, byteLength } = builtinModule<Module>("node:buffer")!.Buffer;
    const { utf8Slice, utf8Write, latin1Slice, latin1Write } = prototype;
    const probe = new Uint8Array(5);
    const works = utf8Write.call(probe, "\ufeff", 1, 3) === 3 && utf8Slice.call(probe, 1, 4) === "\ufeff" &&
      latin1Write.call(probe, "\x80", 1, 1) === 1 && latin1Slice.call(probe, 1, 2) === "\x80";
    return works ? { utf8Slice, utf8Write, latin1Slice, latin1Write, byteLength } : undefined;
  } catch {
    return undefined;
  }
}

function standardCalls(): RuntimeCalls {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const encoder = new TextEncoder();
  return {
    utf8Slice(start, end) {
      return decoder.decode(this.subarray(start, end));
    },
    utf8Write(text, start, room) {
      return encoder.encodeInto(text, this.subarray(start, start + room)).written;
    },
    latin1Slice(start, end) {
      return textOf(this.subarray(start, end));
    },
    latin1Write(text, start) {
      writeUnits(text, this, start, 0xff);
      return text.length;
    },
    byteLength: (text) => encoder.encode(text).length,
  };
}

function runtime(): RuntimeCalls {
  return calls ??= bufferCalls() ?? standardCalls();
}

/** The text of UTF-16 code units. */
export function textOf(units: Uint8Array | Uint16Array): string {
  let text = "";
  for (let at = 0; at < units.length; at += 8192) {
    text += Reflect.apply(String.fromCharCode, null, units.subarray(at, at + 8192));
  }
  return text;
}

/** An argument list of each short length. */
const unitLists: number[][] = [];

/** Null if a byte is above `highest`. */
function readUnits(bytes: Uint8Array, start: number, length: number, highest: number): string | null {
  const units = unitLists[length] ??= Array.from({ length }, () => 0);
  let bits = 0;
  for (let index = 0; index < length; index++) bits |= units[index] = bytes[start + index];
  return bits <= highest ? String.fromCharCode.apply(null, units) : null;
}

/** False if a unit is above `highest`. */
function writeUnits(text: string, bytes: Uint8Array, start: number, highest: number): boolean {
  for (let index = 0, { length } = text; index < length; index++) {
    const unit = text.charCodeAt(index);
    if (unit > highest) return false;
    bytes[start + index] = unit;
  }
  return true;
}

/** The count, or -1 at a lone surrogate. */
function writeUtf8(text: string, bytes: Uint8Array, start: number): number {
  let at = start;
  for (let index = 0, { length } = text; index < length; index++) {
    let point = text.charCodeAt(index);
    if (point < 0x80) {
      bytes[at++] = point;
      continue;
    }
    if (point < 0x800) {
      bytes[at++] = 0xc0 | point >> 6;
    } else {
      if ((point & 0xf800) !== 0xd800) {
        bytes[at++] = 0xe0 | point >> 12;
      } else {
        point = text.codePointAt(index++)!;
        if (point < 0x10000) return -1;
        bytes[at++] = 0xf0 | point >> 18;
        bytes[at++] = 0x80 | point >> 12 & 0x3f;
      }
      bytes[at++] = 0x80 | point >> 6 & 0x3f;
    }
    bytes[at++] = 0x80 | point & 0x3f;
  }
  return at - start;
}

/** Writes longer text if it is ASCII, and otherwise returns -1. */
function writeAscii(text: string, bytes: Uint8Array, start: number, room: number): number {
  return runtime().byteLength(text) === text.length ? runtime().utf8Write.call(bytes, text, start, room) : -1;
}

export const UTF_8_RANGES: RangeCodec = {
  maxBytes: 3,
  read(bytes, start, end) {
    const short = end - start <= SHORT_READ ? readUnits(bytes, start, end - start, 0x7f) : null;
    if (short !== null) return short;
    const text = runtime().utf8Slice.call(bytes, start, end);
    return text.includes("\ufffd") ? null : text;
  },
  length: (text) => runtime().byteLength(text),
  write(text, bytes, start, room) {
    if (text.length <= SHORT_WRITE) return writeUtf8(text, bytes, start);
    return text.isWellFormed() ? runtime().utf8Write.call(bytes, text, start, room) : -1;
  },
};

export const LATIN_1_RANGES: RangeCodec = {
  maxBytes: 1,
  read(bytes, start, end) {
    if (end - start <= SHORT_READ) return readUnits(bytes, start, end - start, 0xff);
    return runtime().latin1Slice.call(bytes, start, end);
  },
  length: (text) => text.length,
  write(text, bytes, start, room) {
    if (text.length <= SHORT_WRITE) return writeUnits(text, bytes, start, 0xff) ? text.length : -1;
    // Most such text is ASCII, and Deno's latin1Write is a loop in JavaScript.
    if (writeAscii(text, bytes, start, room) >= 0) return text.length;
    return /[\u0100-\uffff]/.test(text) ? -1 : runtime().latin1Write.call(bytes, text, start, room);
  },
};

export const ASCII_RANGES: RangeCodec = {
  maxBytes: 1,
  read(bytes, start, end) {
    const text = UTF_8_RANGES.read(bytes, start, end);
    return text?.length === end - start ? text : null;
  },
  length: (text) => text.length,
  write(text, bytes, start, room) {
    if (text.length <= SHORT_WRITE) return writeUnits(text, bytes, start, 0x7f) ? text.length : -1;
    return writeAscii(text, bytes, start, room);
  },
};

/** The quick way of the charset with a canonical name, if it has one. */
export function rangeCodecOf(name: string): RangeCodec | null {
  if (name === "UTF-8") return UTF_8_RANGES;
  if (name === "ISO-8859-1") return LATIN_1_RANGES;
  return name === "US-ASCII" ? ASCII_RANGES : null;
}
