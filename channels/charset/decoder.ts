import { checkFunction, checkString } from "../../spi/support/arguments.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  type CharacterCodingException,
  IllegalArgumentException,
  MalformedInputException,
} from "../../spi/exceptions/mod.ts";
import { advance, checkSource, remainingBytes } from "../buffer/remaining.ts";
import { joinBytes } from "../buffer/byte_arrays.ts";
import type { Charset } from "./charset.ts";
import { CharsetCoder, CodingErrorAction } from "./coder.ts";
import type { Decoding } from "./decoding.ts";

/** The state of decoding one stream. */
export class DecoderRun {
  /** A fault that is to be reported, after which nothing more is decoded. */
  fault: CharacterCodingException | undefined;
  /** How many bytes have been decoded. */
  offset = 0;
  readonly #decoder: CharsetDecoder;
  readonly #decode: Decoding;
  #rest: Uint8Array = new Uint8Array(0);

  constructor(decoder: CharsetDecoder) {
    this.#decoder = decoder;
    this.#decode = startDecoding(decoder);
  }

  push(more: Uint8Array, isLast: boolean): string {
    let bytes = this.#rest.length === 0 ? more : joinBytes([this.#rest, more]);
    let all = "";
    for (;;) {
      const [text, consumed, faulty] = this.#decode(bytes, isLast);
      const malformed = faulty || (isLast ? bytes.length - consumed : 0);
      const action = this.#decoder.malformedInputAction();
      all += text;
      this.offset += consumed;
      if (malformed > 0 && action === CodingErrorAction.REPORT) {
        const place = consumed < bytes.length ? "at" : "before";
        const message = `the input is not valid ${this.#decoder.charset()} ${place} byte ${this.offset}`;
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

let startDecoding: (decoder: CharsetDecoder) => Decoding;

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
    this.#start = checkFunction(start, "start") as () => Decoding;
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

  /** Decodes all that remains of `source`. A fault that is reported leaves the position as it was. */
  decode(source: Bytes): string {
    const run = new DecoderRun(this);
    const bytes = remainingBytes(checkSource(source));
    const text = run.push(bytes, true);
    if (run.fault) throw run.fault;
    advance(source, bytes.length);
    return text;
  }
}
