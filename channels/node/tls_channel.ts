import { Buffer } from "node:buffer";
import { EventEmitter, once } from "node:events";
import { clearTimeout, setImmediate, setTimeout } from "node:timers";
import type { ConnectionOptions, TlsOptions } from "node:tls";
import { now } from "../../ffi/thread/clock.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import {
  type AsynchronousByteChannel,
  checkWaitOptions,
  type CompletionHandler,
  type WaitOptions,
} from "../../spi/asynchronous_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import { ClosedChannelException, ReadPendingException, WritePendingException } from "../../spi/exceptions/mod.ts";
import { onAbort } from "../../spi/support/abort.ts";
import { checkTimeLimit } from "../../spi/support/arguments.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import type { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { READ_CHUNK } from "../async/chunks.ts";
import { readableOver, writableOver } from "../async/web_streams.ts";
import { advance, checkSource, checkTarget, remainingBytes, remainingIn } from "../buffer/remaining.ts";
import { ASYNCHRONOUS } from "../file/peer_channel.ts";
import { Completion } from "../loop/completion.ts";
import { closedMeanwhile } from "../loop/registration.ts";
import { within } from "../loop/time_limit.ts";
import type { SocketAddressLike } from "../net/socket_address.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";
import type { NodeTlsSocket } from "./connect.ts";
import { toException } from "./errors.ts";
import { acceptHandshake, connectHandshake } from "./tls_handshake.ts";

type Direction = "read" | "write";

/** The most that one write takes, which bounds what waits in memory for a stalled peer. */
const MOST_WRITTEN = 64 * 1024;

/**
 * How long a server's session tickets may take, in milliseconds. They follow a TLS 1.3 handshake by a round trip. If
 * they meet a closed socket, the kernel resets the connection, and drops what it has not sent yet.
 */
function ticketDelay(handshakeTime: number): number {
  return Math.min(Math.max(2 * handshakeTime, 100), 1000);
}

/**
 * A connection under the runtime's TLS, as an asynchronous channel. One read and one write may be pending at a time.
 * A failure is an `IOException` with the runtime's `code`, and the runtime's error as its `cause`.
 *
 * @example
 * ```ts
 * import { execSync } from "node:child_process";
 * import { AsynchronousServerSocketChannel, Channels } from "@nio/channels";
 * import { TlsChannel } from "@nio/channels/node";
 *
 * const pem = execSync("openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout - 2>/dev/null");
 * using server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * const accepted = server.accept().then((socket) => TlsChannel.accept(socket, { key: pem, cert: pem }));
 * using client = await TlsChannel.connect(server.getLocalAddress()!, { servername: "localhost", ca: pem });
 * using peer = await accepted;
 * await Channels.writeFully(client, new TextEncoder().encode("hello"));
 * console.log(await peer.read(new Uint8Array(16))); // 5
 * ```
 */
export class TlsChannel implements AsynchronousByteChannel {
  /** The runtime's socket, for the certificate, the cipher, ALPN and `channel`. Only this channel may read and write it. */
  readonly socket: NodeTlsSocket<AsynchronousSocketChannel | SocketChannel>;
  readonly #pending = new Set<Direction>();
  /** Emits 'change' whenever a pending operation may be able to go on. */
  readonly #events = new EventEmitter();
  #readable: ReadableStream<Uint8Array> | undefined;
  #writable: WritableStream<Uint8Array> | undefined;
  readonly #ticketDelay: number;
  #failure: Error | undefined;
  /** Whether the failure came before the end of the input. */
  #cut = false;
  #hasRead = false;
  #hasWritten = false;
  #timeout = 0;
  /** Whether TLS holds bytes that the kernel has not taken yet. */
  #sending = false;
  #open = true;

  static {
    printAsString(this);
    Object.defineProperty(this.prototype, ASYNCHRONOUS, { value: true });
    Object.defineProperty(this.prototype, READ_CHUNK, {
      value(this: TlsChannel, limit: number, options: WaitOptions) {
        return this.#readChunk(limit, options);
      },
    });
  }

