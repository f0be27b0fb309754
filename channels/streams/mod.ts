export { InputStream } from "./input_stream.ts";
export { OutputStream } from "./output_stream.ts";
export { Channels, type WebStreams } from "./channels.ts";
export { Charset, StandardCharsets } from "./charset/charset.ts";
export { CharsetCoder, CodingErrorAction } from "./charset/coder.ts";
export { CharsetDecoder } from "./charset/decoder.ts";
export { CharsetEncoder } from "./charset/encoder.ts";
export { Reader } from "./reader.ts";
export { Writer } from "./writer.ts";
