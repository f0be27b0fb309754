import { type CharacterCodingException, MalformedInputException } from "../../spi/exceptions/mod.ts";
import { joinBytes } from "../buffer/byte_arrays.ts";
import { CodingErrorAction } from "./coder.ts";
import type { CharsetDecoder } from "./decoder.ts";
import { type Decoding, decodingOf } from "./decoding.ts";

const NO_BYTES = new Uint8Array(0);

/** The state of decoding one stream into strings. */
export class DecoderRun {
  /** A fault that is to be reported, after which nothing more is decoded. */
  fault: CharacterCodingException | undefined;
  readonly #decoder: CharsetDecoder;
  readonly #decode: Decoding;
  readonly #advice: string;
  /** How many bytes have been decoded. */
  #offset = 0;
  #rest: Uint8Array = NO_BYTES;

  /** `advice` ends the message of a fault. */
  constructor(decoder: CharsetDecoder, advice = "") {
    this.#decoder = decoder;
    this.#decode = decodingOf(decoder.charset().name());
    this.#advice = advice;
  }

  push(more: Uint8Array, isLast: boolean): string {
    let bytes = this.#rest.length === 0 ? more : joinBytes([this.#rest, more]);
    let all = "";
    for (;;) {
      const [text, consumed, faulty] = this.#decode(bytes, isLast);
      const malformed = faulty || (isLast ? bytes.length - consumed : 0);
      const action = this.#decoder.malformedInputAction();
      all += text;
      this.#offset += consumed;
      if (malformed > 0 && action === CodingErrorAction.REPORT) {
        const place = `${consumed < bytes.length ? "at" : "before"} byte ${this.#offset}`;
        const message = `the input is not valid ${this.#decoder.charset()} ${place}${this.#advice}`;
        this.fault = Object.assign(new MalformedInputException(message), { inputLength: malformed });
        return all;
      }
      bytes = consumed + malformed < bytes.length ? bytes.subarray(consumed + malformed) : NO_BYTES;
      if (malformed === 0) break;
      if (action === CodingErrorAction.REPLACE) all += this.#decoder.replacement();
    }
    this.#rest = bytes.length === 0 ? NO_BYTES : new Uint8Array(bytes);
    return all;
  }
}
