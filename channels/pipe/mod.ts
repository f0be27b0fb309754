export { Pipe, SinkChannel, SourceChannel } from "./pipe.ts";
