export { InputStream } from "./input_stream.ts";
export { OutputStream } from "./output_stream.ts";