  /**
   * Connects to an address, or takes over a connected channel as STARTTLS does, and makes the client's handshake.
   * The certificate must be trusted, and name `servername`, or else the host, unless `rejectUnauthorized` is false.
   * `timeout` limits the whole call. If the promise rejects, the connection is closed.
   *
   * @throws {NotYetConnectedException} If the channel is not connected.
   * @throws {IllegalStateException} If a read or a write of the channel is pending.
   */
  static connect(
    remote: SocketAddressLike | AsynchronousSocketChannel | SocketChannel,
    options: ConnectionOptions & WaitOptions = {},
  ): Promise<TlsChannel> {
    const started = now();
    return connectHandshake(remote, options, (socket) => new TlsChannel(socket, ticketDelay(now() - started)));
  }

  /**
   * Takes over a connected channel, and makes the server's handshake with the options of `tls.createServer`. If the
   * promise rejects, the connection is closed.
   *
   * @throws {NotYetConnectedException} If the channel is not connected.
   * @throws {IllegalStateException} If a read or a write of the channel is pending.
   */
  static accept(
    channel: AsynchronousSocketChannel | SocketChannel,
    options: TlsOptions & WaitOptions,
  ): Promise<TlsChannel> {
    return acceptHandshake(channel, options, (socket) => new TlsChannel(socket, 0));
  }

