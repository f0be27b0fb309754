import { checkInstance, checkString } from "../../../spi/arguments.ts";
import {
  type CharacterCodingException,
  IllegalArgumentException,
  MalformedInputException,
  UnmappableCharacterException,
} from "../../../spi/exceptions.ts";
import { printAsString } from "../../../spi/inspect.ts";
import type { Bytes } from "../../../spi/channel.ts";
import { ByteBuffer } from "../../buffer/byte_buffer.ts";
import { advance, bytesOf, checkSource, positionOf, remainingOf } from "../../buffer/window.ts";
import type { Charset } from "./charset.ts";
import type { Decoding } from "./decoding.ts";
import { type Encoding, LONE_SURROGATE } from "./encoding.ts";

/** What a coder does about bad input. */
export class CodingErrorAction {
  /** Throws. The default. */
  static readonly REPORT: CodingErrorAction = new CodingErrorAction("REPORT");
  /** Puts the replacement in its place. */
  static readonly REPLACE: CodingErrorAction = new CodingErrorAction("REPLACE");
  /** Drops it. */
  static readonly IGNORE: CodingErrorAction = new CodingErrorAction("IGNORE");

  readonly #name: string;

  static {
    printAsString(this);
  }

  private constructor(name: string) {
    this.#name = name;
  }

  /** The constant's name. */
  toString(): string {
    return this.#name;
  }
}

/** The settings that decoders and encoders share. */
export abstract class CharsetCoder {
  readonly #charset: Charset;
  #malformed = CodingErrorAction.REPORT;
  #unmappable = CodingErrorAction.REPORT;

  /** Use the charset's `newDecoder` or `newEncoder`. */
  constructor(charset: Charset) {
    this.#charset = charset;
  }

  /** The charset. */
  charset(): Charset {
    return this.#charset;
  }

  /** What is done about input that is not legal. */
  malformedInputAction(): CodingErrorAction {
    return this.#malformed;
  }

  /** Sets what is done about input that is not legal. */
  onMalformedInput(action: CodingErrorAction): this {
    this.#malformed = checkAction(action);
    return this;
  }

  /** What is done about input that has no equivalent. */
  unmappableCharacterAction(): CodingErrorAction {
    return this.#unmappable;
  }

  /** Sets what is done about input that has no equivalent. */
  onUnmappableCharacter(action: CodingErrorAction): this {
    this.#unmappable = checkAction(action);
    return this;
  }
}

function checkAction(action: CodingErrorAction): CodingErrorAction {
  if (action === null) throw new IllegalArgumentException("action must be a CodingErrorAction, not null");
  return checkInstance<CodingErrorAction>(action, CodingErrorAction, "action");
}

/** The state of decoding one stream. */
export class DecoderRun {
  /** A fault that is to be reported, after which nothing more is decoded. */
  fault: CharacterCodingException | undefined;
  readonly #decoder: CharsetDecoder;
  readonly #decode: Decoding;
  #rest: Uint8Array = new Uint8Array(0);
  #offset = 0;

  constructor(decoder: CharsetDecoder) {
    this.#decoder = decoder;
    this.#decode = startDecoding(decoder);
  }

  push(more: Uint8Array, isLast: boolean): string {
    let bytes = this.#rest.length === 0 ? more : concat([this.#rest, more]);
    let all = "";
    for (;;) {
      const [text, consumed, faulty] = this.#decode(bytes, isLast);
      const malformed = faulty || (isLast ? bytes.length - consumed : 0);
      const action = this.#decoder.malformedInputAction();
      all += text;
      this.#offset += consumed;
      if (malformed > 0 && action === CodingErrorAction.REPORT) {
        const place = consumed < bytes.length ? "at" : "before";
        const message = `the input is not valid ${this.#decoder.charset()} ${place} byte ${this.#offset}`;
        this.fault = Object.assign(new MalformedInputException(message), { inputLength: malformed });
        return all;
      }
      bytes = bytes.subarray(consumed + malformed);
      if (malformed === 0) break;
      if (action === CodingErrorAction.REPLACE) all += this.#decoder.replacement();
    }
    this.#rest = bytes.slice();
    return all;
  }
}

function concat(parts: Uint8Array[]): Uint8Array {
  const all = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((at, part) => (all.set(part, at), at + part.length), 0);
  return all;
}

