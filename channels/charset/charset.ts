import { checkString, describe, wrongArgument } from "../../spi/support/arguments.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  IllegalArgumentException,
  IllegalCharsetNameException,
  UnsupportedCharsetException,
  UnsupportedOperationException,
} from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import type { ByteBuffer } from "../buffer/byte_buffer.ts";
import { setCharsetLookup } from "../buffer/strings.ts";
import { CodingErrorAction } from "./coder.ts";
import { CharsetDecoder } from "./decoder.ts";
import { decodeByRuntime, decodeUpTo, decodeUtf16, decodeUtf8, type Decoding } from "./decoding.ts";
import { CharsetEncoder } from "./encoder.ts";
import { encodeUpTo, encodeUtf16, encodeUtf8, type Encoding } from "./encoding.ts";

/** By name or alias in lower case. */
const known = new Map<string, Charset>();

let define: (names: string, decoding: () => Decoding, encoding?: () => Encoding) => Charset;

/** Java's spelling of a name that TextDecoder gives in lower case. */
function javaName(label: string): string {
  if (label.startsWith("windows-") || label.startsWith("x-")) return label;
  return { shift_jis: "Shift_JIS", big5: "Big5" }[label] ?? label.toUpperCase();
}

function lookUp(name: string): Charset | undefined {
  if (name === null) throw new IllegalArgumentException("a charset's name cannot be null");
  if (known.has(name)) return known.get(name);
  if (!/^[a-z\d][\w+:.-]*$/i.test(checkString(name, "name"))) {
    throw new IllegalCharsetNameException(`${describe(name)} is not a legal charset name`);
  }
  if (known.has(name.toLowerCase())) return known.get(name.toLowerCase());
  let label: string;
  try {
    label = new TextDecoder(name as "utf-8").encoding;
  } catch {
    return undefined;
  }
  return known.get(label) ?? define(javaName(label), () => decodeByRuntime(label));
}

/**
 * A way of writing text as bytes. The six standard charsets work both ways; any other that the runtime's
 * TextDecoder knows can be decoded.
 *
 * @example
 * ```ts
 * import { Charset } from "@nio/channels";
 *
 * Charset.forName("windows-1252").decode(Uint8Array.of(0x80)); // "€"
 * ```
 */
export class Charset {
  readonly #name: string;
  readonly #decoding: () => Decoding;
  readonly #encoding: (() => Encoding) | undefined;

  static {
    define = (names, decoding, encoding) => {
      const charset = new Charset(names.split(" ")[0], decoding, encoding);
      for (const name of names.toLowerCase().split(" ")) known.set(name, charset);
      return charset;
    };
    printAsString(this);
  }

  private constructor(name: string, decoding: () => Decoding, encoding?: () => Encoding) {
    this.#name = name;
    this.#decoding = decoding;
    this.#encoding = encoding;
  }

  /** The charset with a name or alias, in any case. */
  static forName(name: string): Charset {
    const charset = lookUp(name);
    if (!charset) throw new UnsupportedCharsetException(`no charset is called ${name}`);
    return charset;
  }

  /** Whether `forName` would find it. */
  static isSupported(name: string): boolean {
    return lookUp(name) !== undefined;
  }

  /** UTF-8. */
  static defaultCharset(): Charset {
    return StandardCharsets.UTF_8;
  }

  /** The canonical name. */
  name(): string {
    return this.#name;
  }

  /** Whether `newEncoder` works. */
  canEncode(): boolean {
    return this.#encoding !== undefined;
  }

  /** A decoder that reports bad input. */
  newDecoder(): CharsetDecoder {
    return new CharsetDecoder(this, this.#decoding);
  }

  /** An encoder that reports bad input. */
  newEncoder(): CharsetEncoder {
    if (!this.#encoding) throw new UnsupportedOperationException(`${this.#name} can only be decoded`);
    return new CharsetEncoder(this, this.#encoding);
  }

  /** Decodes what remains of `source`, replacing bad input. */
  decode(source: Bytes): string {
    return this.newDecoder().onMalformedInput(CodingErrorAction.REPLACE).decode(source);
  }

  /** Encodes text, replacing bad input. */
  encode(text: string): ByteBuffer {
    const { REPLACE } = CodingErrorAction;
    return this.newEncoder().onMalformedInput(REPLACE).onUnmappableCharacter(REPLACE).encode(text);
  }

  /** Whether `other` is the same charset. */
  equals(other: unknown): boolean {
    return other === this;
  }

  /** The canonical name. */
  toString(): string {
    return this.#name;
  }
}

/** The charsets that every Java platform has. */
export class StandardCharsets {
  /** Seven-bit ASCII. */
  static readonly US_ASCII: Charset = define(
    "US-ASCII ascii ascii7 us 646 cp367 IBM367 csASCII iso-ir-6 ISO646-US ISO_646.irv:1991 iso_646.irv:1983 ANSI_X3.4-1968 ANSI_X3.4-1986",
    () => decodeUpTo(0x7f),
    () => encodeUpTo(0x7f),
  );
  /** The first 256 code points, one byte each. */
  static readonly ISO_8859_1: Charset = define(
    "ISO-8859-1 latin1 l1 819 cp819 IBM819 IBM-819 8859_1 ISO8859_1 ISO8859-1 iso88591 ISO_8859_1 ISO_8859-1 ISO_8859-1:1987 iso-ir-100 csISOLatin1",
    () => decodeUpTo(0xff),
    () => encodeUpTo(0xff),
  );
  /** UTF-8. A byte-order mark is an ordinary character. */
  static readonly UTF_8: Charset = define("UTF-8 UTF8 unicode-1-1-utf-8", decodeUtf8, encodeUtf8);
  /** UTF-16, big-endian. A byte-order mark is an ordinary character. */
  static readonly UTF_16BE: Charset = define(
    "UTF-16BE UTF_16BE X-UTF-16BE UnicodeBigUnmarked ISO-10646-UCS-2",
    () => decodeUtf16(false),
    () => encodeUtf16(false),
  );
  /** UTF-16, little-endian. A byte-order mark is an ordinary character. */
  static readonly UTF_16LE: Charset = define(
    "UTF-16LE UTF_16LE X-UTF-16LE UnicodeLittleUnmarked",
    () => decodeUtf16(true),
    () => encodeUtf16(true),
  );
  /** UTF-16 in the order that a byte-order mark gives. It is written big-endian, with a mark. */
  static readonly UTF_16: Charset = define(
    "UTF-16 UTF_16 utf16 unicode UnicodeBig",
    () => decodeUtf16(),
    () => encodeUtf16(false, "\ufeff"),
  );

  private constructor() {}
}

/** The charset that an argument is or names. */
export function charsetOf(value: unknown): Charset {
  if (value instanceof Charset) return value;
  if (typeof value === "string") return Charset.forName(value);
  throw wrongArgument(value, "charset", "a Charset or its name");
}

setCharsetLookup(charsetOf);
