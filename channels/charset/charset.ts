import { checkInstance, checkString, describe, wrongArgument } from "../../spi/support/arguments.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  IllegalArgumentException,
  IllegalCharsetNameException,
  UnsupportedCharsetException,
} from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import type { CharSequence } from "../buffer/char_buffer.ts";
import { setCharsetLookup } from "../buffer/strings.ts";
import { type RangeCodec, rangeCodecOf } from "../buffer/text_ranges.ts";
import { CodingErrorAction } from "./coder.ts";
import { CharsetDecoder, decodeQuickly } from "./decoder.ts";
import { CharsetEncoder } from "./encoder.ts";
import { encodeQuickly, ENCODINGS } from "./encoding.ts";
import { RUNTIME_NAMES, STANDARD_NAMES } from "./names.ts";

/** By canonical name, and by name or alias in lower case. */
const known = new Map<string, Charset>();

/** The name, in lower case, of the charset that the runtime knows by a label. */
function runtimeName(label: string): string | undefined {
  try {
    return new TextDecoder(label as "utf-8").encoding;
  } catch {
    return undefined;
  }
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
  readonly #aliases: readonly string[];
  readonly #codec: RangeCodec | null;

  static {
    for (const names of STANDARD_NAMES) new Charset(names);
    // TextDecoder would take this one for windows-1252.
    known.set("iso88591", known.get("ISO-8859-1")!);
    printAsString(this);
  }

  private constructor(names: string) {
    const [name, ...aliases] = names.split(" ");
    this.#name = name;
    this.#aliases = aliases;
    this.#codec = rangeCodecOf(name);
    for (const key of [name, ...names.toLowerCase().split(" ")]) known.set(key, this);
  }

  /**
   * The charset with a name or alias, in any case.
   *
   * @throws {UnsupportedCharsetException} If there is none.
   */
  static forName(name: string): Charset {
    const charset = Charset.#lookUp(name);
    if (!charset) throw new UnsupportedCharsetException(`no charset is called ${name}`);
    return charset;
  }

  /** Whether `forName` would find it. */
  static isSupported(name: string): boolean {
    return Charset.#lookUp(name) !== undefined;
  }

  /** Every charset that this runtime has, by canonical name, in order. */
  static availableCharsets(): ReadonlyMap<string, Charset> {
    const charsets = [...STANDARD_NAMES, ...RUNTIME_NAMES].flatMap((names) =>
      Charset.#lookUp(names.split(" ")[0]) ?? []
    );
    return new Map(charsets.sort((a, b) => a.compareTo(b)).map((charset) => [charset.#name, charset]));
  }

  /** UTF-8. */
  static defaultCharset(): Charset {
    return StandardCharsets.UTF_8;
  }

  static #lookUp(name: string): Charset | undefined {
    if (name === null) throw new IllegalArgumentException("a charset's name cannot be null");
    if (known.has(name)) return known.get(name);
    if (!/^[a-z\d][\w+:.-]*$/i.test(checkString(name, "name"))) {
      throw new IllegalCharsetNameException(`${describe(name)} is not a legal charset name`);
    }
    const key = known.has(name.toLowerCase()) ? name.toLowerCase() : runtimeName(name);
    if (key === undefined) return undefined;
    return known.get(key) ??
      new Charset(RUNTIME_NAMES.find((names) => names.split(" ")[0].toLowerCase() === key) ?? key);
  }

  /** The canonical name. */
  name(): string {
    return this.#name;
  }

  /** The canonical name. */
  displayName(): string {
    return this.#name;
  }

  /** Other names that `forName` takes for it. */
  aliases(): ReadonlySet<string> {
    return new Set(this.#aliases);
  }

  /** Whether `newEncoder` works. */
  canEncode(): boolean {
    return ENCODINGS.has(this.#name);
  }

  /** A decoder that reports bad input. */
  newDecoder(): CharsetDecoder {
    return new CharsetDecoder(this);
  }

  /**
   * An encoder that reports bad input.
   *
   * @throws {UnsupportedOperationException} If the charset can only be decoded.
   */
  newEncoder(): CharsetEncoder {
    return new CharsetEncoder(this);
  }

  /** Decodes what remains of `source`, replacing bad input. */
  decode(source: Bytes): string {
    return decodeQuickly(this.#codec, source) ??
      this.newDecoder().onMalformedInput(CodingErrorAction.REPLACE).decode(source);
  }

  /**
   * Encodes a string, or what remains of a buffer, replacing bad input.
   *
   * @throws {UnsupportedOperationException} If the charset can only be decoded.
   */
  encode(text: CharSequence): ByteBuffer {
    const bytes = this.#codec && typeof text === "string" ? encodeQuickly(this.#codec, text) : null;
    if (bytes) return ByteBuffer.wrap(bytes);
    const { REPLACE } = CodingErrorAction;
    return this.newEncoder().onMalformedInput(REPLACE).onUnmappableCharacter(REPLACE).encode(text);
  }

  /** Orders by canonical name, in any case. */
  compareTo(other: Charset): number {
    const ours = this.#name.toLowerCase();
    const theirs = checkInstance<Charset>(other, Charset, "other").#name.toLowerCase();
    for (let index = 0; index < ours.length && index < theirs.length; index++) {
      if (ours[index] !== theirs[index]) return ours.charCodeAt(index) - theirs.charCodeAt(index);
    }
    return ours.length - theirs.length;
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

/**
 * The charsets that every Java platform has.
 *
 * @example
 * ```ts
 * import { StandardCharsets } from "@nio/channels";
 *
 * StandardCharsets.UTF_8.encode("12 €").remaining(); // 6
 * ```
 */
export class StandardCharsets {
  /** Seven-bit ASCII. */
  static readonly US_ASCII: Charset = Charset.forName("US-ASCII");
  /** The first 256 code points, one byte each. */
  static readonly ISO_8859_1: Charset = Charset.forName("ISO-8859-1");
  /** UTF-8. A byte-order mark is an ordinary character. */
  static readonly UTF_8: Charset = Charset.forName("UTF-8");
  /** UTF-16, big-endian. A byte-order mark is an ordinary character. */
  static readonly UTF_16BE: Charset = Charset.forName("UTF-16BE");
  /** UTF-16, little-endian. A byte-order mark is an ordinary character. */
  static readonly UTF_16LE: Charset = Charset.forName("UTF-16LE");
  /** UTF-16 in the order that a byte-order mark gives. It is written big-endian, with a mark. */
  static readonly UTF_16: Charset = Charset.forName("UTF-16");

  private constructor() {}
}

/** The charset that an argument is or names. */
export function charsetOf(value: unknown): Charset {
  if (value instanceof Charset) return value;
  if (typeof value === "string") return Charset.forName(value);
  throw wrongArgument(value, "charset", "a Charset or its name");
}

setCharsetLookup(charsetOf);