  private constructor(socket: TlsChannel["socket"], ticketDelay: number) {
    this.socket = socket;
    this.#ticketDelay = ticketDelay;
    // An error of TLS itself, such as a corrupt record, is only emitted: the runtimes do not destroy the socket with it.
    socket.on("error", (error) => {
      this.#failure ??= toException(error);
      this.#cut ||= !socket.readableEnded;
    });
    // As with any channel, only a pending operation keeps the process alive.
    socket.unref();
    for (const event of ["readable", "end", "error", "close"]) socket.on(event, () => this.#events.emit("change"));
  }

  /** The input as a Web Stream, which reads only on demand. The channel closes when both streams have ended. */
  get readable(): ReadableStream<Uint8Array> {
    return this.#readable ??= readableOver(this, (limit, options) => this.#readChunk(limit, options));
  }

  /** The output as a Web Stream. Closing it shuts the output down, and aborting it closes the channel. */
  get writable(): WritableStream<Uint8Array> {
    return this.#writable ??= writableOver(this, this);
  }

  /** Limits each later read and write to so many milliseconds. 0, the default, is no limit. */
  setTimeout(milliseconds: number): this {
    this.#timeout = checkTimeLimit(milliseconds);
    return this;
  }

  /** The limit that `setTimeout` has set. */
  getTimeout(): number {
    return this.#timeout;
  }

  /**
   * Resolves to the count, or -1 at the end of the stream. A read that is aborted or times out has taken no bytes.
   *
   * @throws {ReadPendingException} If another read is pending.
   */
  read(target: Bytes, options?: WaitOptions): Promise<number>;
  /** Reads likewise, and tells `handler`. */
  read<A>(target: Bytes, attachment: A, handler: CompletionHandler<number, A>): void;
  read(target: Bytes, ...rest: unknown[]): Promise<number> | void {
    checkTarget(target);
    return this.#start("read", rest, (signal) => this.#read(target, signal));
  }

  /**
   * Resolves to the count, which may be less than what remains, once the kernel has those bytes. A write that rejects
   * on an abort or a timeout has sent nothing. TLS cannot give back what it has encrypted, so if it has taken the bytes
   * already, the write resolves instead, and they leave before those of the next.
   *
   * @throws {WritePendingException} If another write is pending.
   */
  write(source: Bytes, options?: WaitOptions): Promise<number>;
  /** Writes likewise, and tells `handler`. */
  write<A>(source: Bytes, attachment: A, handler: CompletionHandler<number, A>): void;
  write(source: Bytes, ...rest: unknown[]): Promise<number> | void {
    checkSource(source);
    return this.#start("write", rest, (signal) => this.#write(source, signal));
  }

  /**
   * Sends TLS's closing message after what has been written. Reading goes on, and later writes fail with
   * `ClosedChannelException`.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  shutdownOutput(): this {
    ensureOpen(this);
    this.socket.end();
    return this;
  }

  /** Whether the channel is still open. */
  isOpen(): boolean {
    return this.#open;
  }

  /**
   * Closes the channel, and fails its pending operations with `AsynchronousCloseException`. It never waits for the
   * peer: TLS's closing message gets one turn of the event loop to leave, and then the connection is closed. A client
   * that has written and never read keeps the connection for up to a second, so that no reset cuts its bytes off.
   */
  close(): void {
    if (!this.#open) return;
    this.#open = false;
    this.#events.emit("change");
    const destroy = (): void => void this.socket.destroy();
    this.socket.end();
    if (!this.#hasWritten || this.#hasRead || this.#ticketDelay === 0) return void setImmediate(destroy);
    const timer = setTimeout(destroy, this.#ticketDelay);
    this.socket.on("readable", () => this.socket.read()).once("close", () => clearTimeout(timer));
  }

  /** Closes the channel, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The channel's class and state. */
  toString(): string {
    return `TlsChannel[${this.#open ? this.socket.getProtocol() ?? "disconnected" : "closed"}]`;
  }

  #start<Result>(
    direction: Direction,
    rest: unknown[],
    work: (signal?: AbortSignal) => Promise<Result>,
  ): Promise<Result> | undefined {
    if (this.#pending.has(direction)) {
      throw new (direction === "read" ? ReadPendingException : WritePendingException)(
        `another ${direction} is still pending`,
      );
    }
    const completion = new Completion<Result>(rest);
    const { signal, timeout = this.#timeout } = checkWaitOptions(rest.length === 1 ? rest[0] : undefined);
    if (completion.failIfClosed(this) || completion.failIfAborted()) return completion.returned;
    this.#pending.add(direction);
    within({ signal, timeout }, direction, work).finally(() => {
      this.#pending.delete(direction);
      if (this.#pending.size === 0 && !this.socket.pending) this.socket.unref();
    }).then((count) => completion.complete(count), (error) => completion.fail(error));
    return completion.returned;
  }

  async #read(target: Bytes, signal?: AbortSignal): Promise<number> {
    while (remainingIn(target) > 0) {
      const chunk = this.#take(remainingIn(target));
      if (chunk === null) return -1;
      if (chunk) {
        remainingBytes(target).set(chunk);
        advance(target, chunk.length);
        return chunk.length;
      }
      await this.#nextChange(signal);
    }
    return 0;
  }

  #readChunk(limit: number, options: WaitOptions): Promise<Uint8Array | null> {
    return this.#start("read", [options], async (signal) => {
      let chunk;
      while ((chunk = this.#take(limit)) === undefined) await this.#nextChange(signal);
      // A copy, because the runtime's chunk may share its memory with others.
      return chunk && new Uint8Array(chunk);
    })!;
  }

  /** Up to `limit` of the bytes that have arrived; null at the end, and undefined if there are none yet. */
  #take(limit: number): Uint8Array | null | undefined {
    const chunk: Uint8Array | null = this.socket.read(Math.min(limit, this.socket.readableLength));
    if (!chunk) return this.socket.readableEnded && !this.#cut ? null : undefined;
    this.#hasRead = true;
    return chunk;
  }

  async #write(source: Bytes, signal?: AbortSignal): Promise<number> {
    while (this.#sending) await this.#nextChange(signal);
    if (this.socket.writableEnded) throw new ClosedChannelException("the channel's output has been shut down");
    if (remainingIn(source) === 0) return 0;
    this.#ensureConnected();
    const chunk = Buffer.from(remainingBytes(source).subarray(0, MOST_WRITTEN));
    let failure: Error | null | undefined;
    advance(source, chunk.length);
    this.#sending = this.#hasWritten = true;
    this.socket.write(chunk, (error) => {
      failure = error;
      this.#sending = false;
      this.#events.emit("change");
    });
    try {
      while (this.#sending) await this.#nextChange(signal);
    } catch (error) {
      if (!signal?.aborted) throw error;
    }
    if (failure) throw toException(failure);
    return chunk.length;
  }

  async #nextChange(signal: AbortSignal | undefined): Promise<void> {
    this.#ensureConnected();
    if (!this.socket.pending) this.socket.ref();
    signal?.throwIfAborted();
    await once(this.#events, "change").finally(onAbort(signal, () => this.#events.emit("change")));
    if (!this.#open) throw closedMeanwhile();
    signal?.throwIfAborted();
  }

  #ensureConnected(): void {
    if (this.#failure) throw this.#failure;
    if (this.socket.errored) throw toException(this.socket.errored);
    if (this.socket.destroyed) throw new ClosedChannelException("the connection is closed");
  }
}
