export { InputStream } from "./input_stream.ts";
export { OutputStream } from "./output_stream.ts";
export { Channels, type WebStreams } from "./channels.ts";
export { Charset, StandardCharsets } from "./charset/charset.ts";
export { CharsetCoder, CharsetDecoder, CharsetEncoder, CodingErrorAction } from "./charset/coders.ts";
export { Reader } from "./reader.ts";
export { Writer } from "./writer.ts";
