import type { ByteBuffer } from "../buffer/byte_buffer.ts";
import type { CharBuffer } from "../buffer/char_buffer.ts";
import { remainingBytes } from "../buffer/remaining.ts";
import { CodingErrorAction } from "./coder.ts";
import { CoderResult } from "./coder_result.ts";
import type { CharsetDecoder } from "./decoder.ts";
import type { Decoding } from "./decoding.ts";
import { isHighSurrogate } from "./encoding.ts";

/** How much of `text` goes into `room` units without splitting a surrogate pair. */
function fitting(text: string, room: number): number {
  if (text.length <= room) return text.length;
  return isHighSurrogate(text, room - 1) ? room - 1 : room;
}

/** The state of decoding one stream from buffer to buffer, as Java does. */
export class DecoderSteps {
  readonly #decoder: CharsetDecoder;
  readonly #decode: Decoding;
  /** What a decoding that cannot give bytes back has made of them: text, then perhaps a fault. */
  #held = "";
  #heldFault = 0;

  constructor(decoder: CharsetDecoder, decode: Decoding) {
    this.#decoder = decoder;
    this.#decode = decode;
  }

  step(source: ByteBuffer, target: CharBuffer, endOfInput: boolean): CoderResult {
    const givesBack = this.#decode.bytesIn !== undefined;
    for (;;) {
      const result = givesBack
        ? this.#advance(source, target, endOfInput)
        : this.#advanceHolding(source, target, endOfInput);
      if (!result.isError()) return result;
      const action = this.#decoder.malformedInputAction();
      if (action === CodingErrorAction.REPLACE) {
        if (target.remaining() < this.#decoder.replacement().length) return CoderResult.OVERFLOW;
        target.put(this.#decoder.replacement());
      }
      this.#heldFault = 0;
      if (action === CodingErrorAction.REPORT) return result;
      if (givesBack) source.position(source.position() + result.length());
    }
  }

  /** Decodes up to the next fault. */
  #advance(source: ByteBuffer, target: CharBuffer, endOfInput: boolean): CoderResult {
    // Enough to overfill the target, whatever the bytes are.
    const bytes = remainingBytes(source).subarray(0, 4 * target.remaining() + 8);
    const [text, consumed, malformed] = this.#decode(bytes, endOfInput);
    const count = fitting(text, target.remaining());
    target.put(text, 0, count);
    source.position(source.position() + consumed - this.#decode.bytesIn!(text.slice(count)));
    if (count < text.length) return CoderResult.OVERFLOW;
    const faulty = malformed || (endOfInput ? source.remaining() : 0);
    return faulty > 0 ? CoderResult.malformedForLength(faulty) : CoderResult.UNDERFLOW;
  }

  /** Takes no more bytes than there is room for text, and one at a time where a fault's place is to be reported. */
  #advanceHolding(source: ByteBuffer, target: CharBuffer, endOfInput: boolean): CoderResult {
    const reports = this.#decoder.malformedInputAction() === CodingErrorAction.REPORT;
    for (let exhausted = false;;) {
      const count = fitting(this.#held, target.remaining());
      target.put(this.#held, 0, count);
      this.#held = this.#held.slice(count);
      if (this.#held !== "") return CoderResult.OVERFLOW;
      if (this.#heldFault > 0) return CoderResult.malformedForLength(this.#heldFault);
      if (exhausted) return CoderResult.UNDERFLOW;
      if (source.hasRemaining() && !target.hasRemaining()) return CoderResult.OVERFLOW;
      const bytes = remainingBytes(source).subarray(0, reports ? 1 : target.remaining());
      exhausted = bytes.length === source.remaining();
      [this.#held, , this.#heldFault] = this.#decode(bytes, endOfInput && exhausted);
      source.position(source.position() + bytes.length);
    }
  }
}
