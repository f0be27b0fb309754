export { InputStream } from "./input_stream.ts";
export { OutputStream } from "./output_stream.ts";
export { Reader } from "./reader.ts";
export { Writer } from "./writer.ts";
