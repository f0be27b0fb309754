import { checkFunction, checkString } from "../../spi/support/arguments.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  IllegalArgumentException,
  MalformedInputException,
  UnmappableCharacterException,
} from "../../spi/exceptions/mod.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { checkSource, remainingBytes } from "../buffer/remaining.ts";
import { joinBytes } from "../buffer/byte_arrays.ts";
import type { Charset } from "./charset.ts";
import { CharsetCoder, CodingErrorAction } from "./coder.ts";
import { type Encoding, LONE_SURROGATE } from "./encoding.ts";

let startEncoding: (encoder: CharsetEncoder) => Encoding;

/** The state of encoding one stream. */
export class EncoderRun {
  readonly #encoder: CharsetEncoder;
  readonly #encoding: Encoding;
  /** A high surrogate whose partner may come with the next text. */
  #rest = "";
  #mark: string;

  constructor(encoder: CharsetEncoder) {
    this.#encoder = encoder;
    this.#encoding = startEncoding(encoder);
    this.#mark = this.#encoding.mark ?? "";
  }

  /** What comes before a reported fault is emitted first. */
  push(more: string, isLast: boolean, emit: (bytes: Uint8Array) => void): void {
    let text = this.#rest + more;
    this.#rest = !isLast && (text.charCodeAt(text.length - 1) & 0xfc00) === 0xd800 ? text.slice(-1) : "";
    text = text.slice(0, text.length - this.#rest.length);
    if (text !== "") [text, this.#mark] = [this.#mark + text, ""];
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
    this.#start = checkFunction(start, "start") as () => Encoding;
    const wide = charset.name().startsWith("UTF-16");
    this.#replacement = wide ? this.#start().encode("\ufffd") : Uint8Array.of(0x3f);
  }

  /** What stands in for bad input. */
  replacement(): Uint8Array {
    return this.#replacement.slice();
  }

  /** Sets what stands in for bad input: bytes that are legal in the charset. */
  replaceWith(replacement: Bytes): this {
    try {
      const bytes = new Uint8Array(remainingBytes(checkSource(replacement)));
      if (this.charset().newDecoder().decode(bytes) === "") throw new RangeError("it is empty");
      this.#replacement = bytes;
    } catch (cause) {
      throw new IllegalArgumentException(`the replacement must be a legal character of ${this.charset()}`, { cause });
    }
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
    return ByteBuffer.wrap(joinBytes(parts));
  }
}
