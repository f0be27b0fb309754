/** Where a connection's reads go. */
import { Buffer } from "node:buffer";
import type { OnReadOpts } from "node:net";
import type { Readable } from "node:stream";
import type { Bytes } from "../../spi/channel.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";

/** A pending read holds its buffer, so an idle connection should have a small one. */
const SMALL = 4 * 1024;
const LARGE = 64 * 1024;

export interface Incoming {
  /** The buffer for the next read. */
  target(): Bytes;
  /** Passes on what has been read into it, and says whether more is wanted. */
  deliver(count: number): boolean;
}

/** Pushes chunks that belong to the stream's reader. */
export class StreamIncoming implements Incoming {
  readonly #stream: Readable;
  #size = SMALL;
  /** Two views of the same memory. */
  #bytes: Buffer | undefined;
  #buffer!: ByteBuffer;

  constructor(stream: Readable) {
    this.#stream = stream;
  }

  target(): Bytes {
    if (!this.#bytes) {
      this.#bytes = Buffer.allocUnsafeSlow(this.#size);
      this.#buffer = ByteBuffer.wrap(this.#bytes);
    }
    return this.#buffer.clear();
  }

  deliver(count: number): boolean {
    const bytes = this.#bytes!;
    if (count < this.#size && count <= LARGE / 2) {
      const chunk = Buffer.allocUnsafe(count);
      bytes.copy(chunk, 0, 0, count);
      return this.#stream.push(chunk);
    }
    // Giving the buffer away costs less than copying this much, and more is likely to follow.
    this.#bytes = undefined;
    this.#size = LARGE;
    return this.#stream.push(bytes.subarray(0, count));
  }
}

/** For the `onread` option, which fills the user's buffers and emits no 'data'. */
export class CallbackIncoming implements Incoming {
  readonly #stream: Readable;
  readonly #options: OnReadOpts;
  #buffer!: Uint8Array;
  /** Sockets may share the user's buffer, and several can be read before the first is delivered. */
  #own = new Uint8Array(0);

  constructor(stream: Readable, options: OnReadOpts) {
    this.#stream = stream;
    this.#options = options;
  }

  target(): Bytes {
    const { buffer } = this.#options;
    this.#buffer = typeof buffer === "function" ? buffer() : buffer;
    if (this.#own.length !== this.#buffer.length) this.#own = new Uint8Array(this.#buffer.length);
    return this.#own;
  }

  deliver(count: number): boolean {
    this.#buffer.set(this.#own.subarray(0, count));
    return this.#options.callback.call(this.#stream, count, this.#buffer) !== false && !this.#stream.isPaused();
  }
}