let startDecoding: (decoder: CharsetDecoder) => Decoding;
let startEncoding: (encoder: CharsetEncoder) => Encoding;

/** Turns bytes into text. */
export class CharsetDecoder extends CharsetCoder {
  readonly #start: () => Decoding;
  #replacement = "\ufffd";

  static {
    startDecoding = (decoder) => decoder.#start();
  }

  /** Use the charset's `newDecoder`. */
  constructor(charset: Charset, start: () => unknown) {
    super(charset);
    this.#start = start as () => Decoding;
  }

  /** What stands in for bad input. */
  replacement(): string {
    return this.#replacement;
  }

  /** Sets what stands in for bad input. */
  replaceWith(replacement: string): this {
    if (!replacement) throw new IllegalArgumentException("the replacement cannot be empty");
    this.#replacement = checkString(replacement, "replacement");
    return this;
  }

  /** Decodes all that remains of `source`. */
  decode(source: Bytes): string {
    const run = new DecoderRun(this);
    const [start, length] = [positionOf(checkSource(source)), remainingOf(source)];
    const text = run.push(bytesOf(source).subarray(start, start + length), true);
    if (run.fault) throw run.fault;
    advance(source, length);
    return text;
  }
}

/** The state of encoding one stream. */
export class EncoderRun {
  readonly #encoder: CharsetEncoder;
  readonly #encoding: Encoding;
  /** A high surrogate whose partner may come with the next text. */
  #rest = "";

  constructor(encoder: CharsetEncoder) {
    this.#encoder = encoder;
    this.#encoding = startEncoding(encoder);
  }

  /** What comes before a reported fault is emitted first. */
  push(more: string, isLast: boolean, emit: (bytes: Uint8Array) => void): void {
    let text = this.#rest + more;
    this.#rest = !isLast && (text.charCodeAt(text.length - 1) & 0xfc00) === 0xd800 ? text.slice(-1) : "";
    text = text.slice(0, text.length - this.#rest.length);
    for (let fault; (fault = this.#encoding.faults.exec(text));) {
      emit(this.#encoding.encode(text.slice(0, fault.index)));
      const malformed = LONE_SURROGATE.test(fault[0]);
      const action = malformed ? this.#encoder.malformedInputAction() : this.#encoder.unmappableCharacterAction();
      if (action === CodingErrorAction.REPORT) {
        const name = `U+${fault[0].codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0")}`;
        const error = malformed
          ? new MalformedInputException(`${name} is a surrogate without its partner`)
          : new UnmappableCharacterException(`${this.#encoder.charset()} has no ${name}`);
        throw Object.assign(error, { inputLength: fault[0].length });
      }
      if (action === CodingErrorAction.REPLACE) emit(this.#encoder.replacement());
      text = text.slice(fault.index + fault[0].length);
    }
    emit(this.#encoding.encode(text));
  }
}

/** Turns text into bytes. */
export class CharsetEncoder extends CharsetCoder {
  readonly #start: () => Encoding;
  #replacement: Uint8Array;

  static {
    startEncoding = (encoder) => encoder.#start();
  }

  /** Use the charset's `newEncoder`. */
  constructor(charset: Charset, start: () => unknown) {
    super(charset);
    this.#start = start as () => Encoding;
    const wide = charset.name().startsWith("UTF-16");
    this.#replacement = wide ? this.#start().encode("\ufffd").slice(-2) : Uint8Array.of(0x3f);
  }

  /** What stands in for bad input. */
  replacement(): Uint8Array {
    return this.#replacement.slice();
  }

  /** Sets what stands in for bad input: bytes that are legal in the charset. */
  replaceWith(replacement: Uint8Array): this {
    try {
      if (this.charset().newDecoder().decode(replacement) === "") throw new RangeError("it is empty");
    } catch (cause) {
      throw new IllegalArgumentException(`the replacement must be some legal ${this.charset()}`, { cause });
    }
    this.#replacement = new Uint8Array(replacement);
    return this;
  }

  /** Whether all of `text` can be encoded. */
  canEncode(text: string): boolean {
    return !this.#start().faults.test(checkString(text, "text"));
  }

  /** Encodes all of `text`. */
  encode(text: string): ByteBuffer {
    const parts: Uint8Array[] = [];
    new EncoderRun(this).push(checkString(text, "text"), true, (bytes) => parts.push(bytes));
    return ByteBuffer.wrap(concat(parts));
  }
}
