export { Channels, type WebStreams } from "./channels.ts";
