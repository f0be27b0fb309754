/**
 * A plain stream over a channel, for where the runtime's socket cannot do the I/O: an older runtime, or a channel with
 * no descriptor that node:net could use. It is not a `net.Socket`, because node:tls expects that to have a handle.
 */
import { Buffer } from "node:buffer";
import type { AddressInfo, Socket, SocketConstructorOpts } from "node:net";
import process from "node:process";
import { Duplex } from "node:stream";
import { clearTimeout, setImmediate, setTimeout } from "node:timers";
import { ClosedChannelException } from "../../spi/exceptions/mod.ts";
import { checkTimeout, MAX_INT } from "../../spi/support/arguments.ts";
import { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { readChunk } from "../async/chunks.ts";
import type { ByteBuffer } from "../buffer/byte_buffer.ts";
import { setKeepsAlive } from "../loop/registration.ts";
import { ExtendedSocketOptions } from "../net/extended_socket_options.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { StandardSocketOptions } from "../net/standard_socket_options.ts";
import { CHUNK_SIZE } from "../select/transfers.ts";
import { addressInfo, checkPort } from "./addresses.ts";
import type { ConnectOptions } from "./connect_options.ts";
import { codedError, invalidType, toNodeError } from "./errors.ts";
import { needsNewerRuntime } from "./features.ts";
import { isAwaitedForHandle, revive } from "./internals.ts";
import { nativeSocketOf, selectableOf, type StreamChannel, trySetOption } from "./stream_channel.ts";

type Callback = (error?: Error | null) => void;

export class ChannelSocket extends Duplex {
  connecting = false;
  bytesRead = 0;
  bytesWritten = 0;
  timeout: number | undefined;
  /** The channel while it is connected. */
  #channel: StreamChannel | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(options: SocketConstructorOpts) {
    super({ ...options, allowHalfOpen: Boolean(options.allowHalfOpen), objectMode: false, emitClose: false });
  }

  get pending(): boolean {
    return !this.#channel;
  }

  get readyState(): string {
    if (this.connecting) return "opening";
    if (this.readable) return this.writable ? "open" : "readOnly";
    return this.writable ? "writeOnly" : "closed";
  }

  beginConnecting({ path, port }: ConnectOptions): void {
    if (!path) checkPort(port);
    else if (typeof path !== "string") throw invalidType("options.path", "a string", path);
    if (this.destroyed) revive(this);
    this.connecting = true;
  }

  finishConnecting(channel: StreamChannel): void {
    if (isAwaitedForHandle(this)) return void this.destroy(needsNewerRuntime("node:http"));
    const ipv6 = nativeSocketOf(channel)?.ipv6 ?? false;
    for (
      const [side, address] of [["local", channel.getLocalAddress()], ["remote", channel.getRemoteAddress()]] as const
    ) {
      const info = addressInfo(address, ipv6);
      Object.assign(this, {
        [`${side}Address`]: info?.address,
        [`${side}Family`]: info?.family,
        [`${side}Port`]: info?.port,
      });
    }
    this.#channel = channel;
    this.connecting = false;
    this.bytesRead = this.bytesWritten = 0;
    this.#timer?.refresh();
    this.emit("connect");
    this.emit("ready");
    process.nextTick(() => this.isPaused() || this.read(0));
  }

  address(): Partial<AddressInfo> {
    const { localAddress: address, localFamily: family, localPort: port } = this as unknown as Socket;
    return address && this.#channel ? { address, family, port } : {};
  }

  setTimeout(milliseconds: number, listener?: () => void): this {
    const delay = Math.min(checkTimeout(milliseconds), MAX_INT);
    this.timeout = milliseconds;
    clearTimeout(this.#timer);
    this.#timer = delay === 0 || this.destroyed ? undefined : setTimeout(() => this.emit("timeout"), delay).unref();
    if (!listener) return this;
    return delay === 0 ? this.off("timeout", listener) : this.once("timeout", listener);
  }

  setNoDelay(enable: boolean = true): this {
    return this.#setOption(StandardSocketOptions.TCP_NODELAY, Boolean(enable));
  }

  setKeepAlive(enable: boolean = false, initialDelay: number = 0): this {
    if (enable && initialDelay >= 1000) this.#setOption(ExtendedSocketOptions.TCP_KEEPIDLE, initialDelay / 1000 | 0);
    return this.#setOption(StandardSocketOptions.SO_KEEPALIVE, Boolean(enable));
  }

  ref(): this {
    return this.#onceConnected((channel) => setKeepsAlive(channel, true));
  }

  unref(): this {
    return this.#onceConnected((channel) => setKeepsAlive(channel, false));
  }

  resetAndDestroy(): this {
    return this.#setOption(StandardSocketOptions.SO_LINGER, 0).#onceConnected(() => this.destroy());
  }

  destroySoon(): void {
    if (this.writableFinished) this.destroy();
    else this.end().once("finish", () => this.destroy());
  }

  override _read(): void {
    this.#onceConnected((channel) => {
      const readInto = (target: ByteBuffer) =>
        channel instanceof AsynchronousSocketChannel ? channel.read(target) : channel.readAsync(target);
      const read = async () => await readChunk(channel, CHUNK_SIZE, {}, readInto);
      read().then((chunk) => process.nextTick(() => this.#received(chunk)), (exception) => {
        if (channel !== this.#channel) return;
        this.destroy(exception instanceof ClosedChannelException ? undefined : toNodeError(exception, "read"));
      });
    });
  }

  override _write(chunk: Uint8Array, encoding: string, callback: Callback): void {
    const channel = this.#channel;
    if (!channel && !this.connecting) return callback(codedError("ERR_SOCKET_CLOSED", "Socket is closed"));
    if (!channel) {
      const retry = (): void => this.off("connect", retry).off("close", retry)._write(chunk, encoding, callback);
      return void this.on("connect", retry).prependListener("close", retry);
    }
    this.bytesWritten += chunk.length;
    this.#timer?.refresh();
    let sent;
    try {
      // What the kernel takes at once survives a `destroy` or an exit in the same tick, as it does in Node.
      sent = selectableOf(channel)?.write(chunk) ?? 0;
    } catch (exception) {
      return callback(toNodeError(exception, "write"));
    }
    if (sent === chunk.length) return callback();
    this.#send(channel, chunk.subarray(sent))
      .then(() => process.nextTick(callback), (error) => process.nextTick(callback, toNodeError(error, "write")));
  }

  override _final(callback: Callback): void {
    this.#onceConnected((channel) => {
      try {
        channel.shutdownOutput();
        process.nextTick(callback);
      } catch (exception) {
        callback(toNodeError(exception, "shutdown"));
      }
    });
  }

  override _destroy(error: Error | null, callback: Callback): void {
    clearTimeout(this.#timer);
    this.#timer = this.#channel = undefined;
    this.connecting = false;
    callback(error);
    setImmediate(() => this.emit("close", Boolean(error)));
  }

  #received(chunk: Uint8Array | null): void {
    if (this.destroyed) return;
    this.#timer?.refresh();
    this.bytesRead += chunk?.length ?? 0;
    this.push(chunk && Buffer.from(chunk.buffer));
    // Lets 'end' come although nobody reads.
    if (!chunk) this.read(0);
  }

  async #send(channel: StreamChannel, rest: Uint8Array): Promise<void> {
    while (rest.length > 0) {
      const count =
        await (channel instanceof AsynchronousSocketChannel ? channel.write(rest) : channel.writeAsync(rest));
      rest = rest.subarray(count);
      this.#timer?.refresh();
    }
  }

  #setOption<Value>(option: SocketOption<Value>, value: Value): this {
    return this.#onceConnected((channel) => trySetOption(channel, option, value));
  }

  #onceConnected(action: (channel: StreamChannel) => void): this {
    if (this.#channel) action(this.#channel);
    else this.once("connect", () => this.#onceConnected(action));
    return this;
  }
}
