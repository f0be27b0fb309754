/** The options that `Channels.lines` and `ChannelReader` share. */
import { checkInteger } from "../../spi/support/arguments.ts";
import { type Charset, charsetOf } from "../charset/charset.ts";
import { CharsetDecoder } from "../charset/decoder.ts";

const DEFAULT_MAX_LENGTH = 2 ** 24;
/** Below the longest string of any runtime. */
const GREATEST_MAX_LENGTH = 2 ** 29 - 2 ** 20;

export function maxLengthOf(value: number = DEFAULT_MAX_LENGTH, least: number): number {
  return Math.min(value === Infinity ? value : checkInteger(value, "maxLength", least), GREATEST_MAX_LENGTH);
}

export function decoderOf(charset: Charset | CharsetDecoder | string): CharsetDecoder {
  return charset instanceof CharsetDecoder ? charset : charsetOf(charset).newDecoder();
}
