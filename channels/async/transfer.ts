import { socketCalls } from "../../ffi/io.ts";
import type { Bytes } from "../../spi/channel.ts";
import { bytesOf, remainingOf } from "../buffer/window.ts";
import { ByteStream } from "../select/byte_stream.ts";

/** Fails with a plain IOException, as Java's asynchronous channels do. */
export const socketBytes: ByteStream = new ByteStream(socketCalls);

/** Throws for a buffer whose memory is gone, which would otherwise pass for an empty one. */
export function hasRemaining(buffers: Bytes | readonly Bytes[]): boolean {
  if (Array.isArray(buffers)) return buffers.some(hasRemaining);
  if (remainingOf(buffers as Bytes) > 0) return true;
  bytesOf(buffers as Bytes);
  return false;
}
