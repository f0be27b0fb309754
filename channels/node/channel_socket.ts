import type { AddressInfo, OnReadOpts } from "node:net";
import process from "node:process";
import { Duplex } from "node:stream";
import { setImmediate } from "node:timers";
import { E } from "../../ffi/abi/mod.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { StandardSocketOptions } from "../net/standard_socket_options.ts";
import { parseConnectArguments, type SocketOptions } from "./connect_options.ts";
import { type Callback, Connection } from "./connection.ts";
import { Connector } from "./connector.ts";
import { codedError, errnoError, invalidType, outOfRange, throwUncaught, toNodeError } from "./errors.ts";
import { IdleTimer } from "./idle_timer.ts";
import { CallbackIncoming, StreamIncoming } from "./incoming.ts";
import { bufferedIn, type Chunk, copyIfShort, lengthOf } from "./outgoing.ts";
import { applySetting, type KeepAlive, keepAlive, noDelay, type Setting, typeOfService } from "./tcp_settings.ts";
import { type StreamChannel, Transport } from "./transport.ts";

/**
 * Not a subclass of `net.Socket`: `node:tls` takes an instance of that for a socket with a native handle, and would
 * wait for ever for it to connect.
 */
export class ChannelSocket extends Duplex {
  connecting = false;
  timeout: number | undefined = undefined;
  autoSelectFamilyAttemptedAddresses: string[] | undefined = undefined;
  server: unknown = null;
  /** Set by `node:http` while the socket has a response to send. */
  declare _httpMessage?: unknown;

  readonly #idle = new IdleTimer(() => this.emit("timeout"));
  readonly #settings = new Map<SocketOption, unknown>();
  readonly #onread: OnReadOpts | undefined;
  readonly #onDestroy: (() => void) | undefined;
  #transport: Transport | undefined;
  #connector: Connector | undefined;
  /** Kept after closing, for its counts and its address. */
  #connection: Connection | undefined;
  #referenced = true;
  #channelShown = false;
  /** The length of the write that waits for the connection. */
  #waitingBytes = 0;

  constructor(channel: StreamChannel | undefined, options: SocketOptions, onDestroy?: () => void) {
    super({
      ...options,
      allowHalfOpen: Boolean(options.allowHalfOpen),
      objectMode: false,
      decodeStrings: false,
      autoDestroy: true,
      emitClose: false,
    });
    this.#onread = options.onread;
    this.#onDestroy = onDestroy;
    if (options.noDelay) this.setNoDelay(true);
    if (options.keepAlive) this.setKeepAlive(true, options.keepAliveInitialDelay);
    if (options.typeOfService !== undefined) this.setTypeOfService(options.typeOfService);
    if (!channel) return;
    const transport = this.#attach(channel);
    // A signal that is aborted already has destroyed the stream by now.
    if (this.destroyed) channel.close();
    else if (transport.isConnected()) this.#establish();
    else if (transport.isConnectionPending()) this.#awaitConnection(transport);
  }

  get channel(): StreamChannel | undefined {
    // Whoever has the channel may close it, so no write can wait from now on.
    this.#channelShown = true;
    this.#connection?.release();
    return this.#transport?.channel;
  }

  get pending(): boolean {
    return !this.#connection?.isOpen();
  }

  get readyState(): string {
    if (this.connecting) return "opening";
    if (this.readable) return this.writable ? "open" : "readOnly";
    return this.writable ? "writeOnly" : "closed";
  }

  get bufferSize(): number | undefined {
    return this.destroyed ? undefined : this.writableLength;
  }

  get bytesRead(): number {
    return this.#connection?.bytesRead ?? 0;
  }

