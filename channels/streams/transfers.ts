/** One read or write of any kind of channel, which leaves the event loop running if it has to wait. */
import { READABLE } from "../../ffi/poller/types.ts";
import type { AbortOptions } from "../../spi/asynchronous_channel.ts";
import { IOException } from "../../spi/exceptions/mod.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
import { OP_READ } from "../../spi/selection_key.ts";
import { describe } from "../../spi/support/arguments.ts";
import { park } from "../../spi/support/park.ts";
import type { ByteBuffer } from "../buffer/byte_buffer.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import { PollableChannel } from "../device/pollable_channel.ts";
import { FileChannel } from "../file/file_channel.ts";
import { OpenFile } from "../file/open_file.ts";
import { sleep } from "../loop/reactor.ts";
import { fitsInTurn, nextTurn } from "../loop/turns.ts";
import { readAsync, writeAsync } from "../select/awaiting.ts";

export type Direction = "read" | "write";

type Call = (buffer: ByteBuffer, ...rest: unknown[]) => number | Promise<number>;

/** The longest pause between tries at a channel that has nothing, and cannot say when it will. */
const MAX_PAUSE_MS = 32;

/** Repeated reads or writes of one channel, from `position` on if it is a file that is given one. */
export class Transfers {
  readonly #channel: object;
  readonly #direction: Direction;
  readonly #options: AbortOptions | undefined;
  #position: number | undefined;

  constructor(channel: object, direction: Direction, position: number | undefined, signal: AbortSignal | undefined) {
    this.#channel = channel;
    this.#direction = direction;
    this.#position = position;
    this.#options = signal && { signal };
  }

  /** Calls the channel's own `read` or `write`, which may block, return 0 or return a promise. */
  call(buffer: ByteBuffer, options?: AbortOptions): number | Promise<number> {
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
    // A selectable channel waits and takes turns by itself, and gives 0 only for an empty datagram.
    const selectable = this.#channel instanceof SelectableChannel;
    for (let pause = 1;; pause = Math.min(2 * pause, MAX_PAUSE_MS)) {
      this.#options?.signal?.throwIfAborted();
      const start = buffer.position();
      const count = this.settle(await this.#attempt(buffer), buffer, start);
      if (!selectable && count === 0) await sleep(pause);
      else if (!selectable && !fitsInTurn()) await nextTurn();
      if (count !== 0) return count;
    }
  }

  #attempt(buffer: ByteBuffer): number | Promise<number> {
    const channel = this.#channel;
    if (channel instanceof SelectableChannel) {
      const own = (channel as unknown as Record<string, Call | undefined>)[`${this.#direction}Async`];
      if (own) return own.call(channel, buffer, this.#options);
      return (this.#direction === "read" ? readAsync : writeAsync)(channel as never, buffer, this.#options);
    }
    if (!(channel instanceof FileChannel)) return this.call(buffer, this.#options);
    const file = descriptorOf(channel);
    if (!(file instanceof OpenFile) || file.kind === "file" || !file.readable) return this.call(buffer);
    return whenReadable(file, this.#options?.signal).then(() => this.call(buffer));
  }
}

/** Waits for a file channel on a FIFO or a terminal, whose own read would block the thread. */
async function whenReadable(file: OpenFile, signal: AbortSignal | undefined): Promise<void> {
  if (park(file.get(), READABLE, 0)) return;
  const twin = PollableChannel.duplicate(file.get());
  const watcher = { unwatch: () => twin.close() };
  file.addWatcher(watcher);
  try {
    await twin.whenReady(OP_READ, { signal });
  } finally {
    file.removeWatcher(watcher);
    twin.close();
  }
}
