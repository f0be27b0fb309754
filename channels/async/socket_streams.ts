import { checkBytes } from "../../spi/support/arguments.ts";
import type { AbortOptions } from "../../spi/asynchronous_channel.ts";
import { SocketException } from "../../spi/exceptions/mod.ts";
import type { AsynchronousSocketChannel } from "./asynchronous_socket_channel.ts";

const CHUNK_SIZE = 64 * 1024;

/** A socket's two Web Streams. The socket is closed when both have ended, or either has failed. */
export class SocketStreams {
  readonly readable: ReadableStream<Uint8Array>;
  readonly writable: WritableStream<Uint8Array>;
  readonly #socket: AsynchronousSocketChannel;
  readonly #cancelled = new AbortController();
  #chunk: Uint8Array | undefined;
  #inputEnded = false;
  #outputEnded = false;

  constructor(socket: AsynchronousSocketChannel) {
    this.#socket = socket;
    this.readable = new ReadableStream({
      type: "bytes",
      pull: (controller) => this.#pull(controller as ReadableByteStreamController).catch(this.#fail),
      cancel: () => {
        this.#cancelled.abort();
        this.#inputEnded = true;
        this.#closeIfDone();
      },
    }) as ReadableStream<Uint8Array>;
    this.writable = new WritableStream({
      // `abort` itself would wait for a write that the peer may never take.
      start: (controller) => (controller as AbortOptions).signal?.addEventListener("abort", () => socket.close()),
      write: (chunk) => this.#write(chunk).catch(this.#fail),
      close: () => this.#endOutput(),
      abort: () => socket.close(),
    });
  }

  async #pull(controller: ReadableByteStreamController): Promise<void> {
    const { signal } = this.#cancelled;
    const view = controller.byobRequest?.view;
    // Never the reader's own memory, which it takes back if it releases its lock.
    const chunk = (this.#chunk ??= new Uint8Array(CHUNK_SIZE)).subarray(0, view?.byteLength);
    const count = await this.#socket.read(chunk, { signal }).catch((error) => {
      if (!signal.aborted) throw error;
    });
    if (signal.aborted) return;
    if (count! > 0) return controller.enqueue(chunk.slice(0, count!));
    this.#inputEnded = true;
    this.#closeIfDone();
    controller.close();
    controller.byobRequest?.respond(0);
  }

  async #write(chunk: Uint8Array): Promise<void> {
    let rest = checkBytes(chunk, "chunk");
    do rest = rest.subarray(await this.#socket.write(rest)); while (rest.length > 0);
  }

  #endOutput(): void {
    this.#outputEnded = true;
    try {
      if (this.#socket.isOpen()) this.#socket.shutdownOutput();
    } catch (error) {
      // A connection that is gone needs no shutting down, and its reader is told why.
      if (!(error instanceof SocketException)) this.#fail(error);
    }
    this.#closeIfDone();
  }

  #closeIfDone(): void {
    if (this.#inputEnded && this.#outputEnded) this.#socket.close();
  }

  readonly #fail = (error: unknown): never => {
    this.#socket.close();
    throw error;
  };
}
