export { Channels, type WebStreams } from "./channels.ts";
export type { LinesOptions } from "./lines.ts";
export { ChannelReader, type ChannelReaderOptions } from "./channel_reader.ts";
