import { MalformedInputException, UnmappableCharacterException } from "../../spi/exceptions/mod.ts";
import type { ByteBuffer } from "../buffer/byte_buffer.ts";
import type { CharBuffer } from "../buffer/char_buffer.ts";
import { CodingErrorAction } from "./coder.ts";
import { CoderResult } from "./coder_result.ts";
import type { CharsetEncoder } from "./encoder.ts";
import { type Encoding, ENCODINGS, isHighSurrogate, LONE_SURROGATE } from "./encoding.ts";

/** The state of encoding one stream: from strings, or from buffer to buffer as Java does. */
export class EncoderRun {
  readonly #encoder: CharsetEncoder;
  readonly #encoding: Encoding;
  /** A high surrogate whose partner may come with the next text. */
  #rest = "";
  #mark: string;

  constructor(encoder: CharsetEncoder) {
    this.#encoder = encoder;
    this.#encoding = ENCODINGS.get(encoder.charset().name())!;
    this.#mark = this.#encoding.mark;
  }

  /** Whether the next text can be encoded without regard to what came before. */
  isBetweenCharacters(): boolean {
    return this.#rest === "";
  }

  /** What comes before a reported fault is emitted first. */
  push(more: string, isLast: boolean, emit: (bytes: Uint8Array) => void): void {
    let text = this.#rest + more;
    this.#rest = !isLast && isHighSurrogate(text, text.length - 1) ? text.slice(-1) : "";
    text = text.slice(0, text.length - this.#rest.length);
    if (text !== "") {
      text = this.#mark + text;
      this.#mark = "";
    }
    for (let fault; (fault = this.#encoding.faults.exec(text));) {
      emit(this.#encoding.encode(text.slice(0, fault.index)));
      const action = this.#actionFor(fault[0]);
      if (action === CodingErrorAction.REPORT) throw this.#exceptionFor(fault[0]);
      if (action === CodingErrorAction.REPLACE) emit(this.#encoder.replacement());
      text = text.slice(fault.index + fault[0].length);
    }
    emit(this.#encoding.encode(text));
  }

  step(source: CharBuffer, target: ByteBuffer, endOfInput: boolean): CoderResult {
    if (this.#mark !== "" && source.hasRemaining()) {
      if (target.remaining() < this.#encoding.length(this.#mark)) return CoderResult.OVERFLOW;
      target.put(this.#encoding.encode(this.#mark));
      this.#mark = "";
    }
    let text = "";
    for (;;) {
      text ||= this.#nextText(source, target.remaining(), endOfInput);
      if (text === "") return CoderResult.UNDERFLOW;
      const fault = this.#encoding.faults.exec(text);
      if (!this.#put(text.slice(0, fault?.index), source, target)) return CoderResult.OVERFLOW;
      const result = fault && this.#handle(fault[0], source, target);
      if (result) return result;
      text = fault ? text.slice(fault.index + fault[0].length) : "";
    }
  }

  /** Enough of `source` to overfill `room` bytes, less half a surrogate pair at its end. */
  #nextText(source: CharBuffer, room: number, endOfInput: boolean): string {
    const text = source.subSequence(0, Math.min(source.remaining(), room + 2)).toString();
    const isAll = endOfInput && text.length === source.remaining();
    return !isAll && isHighSurrogate(text, text.length - 1) ? text.slice(0, -1) : text;
  }

  /** Puts the characters that fit, and says whether that was all of them. */
  #put(text: string, source: CharBuffer, target: ByteBuffer): boolean {
    let count = text.length;
    for (let excess; (excess = this.#encoding.length(text.slice(0, count)) - target.remaining()) > 0;) {
      count = Math.max(0, count - Math.ceil(excess / this.#encoding.maxBytes));
      if (isHighSurrogate(text, count - 1)) count--;
    }
    target.put(this.#encoding.encode(text.slice(0, count)));
    source.position(source.position() + count);
    return count === text.length;
  }

  /** Null if the step can go on past the fault. */
  #handle(fault: string, source: CharBuffer, target: ByteBuffer): CoderResult | null {
    const action = this.#actionFor(fault);
    if (action === CodingErrorAction.REPORT) {
      return LONE_SURROGATE.test(fault)
        ? CoderResult.malformedForLength(1)
        : CoderResult.unmappableForLength(fault.length);
    }
    if (action === CodingErrorAction.REPLACE) {
      const replacement = this.#encoder.replacement();
      if (target.remaining() < replacement.length) return CoderResult.OVERFLOW;
      target.put(replacement);
    }
    source.position(source.position() + fault.length);
    return null;
  }

  #actionFor(fault: string): CodingErrorAction {
    return LONE_SURROGATE.test(fault)
      ? this.#encoder.malformedInputAction()
      : this.#encoder.unmappableCharacterAction();
  }

  #exceptionFor(fault: string): Error {
    const name = `U+${fault.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0")}`;
    const error = LONE_SURROGATE.test(fault)
      ? new MalformedInputException(`${name} is a surrogate without its partner`)
      : new UnmappableCharacterException(`${this.#encoder.charset()} has no ${name}`);
    return Object.assign(error, { inputLength: fault.length });
  }
}
