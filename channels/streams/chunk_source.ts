import { Thread } from "../../spi/thread.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { AsynchronousFileChannel } from "../file/asynchronous_file_channel.ts";
import { checkCount, ensureBlocking } from "../io/channel_streams.ts";
import { CHUNK_SIZE } from "../select/transfers.ts";
import { blockingView } from "./blocking_view.ts";
import { type TransferOptions, Transfers } from "./transfers.ts";

/** What blocking reads go into, before their bytes are copied out. */
let spare: ByteBuffer | undefined;

/** A channel as a series of chunks, for the readers that read ahead. An asynchronous file is read from its start. */
export class ChunkSource {
  readonly channel: object;
  #position: number | undefined;

  constructor(channel: object) {
    this.channel = channel;
    this.#position = channel instanceof AsynchronousFileChannel ? 0 : undefined;
  }

  /** Resolves to between 1 and `limit` bytes, or to null at the end. */
  async next(limit: number, options: TransferOptions): Promise<Uint8Array | null> {
    const transfers = new Transfers(this.channel, "read", { ...options, position: this.#position });
    const chunk = await transfers.nextChunk(limit);
    if (chunk && this.#position !== undefined) this.#position += chunk.length;
    return chunk;
  }

  /** The same, blocking the thread. */
  nextBlocking(limit: number): Uint8Array | null {
    const channel = blockingView(this.channel);
    ensureBlocking(channel);
    // It is borrowed, because a user's channel may itself read through another source.
    const target = spare ?? ByteBuffer.allocate(CHUNK_SIZE);
    spare = undefined;
    try {
      let count;
      while ((count = checkCount(channel.read(target.clear().limit(limit)))) === 0) Thread.sleep(1);
      return count < 0 ? null : target.array().slice(0, target.position());
    } finally {
      spare = target;
    }
  }
}
