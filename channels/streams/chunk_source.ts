import { ReadPendingException } from "../../spi/exceptions/mod.ts";
import { Thread } from "../../spi/thread.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { DatagramChannel } from "../datagram/datagram_channel.ts";
import { AsynchronousFileChannel } from "../file/asynchronous_file_channel.ts";
import { checkCount, ensureBlocking } from "../io/channel_streams.ts";
import { unlessAborted } from "../loop/time_limit.ts";
import { CHUNK_SIZE } from "../select/transfers.ts";
import { blockingView } from "./blocking_view.ts";
import { isAwaitable, type TransferOptions, Transfers } from "./transfers.ts";

/** What blocking reads go into, before their bytes are copied out. */
let spare: ByteBuffer | undefined;

/** A channel as a series of chunks, for the readers that read ahead. An asynchronous file is read from its start. */
export class ChunkSource {
  readonly channel: object;
  readonly #receive: (chunk: Uint8Array) => void;
  #position: number | undefined;
  /** The read that is under way. It can outlive the call that began it. */
  #reading: Promise<boolean> | undefined;

  /** `receive` gets each chunk, and may keep it. */
  constructor(channel: object, receive: (chunk: Uint8Array) => void) {
    this.channel = channel;
    this.#receive = receive;
    this.#position = channel instanceof AsynchronousFileChannel ? 0 : undefined;
  }

  /**
   * Reads up to `limit` bytes, perhaps none, and resolves to whether the stream has ended. A user's own channel may not
   * heed the signal. The call then rejects all the same, and the read goes on for the next call to join.
   */
  readMore(limit: number, options: TransferOptions): Promise<boolean> {
    options.signal?.throwIfAborted();
    this.#reading ??= this.#read(limit, options).finally(() => this.#reading = undefined);
    return isAwaitable(this.channel) ? this.#reading : unlessAborted(this.#reading, options.signal);
  }

  /** The same, blocking the thread. */
  readMoreBlocking(limit: number): boolean {
    if (this.#reading) throw new ReadPendingException("an awaited read of the channel is still pending");
    const channel = blockingView(this.channel);
    ensureBlocking(channel);
    // It is borrowed, because a user's channel may itself read through another source.
    const target = spare ?? ByteBuffer.allocate(CHUNK_SIZE);
    spare = undefined;
    try {
      let count;
      while ((count = checkCount(channel.read(target.clear().limit(this.#sizeFor(limit))))) === 0) Thread.sleep(1);
      if (count > 0) this.#receive(target.array().slice(0, target.position()));
      return count < 0;
    } finally {
      spare = target;
    }
  }

  async #read(limit: number, options: TransferOptions): Promise<boolean> {
    const transfers = new Transfers(this.channel, "read", { ...options, position: this.#position });
    let chunk;
    try {
      chunk = await transfers.nextChunk(this.#sizeFor(limit));
    } catch (error) {
      // The abort is the concern of the call that began the read, and not of one that has joined it.
      if (options.signal?.aborted && error === options.signal.reason) return false;
      throw error;
    }
    if (!chunk) return true;
    if (this.#position !== undefined) this.#position += chunk.length;
    this.#receive(chunk);
    return false;
  }

  /** A datagram is read whole, because the kernel would drop what does not fit. */
  #sizeFor(limit: number): number {
    return this.channel instanceof DatagramChannel ? CHUNK_SIZE : Math.min(limit, CHUNK_SIZE);
  }
}