  get bytesWritten(): number {
    return (this.#connection?.bytesWritten ?? this.#waitingBytes) + lengthOf(bufferedIn(this));
  }

  get localAddress(): string | undefined {
    return this.address().address;
  }

  get localPort(): number | undefined {
    return this.address().port;
  }

  get localFamily(): string | undefined {
    return this.address().family;
  }

  get remoteAddress(): string | undefined {
    return this.#connection?.remoteAddress()?.address;
  }

  get remotePort(): number | undefined {
    return this.#connection?.remoteAddress()?.port;
  }

  get remoteFamily(): string | undefined {
    return this.#connection?.remoteAddress()?.family;
  }

  address(): Partial<AddressInfo> {
    return this.#connection?.localAddress() ?? {};
  }

  connect(...parameters: unknown[]): this {
    const [options, listener] = parseConnectArguments(parameters);
    if (!this.pending) return this.destroy(errnoError("EISCONN", E.EISCONN, "connect"));
    if (this.connecting) return this.destroy(errnoError("EALREADY", E.EALREADY, "connect"));
    if (listener) this.once("connect", listener);
    if (this.destroyed) {
      if (options.signal?.aborted) return this;
      this.#revive();
    }
    this.connecting = true;
    this.#idle.touch();
    this.#connector = new Connector({
      emit: (event, ...details) => this.emit(event, ...details),
      current: () => this.#open(),
      attach: (channel) => this.#attach(channel),
      attempted: (addresses) => this.autoSelectFamilyAttemptedAddresses = addresses,
      finish: (error) => this.#finishConnect(error),
    }, options);
    this.#connector.start();
    return this;
  }

  setTimeout(milliseconds: number, listener?: () => void): this {
    if (this.destroyed) return this;
    if (typeof milliseconds !== "number") throw invalidType("msecs", "a number", milliseconds);
    if (!(milliseconds >= 0 && milliseconds < Infinity)) {
      throw outOfRange("msecs", "finite and not negative", milliseconds);
    }
    this.timeout = milliseconds;
    this.#idle.set(milliseconds);
    if (listener === undefined) return this;
    return milliseconds === 0 ? this.off("timeout", listener) : this.once("timeout", listener);
  }

  setNoDelay(enable: boolean = true): this {
    return this.#configure(noDelay(enable));
  }

  setKeepAlive(enable?: boolean | KeepAlive, initialDelay?: number, interval?: number, count?: number): this {
    if (typeof enable === "object" && enable !== null) return this.#configure(keepAlive(enable));
    return this.#configure(keepAlive({ enable, initialDelay, interval, count }));
  }

  setTypeOfService(value: number): this {
    return this.#configure(typeOfService(value));
  }

  getTypeOfService(): number {
    const option = StandardSocketOptions.IP_TOS;
    return this.#transport?.getOption(option) ?? this.#settings.get(option) as number | undefined ?? 0;
  }

  ref(): this {
    this.#referenced = true;
    this.#connection?.setReferenced(true);
    return this;
  }

  unref(): this {
    this.#referenced = false;
    this.#connection?.setReferenced(false);
    return this;
  }

  resetAndDestroy(): this {
    if (this.#transport?.unix) throw codedError("ERR_INVALID_HANDLE_TYPE", "only TCP can be reset", TypeError);
    if (this.connecting) return this.once("connect", () => this.resetAndDestroy());
    if (this.pending) return this.destroy(socketClosed());
    applySetting(this.#transport!, StandardSocketOptions.SO_LINGER, 0);
    return this.destroy();
  }

  destroySoon(): void {
    if (this.writable) this.end();
    if (this.writableFinished) this.destroy();
    else this.once("finish", () => this.destroy());
  }

  override resume(): this {
    if (this.#onread) this.#connection?.read();
    return super.resume();
  }

  override write(chunk: unknown, encoding?: BufferEncoding | Callback, callback?: Callback): boolean {
    if (!this.writableEnded || this.allowHalfOpen || !this.readableEnded) {
      const kept = this.#connection?.isHolding() ? copyIfShort(chunk) : chunk;
      return super.write(kept, encoding as BufferEncoding, callback);
    }
    const error = codedError("EPIPE", "This socket has been ended by the other party");
    const done = typeof encoding === "function" ? encoding : callback;
    if (done) process.nextTick(done, error);
    this.destroy(error);
    return false;
  }

  override _read(): void {
    if (this.pending) this.once("connect", () => this._read());
    else this.#connection!.read();
  }

  override _write(chunk: Chunk["chunk"], encoding: BufferEncoding, callback: Callback): void {
    this._writev([{ chunk, encoding }], callback);
  }

  override _writev(chunks: Chunk[], callback: Callback): void {
    if (this.connecting) this.#writeOnceConnected(chunks, callback);
    else if (this.pending) callback(socketClosed());
    else this.#connection!.write(chunks, callback, this.#writeMayWait());
  }

  override _final(callback: Callback): void {
    if (this.connecting) {
      this.once("connect", () => this._final(callback));
      return;
    }
    try {
      if (!this.pending) this.#open()?.channel.shutdownOutput();
      process.nextTick(callback);
    } catch (exception) {
      callback(toNodeError(exception, "shutdown"));
    }
  }

  override _destroy(error: Error | null, callback: Callback): void {
    // The stream's constructor calls this for an aborted signal, before the fields exist.
    if (#idle in this) this.#release();
    callback(error);
    // Like libuv's close callback, after the ticks that destroying has queued.
    setImmediate(() => this.emit("close", Boolean(error)));
  }

  #release(): void {
    this.connecting = false;
    this.#connector?.cancel();
    this.#connection?.close();
    this.#idle.close();
    this.#transport?.channel.close();
    if (this.#onDestroy) process.nextTick(this.#onDestroy);
  }

  /** A closed `net.Socket` can connect again. */
  #revive(): void {
    (this as unknown as { _undestroy(): void })._undestroy();
    this.#connection = undefined;
    this.#waitingBytes = 0;
  }

  /** Only an HTTP server's writes are few and orderly enough to wait for a batch unnoticed. */
  #writeMayWait(): boolean {
    return Boolean(this.server && this._httpMessage) && !this.#channelShown;
  }

  #open(): Transport | undefined {
    return this.#transport?.channel.isOpen() ? this.#transport : undefined;
  }

  #attach(channel: StreamChannel): Transport {
    const transport = this.#transport = new Transport(channel);
    for (const [option, value] of this.#settings) applySetting(transport, option, value);
    return transport;
  }

  #configure(settings: Setting[]): this {
    for (const [option, value] of settings) {
      // HTTP agents set the same values again for each request.
      if (this.#settings.get(option) === value) continue;
      this.#settings.set(option, value);
      if (this.#transport) applySetting(this.#transport, option, value);
    }
    return this;
  }

  #writeOnceConnected(chunks: Chunk[], callback: Callback): void {
    const onConnect = (): void => this.off("close", onClose)._writev(chunks, callback);
    const onClose = (): void => {
      this.off("connect", onConnect);
      callback(
        codedError("ERR_SOCKET_CLOSED_BEFORE_CONNECTION", "Socket closed before the connection was established"),
      );
    };
    this.#waitingBytes = lengthOf(chunks);
    this.once("connect", onConnect).once("close", onClose);
  }

  #awaitConnection(transport: Transport): void {
    this.connecting = true;
    transport.finishConnect()
      .then(() => this.#finishConnect(), (exception) => this.#finishConnect(toNodeError(exception, "connect")))
      .catch(throwUncaught);
  }

  #finishConnect(error?: Error): void {
    if (!this.connecting) return;
    this.#connector?.cancel();
    if (error) {
      this.destroy(error);
      return;
    }
    this.connecting = false;
    this.#establish();
    this.#idle.touch();
    this.emit("connect");
    this.emit("ready");
    if (!this.isPaused()) this.read(0);
  }

  #establish(): void {
    const incoming = this.#onread ? new CallbackIncoming(this, this.#onread) : new StreamIncoming(this);
    this.#connection = new Connection(this, this.#transport!, incoming, this.#idle);
    this.#connection.setReferenced(this.#referenced);
  }
}

function socketClosed(): Error {
  return codedError("ERR_SOCKET_CLOSED", "Socket is closed");
}
