export { Charset, StandardCharsets } from "./charset.ts";
export { CharsetCoder, CodingErrorAction } from "./coder.ts";
export { CharsetDecoder } from "./decoder.ts";
export { CharsetEncoder } from "./encoder.ts";
export { CoderResult } from "./coder_result.ts";
