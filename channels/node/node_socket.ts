/** Makes a socket for a channel: the runtime's own, which gets the descriptor once that is connected. */
import net, { type OnReadOpts, type Socket, type SocketConstructorOpts } from "node:net";
import process from "node:process";
import { addAbortSignal } from "node:stream";
import { host } from "../../ffi/abi/host.ts";
import { E } from "../../ffi/abi/mod.ts";
import { READABLE, WRITABLE } from "../../ffi/poller/types.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { ReadPendingException, WritePendingException } from "../../spi/exceptions/mod.ts";
import { wrongArgument } from "../../spi/support/arguments.ts";
import { systemError } from "../../spi/support/system_error.ts";
import type { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { hasPending } from "../loop/registration.ts";
import { SocketChannel } from "../socket/socket_channel.ts";
import { ChannelSocket } from "./channel_socket.ts";
import { checkConnectOptions, type ConnectOptions, parseArguments } from "./connect_options.ts";
import { connectSocket } from "./connector.ts";
import { errnoError, toNodeError } from "./errors.ts";
import { takesDescriptors } from "./features.ts";
import { beginConnecting, finishConnecting } from "./internals.ts";
import { descriptorFor, ensureUnpaired, exposeChannel, pair, type Paired } from "./pairing.ts";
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
  /** Turns Nagle's algorithm off. */
  noDelay?: boolean | undefined;
  /** Turns keep-alive probes on. */
  keepAlive?: boolean | undefined;
  /** The idle milliseconds before the first probe. */
  keepAliveInitialDelay?: number | undefined;
  /** The value of `IP_TOS`. */
  typeOfService?: number | undefined;
}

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

/** `seen` says that the program holds the channel. If it does not, the socket takes the channel's own descriptor. */
export function socketOver(channel: StreamChannel, options: SocketOptions, seen: boolean, paused = false): Socket {
  const connected = isConnected(channel);
  if (channel instanceof SocketChannel) channel.configureBlocking(false);
  const socket = createSocket(options, canHandOver(channel));
  pair(socket, channel, seen);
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
export function createSocket(options: SocketOptions, native: boolean): Socket {
  const isPlain = !(native && takesDescriptors());
  // Bun 1.4 ignores `onread` on a socket that is given a descriptor.
  const onread = isPlain || host.runtime === "bun" ? options.onread : undefined;
  const settings = { ...options, fd: undefined, signal: undefined, onread: onread ? undefined : options.onread };
  const socket = isPlain ? new ChannelSocket(settings) as unknown as Socket : new net.Socket(settings);
  // Node's constructor would bring back to life a socket whose signal is aborted already.
  if (options.signal) addAbortSignal(options.signal, socket);
  exposeChannel(socket).connect = connect;
  if (onread) emulateOnRead(socket, onread);
  if (isPlain && options.noDelay) socket.setNoDelay();
  if (isPlain && options.keepAlive) socket.setKeepAlive(true, options.keepAliveInitialDelay);
  if (options.typeOfService !== undefined) (socket as Paired).setTypeOfService(options.typeOfService);
  return socket;
}

/** The `onread` option, for a stream that lacks it. */
export function emulateOnRead(stream: Socket, { buffer, callback }: OnReadOpts): void {
  const nextBuffer = typeof buffer === "function" ? buffer : () => buffer;
  let target = nextBuffer();
  const deliver = (chunk: Uint8Array): void => {
    for (let start = 0; start < chunk.length;) {
      if (!(target?.length > 0)) return void stream.destroy(errnoError("ENOBUFS", E.ENOBUFS, "read"));
      const part = chunk.subarray(start, start += target.length);
      target.set(part);
      if (callback.call(stream, part.length, target) === false) stream.pause();
      target = nextBuffer();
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
  checkConnectOptions(options);
  begin(this, options);
  if (listener) this.once("connect", listener);
  connectSocket(this, options, (channel) => finish(this, channel));
  return this;
}

function begin(socket: Socket, options: ConnectOptions): void {
  if (socket instanceof ChannelSocket) socket.beginConnecting(options);
  else beginConnecting(socket, options);
}

function finish(socket: Socket, channel: StreamChannel, atOnce = false): void {
  if (!channel.isOpen()) return void socket.destroy();
  if (socket instanceof ChannelSocket) return socket.finishConnecting(channel);
  const fd = descriptorFor(socket);
  if (fd < 0) socket.destroy(toNodeError(systemError(fd, "fcntl"), "connect"));
  else finishConnecting(socket, fd, atOnce);
}
