/** Makes a socket for a channel: the runtime's own, which gets the descriptor once that is connected. */
import net, { type OnReadOpts, type Socket, type SocketConstructorOpts } from "node:net";
import process from "node:process";
import { host as platform } from "../../ffi/abi/host.ts";
import { E } from "../../ffi/abi/mod.ts";
import { duplicate } from "../../ffi/descriptor.ts";
import { READABLE, WRITABLE } from "../../ffi/poller/types.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { ReadPendingException, WritePendingException } from "../../spi/exceptions/mod.ts";
import { wrongArgument } from "../../spi/support/arguments.ts";
import { systemError } from "../../spi/support/system_error.ts";
import type { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { hasPending } from "../loop/registration.ts";
import { SocketChannel } from "../socket/socket_channel.ts";
import { checkPort, isPath } from "./addresses.ts";
import { ChannelSocket } from "./channel_socket.ts";
import { type ConnectOptions, connectSocket } from "./connector.ts";
import { codedError, errnoError, invalidType, toNodeError } from "./errors.ts";
import { takesDescriptors } from "./features.ts";
import { beginConnecting, finishConnecting } from "./internals.ts";
import { closeWithHandle, ensureUnpaired, exposeChannel, pair, releaseUnseen, showChannel } from "./pairing.ts";
import {
  canHandOver,
  isConnected,
  isStreamChannel,
  nativeSocketOf,
  selectableOf,
  type StreamChannel,
  whenConnected,
} from "./stream_channel.ts";

/** A `net.Socket`, with its channel. */
export interface NodeSocket<Channel = AsynchronousSocketChannel | SocketChannel> extends Socket {
  /**
   * The channel, for its options and its descriptor: reading and writing it are the socket's business. When `connect`
   * is given a host name, there is none until the first 'connectionAttempt', and each attempt has its own.
   */
  readonly channel: Channel;
}

/** What `new net.Socket` takes, as far as it has a meaning over a channel. */
export interface SocketOptions extends Omit<SocketConstructorOpts, "fd"> {
  /** How much the stream buffers in each direction before it pushes back. */
  highWaterMark?: number;
}

/** Deno's types leave these out of the constructor's options. */
interface TcpSettings {
  noDelay?: boolean;
  keepAlive?: boolean;
  keepAliveInitialDelay?: number;
  typeOfService?: number;
}

type TypeOfService = { setTypeOfService(value: number): void };

/**
 * Makes a `net.Socket` of a channel, which it then owns. A selectable channel becomes non-blocking. If the channel is
 * not connected yet, the socket's `connect` connects it.
 *
 * @throws {ClosedChannelException} If the channel is closed.
 * @throws {IllegalStateException} If the channel has a socket already, or a read or a write is pending.
 *
 * @example
 * ```ts
 * import { text } from "node:stream/consumers";
 * import { SocketChannel } from "@nio/channels";
 * import { toNodeSocket } from "@nio/channels/node";
 *
 * const [left, right] = SocketChannel.openPair();
 * toNodeSocket(left).end("hello");
 * console.log(await text(toNodeSocket(right))); // hello
 * ```
 */
export function toNodeSocket<Channel extends AsynchronousSocketChannel | SocketChannel>(
  channel: Channel,
  options: SocketOptions = {},
): NodeSocket<Channel> {
  return socketOver(checkFreeChannel(channel), options, true) as NodeSocket<Channel>;
}

/** Unless the program has `seen` the channel, the socket takes its descriptor and needs no second one. */
export function socketOver(channel: StreamChannel, options: SocketOptions, seen: boolean, paused = false): Socket {
  const connected = isConnected(channel);
  if (channel instanceof SocketChannel) channel.configureBlocking(false);
  const socket = createSocket(options, canHandOver(channel));
  pair(socket, channel);
  if (seen) showChannel(socket);
  if (paused) socket.pause();
  const pending = selectableOf(channel)?.isConnectionPending();
  if (socket.destroyed || !(connected || pending)) return socket;
  begin(socket, nativeSocketOf(channel)?.unix ? { path: "unix" } : { port: 0 });
  if (connected) finish(socket, channel, true);
  else {
    whenConnected(selectableOf(channel)!).then(
      () => process.nextTick(finish, socket, channel),
      (exception) => socket.destroy(toNodeError(exception, "connect")),
    );
  }
  return socket;
}

/** Throws unless a socket can have the channel to itself. */
export function checkFreeChannel(channel: unknown): StreamChannel {
  if (!isStreamChannel(channel)) {
    throw wrongArgument(channel, "channel", "an AsynchronousSocketChannel or a SocketChannel");
  }
  ensureOpen(channel);
  ensureUnpaired(channel);
  if (!isConnected(channel)) return channel;
  if (hasPending(channel, READABLE)) throw new ReadPendingException("a read of the channel is still pending");
  if (hasPending(channel, WRITABLE)) throw new WritePendingException("a write of the channel is still pending");
  return channel;
}

/** An unconnected socket whose `connect` goes through a channel. `native` says whether that will have a descriptor. */
export function createSocket(options: SocketOptions & TcpSettings, native: boolean): Socket {
  const isPlain = !(native && takesDescriptors());
  // Bun 1.4 ignores `onread` on a socket that is given a descriptor.
  const onread = isPlain || platform.runtime === "bun" ? options.onread : undefined;
  const socket = isPlain
    ? new ChannelSocket(options) as unknown as Socket
    : new net.Socket({ ...options, fd: undefined, ...onread && { onread: undefined } });
  exposeChannel(socket).connect = connect;
  if (onread) emulateOnRead(socket, onread);
  if (options.noDelay) socket.setNoDelay();
  if (options.keepAlive) socket.setKeepAlive(true, options.keepAliveInitialDelay);
  if (options.typeOfService !== undefined) (socket as Socket & TypeOfService).setTypeOfService(options.typeOfService);
  return socket;
}

/** Takes `(options)`, `(path)` or `(port, host?)`, each with an optional listener last. */
export function parseArguments(parameters: unknown[]): [options: ConnectOptions, listener?: () => void] {
  const [first, second] = parameters;
  const last = parameters.at(-1);
  const listener = typeof last === "function" ? last as () => void : undefined;
  if (typeof first === "object" && first !== null) return [first, listener];
  if (isPath(first)) return [{ path: first }, listener];
  return [{ port: first as number, host: typeof second === "string" ? second : undefined }, listener];
}

/** The `onread` option, for a stream that lacks it. */
export function emulateOnRead(stream: Socket, { buffer, callback }: OnReadOpts): void {
  const deliver = (chunk: Uint8Array): void => {
    for (let start = 0; start < chunk.length;) {
      const target = typeof buffer === "function" ? buffer() : buffer;
      if (!(target?.length > 0)) return void stream.destroy(errnoError("ENOBUFS", E.ENOBUFS, "read"));
      const part = chunk.subarray(start, start += target.length);
      target.set(part);
      if (callback.call(stream, part.length, target) === false) stream.pause();
      if (stream.isPaused()) return stream.unshift(chunk.subarray(start));
    }
  };
  const { emit } = stream;
  // The listener makes the stream flow, but the program's own must hear no 'data'.
  stream.on("data", () => {}).emit = (event: string, ...details: unknown[]) =>
    event === "data" ? (deliver(details[0] as Uint8Array), true) : Reflect.apply(emit, stream, [event, ...details]);
}

function connect(this: Socket, ...parameters: unknown[]): Socket {
  const [options, listener] = parseArguments(parameters);
  if (this.connecting) return this.destroy(errnoError("EALREADY", E.EALREADY, "connect"));
  if (!this.pending && !this.destroyed) return this.destroy(errnoError("EISCONN", E.EISCONN, "connect"));
  if (this.destroyed && options.signal?.aborted) return this;
  const { host, port, path, lookup } = options;
  if (path && typeof path !== "string" && this instanceof ChannelSocket) {
    throw invalidType("options.path", "a string", path);
  }
  // The C library would look up only what comes before the NUL.
  if (typeof host === "string" && host.includes("\0")) {
    throw codedError("ERR_INVALID_ARG_VALUE", "options.host must be a string without null bytes", TypeError);
  }
  if (lookup != null && typeof lookup !== "function") throw invalidType("options.lookup", "a function", lookup);
  if (this instanceof ChannelSocket && !path) checkPort(port);
  begin(this, options);
  if (listener) this.once("connect", listener);
  connectSocket(this, options, (channel) => finish(this, channel));
  return this;
}

function begin(socket: Socket, options: ConnectOptions): void {
  if (socket instanceof ChannelSocket) socket.beginConnecting();
  else beginConnecting(socket, options);
}

function finish(socket: Socket, channel: StreamChannel, atOnce = false): void {
  if (!channel.isOpen()) return void socket.destroy();
  if (socket instanceof ChannelSocket) return socket.finishConnecting(channel);
  if (releaseUnseen(socket)) return finishConnecting(socket, channel.detach(), atOnce);
  const fd = duplicate(channel.fd());
  if (fd < 0) return void socket.destroy(toNodeError(systemError(fd, "fcntl"), "connect"));
  closeWithHandle(socket, channel);
  finishConnecting(socket, fd, atOnce);
}
