export { Channels, type WebStreams } from "./channels.ts";
export type { LinesOptions } from "./lines.ts";
