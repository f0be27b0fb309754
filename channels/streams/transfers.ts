/** One read or write of any kind of channel, which leaves the event loop running if it has to wait. */
import { PIPE_BUF } from "../../ffi/device/shared_calls.ts";
import { READABLE, WRITABLE } from "../../ffi/poller/types.ts";
import { debug } from "../../ffi/runtime/debug.ts";
import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import { IOException } from "../../spi/exceptions/mod.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
import { describe } from "../../spi/support/arguments.ts";
import { park } from "../../spi/support/park.ts";
import { readChunk } from "../async/chunks.ts";
import type { ByteBuffer } from "../buffer/byte_buffer.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import { FileChannel } from "../file/file_channel.ts";
import { OpenFile } from "../file/open_file.ts";
import { isAsynchronous } from "../file/peer_channel.ts";
import { backOff } from "../loop/backoff.ts";
import { whenPolled } from "../loop/operation.ts";
import { fitsInTurn, nextTurn } from "../loop/turns.ts";
import { readAsync, writeAsync } from "../select/transfers.ts";

export type Direction = "read" | "write";

type Call = (buffer: ByteBuffer, ...rest: unknown[]) => number | Promise<number>;

export interface TransferOptions extends WaitOptions {
  /** Where in a file to start. */
  position?: number;
  /** Keeps `{ signal }` from a user's own channel, whose methods may give a second argument another meaning. */
  hidesOptions?: boolean;
}

/** Whether a channel has the library's awaited calls, which take `WaitOptions`, and wait and take turns by themselves. */
export function isAwaitable(channel: object): boolean {
  return channel instanceof SelectableChannel || isAsynchronous(channel);
}

/** Repeated reads or writes of one channel. */
export class Transfers {
  readonly #channel: object;
  readonly #direction: Direction;
  readonly #signal: AbortSignal | undefined;
  /** What the channel's own methods are given. */
  readonly #options: WaitOptions | undefined;
  readonly #awaited: boolean;
  #position: number | undefined;

  constructor(
    channel: object,
    direction: Direction,
    { position, signal, timeout, hidesOptions }: TransferOptions = {},
  ) {
    this.#channel = channel;
    this.#direction = direction;
    this.#position = position;
    this.#signal = signal;
    this.#awaited = isAwaitable(channel);
    if (this.#awaited && timeout !== undefined) this.#options = { signal, timeout };
    else if (signal && (this.#awaited || !hidesOptions)) this.#options = { signal };
  }

  /** Calls the channel's own `read` or `write`, which may block, return 0 or return a promise. */
  call(buffer: ByteBuffer, options?: WaitOptions): number | Promise<number> {
    const rest: unknown[] = this.#position === undefined ? [] : [this.#position];
    if (options) rest.push(options);
    return (this.#channel as Record<Direction, Call>)[this.#direction](buffer, ...rest);
  }

  /** Takes in the result of a call. A user's channel is held to its contract, or the caller might never end. */
  settle(count: number, buffer: ByteBuffer, start: number): number {
    const moved = buffer.position() - start;
    if (count !== moved && !(count === -1 && this.#direction === "read")) {
      throw new IOException(`the channel's ${this.#direction} moved ${moved} bytes, but returned ${describe(count)}`);
    }
    if (this.#position !== undefined) this.#position += moved;
    return count;
  }

  /** Moves at least a byte, or resolves to -1 at the end of the stream. */
  async next(buffer: ByteBuffer): Promise<number> {
    for (let failures = 1;; failures++) {
      this.#signal?.throwIfAborted();
      const start = buffer.position();
      const count = this.settle(await this.#attempt(buffer), buffer, start);
      if (count !== 0) {
        if (!this.#awaited && !fitsInTurn()) await nextTurn();
        return count;
      }
      // An empty datagram.
      if (this.#channel instanceof SelectableChannel) continue;
      debug("retries a channel on a timer, because it moves no bytes and cannot say when it will");
      await new Promise<void>((resolve) => backOff(failures, true, resolve));
    }
  }

  /** Reads between 1 and `limit` bytes into a new array, or resolves to null at the end of the stream. */
  nextChunk(limit: number): Promise<Uint8Array | null> {
    return readChunk(this.#channel, limit, this.#options ?? {}, (target) => this.next(target));
  }

  #attempt(buffer: ByteBuffer): number | Promise<number> {
    const channel = this.#channel;
    const reading = this.#direction === "read";
    if (channel instanceof SelectableChannel) {
      const own = (channel as unknown as Record<string, Call | undefined>)[`${this.#direction}Async`];
      if (own) return own.call(channel, buffer, this.#options);
      return (reading ? readAsync : writeAsync)(channel as never, buffer, this.#options);
    }
    if (!(channel instanceof FileChannel)) return this.call(buffer, this.#options);
    const file = descriptorOf(channel);
    const mayBlock = file instanceof OpenFile && file.kind !== "file" && (reading ? file.readable : file.writable);
    return mayBlock ? this.#whenReady(file, buffer) : this.call(buffer);
  }

  /** A file channel on a FIFO or a terminal blocks the thread, so it is asked only for what it can do at once. */
  async #whenReady(file: OpenFile, buffer: ByteBuffer): Promise<number> {
    const interest = this.#direction === "read" ? READABLE : WRITABLE;
    if (!park(file.get(), interest, 0)) await whenPolled(this.#channel, interest, this.#signal);
    const limit = buffer.limit();
    if (interest === WRITABLE && file.kind === "pipe") buffer.limit(Math.min(limit, buffer.position() + PIPE_BUF));
    try {
      return this.call(buffer);
    } finally {
      buffer.limit(limit);
    }
  }
}
