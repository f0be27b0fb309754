/** Moving bytes between channels without their leaving the kernel. Linux only. */
import { E } from "../../ffi/abi/mod.ts";
import { MAX_TRANSFER } from "../../ffi/io.ts";
import { hasSymbol } from "../../ffi/libc.ts";
import { ignoreBrokenPipeSignal } from "../../ffi/file/write_signals.ts";
import { spliceStreams } from "../../ffi/file/splice.ts";
import { checkInteger, wrongArgument } from "../../spi/support/arguments.ts";
import { IllegalArgumentException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { SelectableChannel } from "../../spi/selectable_channel.ts";
import { OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import { checked } from "../../spi/support/system_error.ts";
import type { Pipe } from "../pipe/pipe.ts";
import { checkInterrupt } from "../descriptor/byte_stream.ts";
import { type Descriptor, descriptorOf, READABLE, WRITABLE } from "../descriptor/descriptor.ts";
import { streamFailure, StreamSocket } from "../socket/stream_socket.ts";

function ensureSupported(): void {
  if (!hasSymbol("splice")) throw new UnsupportedOperationException("splice needs Linux; copy through a ByteBuffer");
}

function checkEnd(channel: SelectableChannel, name: string, op: number): Descriptor {
  const descriptor = descriptorOf(channel);
  if (descriptor && channel instanceof SelectableChannel && channel.validOps() & op) return descriptor;
  throw wrongArgument(channel, name, `a native selectable channel that can be ${op === OP_READ ? "read" : "written"}`);
}

function spliceOnce(from: Descriptor, to: Descriptor, count: number): number {
  if (!from.mayBlock && !to.mayBlock) return spliceStreams(from.get(), to.get(), count);
  return from.withoutBlocking(() => to.withoutBlocking(() => spliceStreams(from.get(), to.get(), count)));
}

/** One splice, after waiting for each side that blocks. Returns as `read` does. */
function move(from: Descriptor, fromBlocks: boolean, to: Descriptor, toBlocks: boolean, count: number): number {
  checkInteger(count, "count", 0);
  // A channel that is closed already says so, whatever else is wrong.
  from.get();
  to.get();
  if (fromBlocks) checkInterrupt(from);
  if (toBlocks) checkInterrupt(to);
  const socket = from instanceof StreamSocket ? from : undefined;
  for (;;) {
    const result = socket?.wasReset ? -E.ECONNRESET : spliceOnce(from, to, Math.min(count, MAX_TRANSFER));
    if (result === 0) return count === 0 ? 0 : -1;
    if (result === -E.EINTR) continue;
    // One side is a pipe, so a reset is the other's.
    (socket ?? to).noteFailure(result, "splice");
    if (result === -E.ECONNRESET && socket) throw streamFailure(result, "read", socket);
    if (result === -E.EINVAL) {
      throw new IllegalArgumentException(
        "these two cannot be spliced: one must be a pipe, the other a pipe or a stream",
      );
    }
    if (result !== -E.EAGAIN) return checked(result, "splice");
    // EAGAIN does not say which side stalled, so a side that must not be waited for is only looked at.
    if (!fromBlocks && !toBlocks) return 0;
    if (!from.wait(READABLE, fromBlocks ? Infinity : 0) || !to.wait(WRITABLE, toBlocks ? Infinity : 0)) return 0;
  }
}

/**
 * Moves up to `count` bytes between two channels of which at least one is a pipe's end. Returns the count, 0 if a
 * non-blocking side is not ready, or -1 at the end of `source`. Between two sockets, use a `SpliceBuffer`.
 *
 * @throws {UnsupportedOperationException} On macOS.
 * @throws {IOException} If either channel fails or is closed.
 *
 * @example
 * ```ts
 * import { Pipe, splice } from "@nio/channels";
 *
 * using from = Pipe.open();
 * using to = Pipe.open();
 * from.sink().write(Uint8Array.of(1, 2, 3));
 * splice(from.source(), to.sink()); // 3
 * ```
 */
export function splice(source: SelectableChannel, target: SelectableChannel, count: number = MAX_TRANSFER): number {
  ensureSupported();
  const from = checkEnd(source, "source", OP_READ);
  const to = checkEnd(target, "target", OP_WRITE);
  ignoreBrokenPipeSignal();
  return move(from, source.isBlocking(), to, target.isBlocking(), count);
}

/**
 * A buffer inside the kernel, for moving bytes from socket to socket. It holds two descriptors until it is closed.
 *
 * @example
 * ```ts
 * import { type SocketChannel, SpliceBuffer } from "@nio/channels";
 *
 * function forward(source: SocketChannel, target: SocketChannel): void {
 *   using buffer = SpliceBuffer.open();
 *   while (buffer.readFrom(source) >= 0) buffer.writeTo(target);
 * }
 * ```
 */
export class SpliceBuffer implements Disposable {
  readonly #pipe: Pipe;
  #size = 0;

  static {
    printAsString(this);
  }

  private constructor() {
    ensureSupported();
    this.#pipe = SelectorProvider.system().openPipe();
  }

  /**
   * Opens an empty buffer, with a pipe's capacity: normally 64 KiB.
   *
   * @throws {UnsupportedOperationException} On macOS.
   */
  static open(): SpliceBuffer {
    return new SpliceBuffer();
  }

  /** How many bytes wait to be written. */
  size(): number {
    return this.#size;
  }

  /**
   * Takes in up to `count` bytes. Returns as `read` does: 0 also when the buffer is full, -1 at the end of `source`.
   *
   * @throws {IOException} If the channel fails, or it or the buffer is closed.
   */
  readFrom(source: SelectableChannel, count: number = MAX_TRANSFER): number {
    const from = checkEnd(source, "source", OP_READ);
    const moved = move(from, source.isBlocking(), descriptorOf(this.#pipe.sink())!, false, count);
    if (moved > 0) this.#size += moved;
    return moved;
  }

  /**
   * Writes what the buffer holds, all of it if `target` blocks. Returns the count.
   *
   * @throws {IOException} If the channel fails, or it or the buffer is closed.
   */
  writeTo(target: SelectableChannel): number {
    const to = checkEnd(target, "target", OP_WRITE);
    const before = this.#size;
    let moved;
    do {
      moved = move(descriptorOf(this.#pipe.source())!, false, to, target.isBlocking(), this.#size);
      this.#size -= moved;
    } while (moved > 0 && this.#size > 0 && target.isBlocking());
    return before - this.#size;
  }

  /** Frees the buffer and drops what it holds. */
  close(): void {
    this.#size = 0;
    this.#pipe[Symbol.dispose]();
  }

  /** Closes the buffer, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The buffer's size. */
  toString(): string {
    return `SpliceBuffer[${this.#size} bytes]`;
  }
}
