/** Turns a stream's chunks into bytes on a channel. */
import { Buffer } from "node:buffer";
import type { Writable } from "node:stream";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import type { Transport } from "./transport.ts";

export interface Chunk {
  chunk: string | Uint8Array;
  encoding: BufferEncoding;
}

/** Up to here, a copy costs less than a gathering write, and strings are encoded with no allocation. */
const SCRATCH_SIZE = 32 * 1024;

/** No encoding takes more for one UTF-16 unit. */
const MOST_BYTES_PER_UNIT = 3;

/** Serves every socket of the thread, because it is only used within one call. */
let scratch: { buffer: ByteBuffer; bytes: Buffer } | undefined;

/** The chunks that wait in a stream's own queue. */
export function bufferedIn(stream: Writable): Chunk[] {
  return (stream as unknown as { writableBuffer: Chunk[] }).writableBuffer;
}

export function lengthOf(chunks: readonly Chunk[]): number {
  return chunks.reduce((sum, { chunk, encoding }) => sum + Buffer.byteLength(chunk, encoding), 0);
}

/** Programs reuse a buffer after a short write, because Node has sent it by then. */
export function copyIfShort<Value>(chunk: Value): Value | Buffer {
  return chunk instanceof Uint8Array && chunk.length > 0 && chunk.length <= SCRATCH_SIZE ? Buffer.from(chunk) : chunk;
}

/** What a connection is sending. One list of chunks at a time. */
export class Outgoing {
  /** How many bytes it has been given, sent or not. */
  accepted = 0;
  #unsent: Uint8Array[] = [];

  /** Sends what the kernel takes now, as Node does: that much survives `destroy` and `exit`. True if that was all. */
  start(transport: Transport, chunks: readonly Chunk[]): boolean {
    if (!fitsScratch(chunks)) {
      this.#unsent = chunks.map(({ chunk, encoding }) =>
        typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk
      );
      for (const bytes of this.#unsent) this.accepted += bytes.length;
      return this.#advance(transport.writeNow(this.#unsent));
    }
    const { buffer, bytes } = scratch ??= allocateScratch();
    let length = 0;
    for (const { chunk, encoding } of chunks) {
      if (typeof chunk !== "string") {
        bytes.set(chunk, length);
        length += chunk.length;
      } else if (chunk !== "") length += bytes.write(chunk, length, encoding);
    }
    this.accepted += length;
    const sent = length === 0 ? 0 : transport.writeNow(buffer.clear().limit(length));
    if (sent < length) this.#unsent = [Buffer.from(bytes.subarray(sent, length))];
    return sent === length;
  }

  /** Sends the rest. */
  async finish(transport: Transport, onProgress: () => void): Promise<void> {
    try {
      while (!this.#advance(await transport.write(this.#unsent))) onProgress();
    } finally {
      this.#unsent = [];
    }
  }

  #advance(count: number): boolean {
    const unsent = this.#unsent;
    let done = 0;
    while (done < unsent.length && count >= unsent[done].length) count -= unsent[done++].length;
    unsent.splice(0, done);
    if (count > 0) unsent[0] = unsent[0].subarray(count);
    return unsent.length === 0;
  }
}

export function fitsScratch(chunks: readonly Chunk[]): boolean {
  let most = 0;
  for (const { chunk } of chunks) most += typeof chunk === "string" ? chunk.length * MOST_BYTES_PER_UNIT : chunk.length;
  return most <= SCRATCH_SIZE;
}

function allocateScratch(): { buffer: ByteBuffer; bytes: Buffer } {
  const bytes = Buffer.allocUnsafeSlow(SCRATCH_SIZE);
  return { buffer: ByteBuffer.wrap(bytes), bytes };
}
