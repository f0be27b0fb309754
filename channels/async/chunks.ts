/** Reading without a buffer of the caller's, so that an idle connection under a stream or `lines` holds no memory. */
import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { SelectableChannel } from "../../spi/selectable_channel.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import { begin } from "../select/awaiting.ts";
import { DescriptorChannel } from "../select/descriptor_channel.ts";
import { type Readable, startChunkRead } from "../select/transfers.ts";

/** Resolves to a new array of 1 to `limit` bytes, or to null at the end of the stream. */
export type ReadChunk = (limit: number, options: WaitOptions) => Promise<Uint8Array | null>;

/** The key of a `ReadChunk` method, which the library's asynchronous connections have. */
export const READ_CHUNK: unique symbol = Symbol("readChunk");

/** A `ReadChunk` for any channel. One that is not the library's needs a buffer while it waits, and `readInto` fills that. */
export function readChunk(
  channel: object & { [READ_CHUNK]?: ReadChunk },
  limit: number,
  options: WaitOptions,
  readInto: (target: ByteBuffer) => Promise<number>,
): Promise<Uint8Array | null> {
  if (channel[READ_CHUNK]) return channel[READ_CHUNK](limit, options);
  if (!(channel instanceof DescriptorChannel && descriptorOf(channel))) return readThroughBuffer(limit, readInto);
  const completion = begin<Uint8Array | null>(channel, options);
  if (!completion.isDone()) startChunkRead(channel as SelectableChannel as Readable, limit, completion);
  return completion.returned!;
}

async function readThroughBuffer(
  limit: number,
  readInto: (target: ByteBuffer) => Promise<number>,
): Promise<Uint8Array | null> {
  const target = ByteBuffer.allocate(limit);
  const count = await readInto(target);
  return count > 0 ? target.array().slice(0, count) : null;
}
