import { type CharacterCodingException, MalformedInputException } from "../../spi/exceptions/mod.ts";
import { joinBytes } from "../buffer/byte_arrays.ts";
import { Charset } from "../charset/charset.ts";
import type { CharsetDecoder } from "../charset/decoder.ts";
import { DecoderRun } from "../charset/decoder_run.ts";

const ADVICE = ': name its charset, as in { charset: "windows-1252" }';

/** Stands for any byte but zero. */
const TEXT = -1;

/** How a stream can begin, the longest first. One with no charset could pass for UTF-8 or UTF-16, and be misread. */
const BEGINNINGS: readonly { bytes: readonly number[]; charset?: string; looksLike?: string }[] = [
  { bytes: [0xff, 0xfe, 0, 0], looksLike: "UTF-32LE" },
  { bytes: [0, 0, 0xfe, 0xff], looksLike: "UTF-32BE" },
  { bytes: [TEXT, 0, 0, 0], looksLike: "UTF-32LE" },
  { bytes: [0, 0, 0, TEXT], looksLike: "UTF-32BE" },
  { bytes: [TEXT, 0, TEXT, 0], looksLike: "UTF-16LE with no byte-order mark" },
  { bytes: [0, TEXT, 0, TEXT], looksLike: "UTF-16BE with no byte-order mark" },
  { bytes: [0xff, 0xfe], charset: "UTF-16LE" },
  { bytes: [0xfe, 0xff], charset: "UTF-16BE" },
];

function couldBe(bytes: Uint8Array, pattern: readonly number[]): boolean {
  return pattern.every((byte, at) => at >= bytes.length || (byte === TEXT ? bytes[at] !== 0 : bytes[at] === byte));
}

/** Decodes a stream and drops its byte-order mark, which gives the charset unless there is a decoder. */
export class MarkedText {
  #run: DecoderRun | undefined;
  #refusal: CharacterCodingException | undefined;
  /** The first bytes, while they could still begin several things. */
  #first: Uint8Array = new Uint8Array(0);
  #atStart = true;

  constructor(decoder: CharsetDecoder | undefined) {
    this.#run = decoder && new DecoderRun(decoder);
  }

  /** What is to be reported after the text so far. */
  get fault(): CharacterCodingException | undefined {
    return this.#refusal ?? this.#run?.fault;
  }

  push(more: Uint8Array, isLast: boolean): string {
    let bytes = more;
    if (!this.#run) {
      bytes = this.#first.length === 0 ? more : joinBytes([this.#first, more]);
      this.#choose(bytes, isLast);
    }
    const text = this.#run?.push(bytes, isLast) ?? "";
    if (!this.#atStart || text === "") return text;
    this.#atStart = false;
    return text[0] === "\ufeff" ? text.slice(1) : text;
  }

  #choose(bytes: Uint8Array, isLast: boolean): void {
    // A peer that has sent a short line may be waiting for its answer.
    const isAll = isLast || (bytes[0] < 0xfe && bytes[1] !== 0 && (bytes.at(-1) === 0x0a || bytes.at(-1) === 0x0d));
    const match = BEGINNINGS.find((start) =>
      couldBe(bytes, start.bytes) && (!isAll || start.bytes.length <= bytes.length)
    );
    if (match && match.bytes.length > bytes.length) {
      this.#first = bytes.slice();
    } else if (match?.looksLike) {
      const message =
        `the input looks like ${match.looksLike} from byte 0 on: name its charset, or convert it to UTF-8`;
      this.#refusal = Object.assign(new MalformedInputException(message), { inputLength: match.bytes.length });
    } else {
      this.#run = new DecoderRun(Charset.forName(match?.charset ?? "UTF-8").newDecoder(), ADVICE);
    }
  }
}
