import type { ClientRequestArgs } from "node:http";
import net, { type NetConnectOpts, type OnReadOpts, type Socket } from "node:net";
import tls, { type ConnectionOptions, type TLSSocket } from "node:tls";
import { AsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import type { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { NativeAsynchronousChannelProvider } from "../async/native_provider.ts";
import { ensureTls } from "./features.ts";
import { parseArguments } from "./connect_options.ts";
import { limitReadAhead } from "./internals.ts";
import { createSocket, emulateOnRead, type NodeSocket } from "./node_socket.ts";
import { exposeChannel } from "./pairing.ts";

/** A `tls.TLSSocket`, with the channel of the connection beneath it. */
export interface NodeTlsSocket<Channel = AsynchronousSocketChannel> extends TLSSocket {
  /** The channel, for its options and its descriptor. See {@linkcode NodeSocket.channel}. */
  readonly channel: Channel;
}

/** Taken now, because a program may replace them with ours. */
const { connect: connectOwn } = net;
const { connect: startTls } = tls;

const CONNECT_EVENTS = ["lookup", "connectionAttempt", "connectionAttemptFailed", "connectionAttemptTimeout", "ready"];

/**
 * `net.connect` over an asynchronous channel. A failure to connect is the socket's 'error' event.
 *
 * @example
 * ```ts
 * import { once } from "node:events";
 * import { AsynchronousServerSocketChannel, ExtendedSocketOptions } from "@nio/channels";
 * import { connect } from "@nio/channels/node";
 *
 * using server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * const socket = connect({ host: "127.0.0.1", port: server.getLocalAddress()!.port });
 * await once(socket, "connect");
 * socket.channel.setOption(ExtendedSocketOptions.TCP_KEEPCOUNT, 3);
 * socket.destroy();
 * ```
 */
export function connect(options: NetConnectOpts, listener?: () => void): NodeSocket<AsynchronousSocketChannel>;
/** As the `createConnection` of an HTTP request or agent. The listener is called with no arguments. */
export function connect(
  options: ClientRequestArgs,
  listener?: (...parameters: never[]) => void,
): NodeSocket<AsynchronousSocketChannel>;
/** Connects to a port, by default of localhost. */
export function connect(port: number, host?: string, listener?: () => void): NodeSocket<AsynchronousSocketChannel>;
/** Connects to a port of localhost, or to the path of a Unix socket. */
export function connect(portOrPath: number | string, listener?: () => void): NodeSocket<AsynchronousSocketChannel>;
export function connect(...parameters: unknown[]): NodeSocket<AsynchronousSocketChannel> {
  const [options, listener] = parseArguments(parameters);
  // With a descriptor of the caller's, there is nothing to open.
  if ("fd" in options && options.fd !== undefined) {
    return exposeChannel(connectOwn(options as NetConnectOpts, listener)) as NodeSocket<AsynchronousSocketChannel>;
  }
  const socket = createSocket(
    options,
    AsynchronousChannelProvider.provider() instanceof NativeAsynchronousChannelProvider,
  );
  try {
    if (options.timeout) socket.setTimeout(options.timeout);
    return socket.connect(options as NetConnectOpts, listener) as NodeSocket<AsynchronousSocketChannel>;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

/**
 * `tls.connect` over {@linkcode connect}. The certificate and the host name are verified as `tls.connect` does it.
 *
 * @example
 * ```ts
 * import https from "node:https";
 * import { connectTls } from "@nio/channels/node";
 *
 * const agent = new https.Agent({ keepAlive: true });
 * agent.createConnection = connectTls;
 * ```
 */
export function connectTls(options: ConnectionOptions, listener?: () => void): NodeTlsSocket;
/** As the `createConnection` of an HTTPS request or agent. The listener is called with no arguments. */
export function connectTls(options: ClientRequestArgs, listener?: (...parameters: never[]) => void): NodeTlsSocket;
/** Connects to a port, by default of localhost. */
export function connectTls(
  port: number,
  host?: string,
  options?: ConnectionOptions,
  listener?: () => void,
): NodeTlsSocket;
/** Connects to a port of localhost, or to the path of a Unix socket. */
export function connectTls(
  portOrPath: number | string,
  options?: ConnectionOptions,
  listener?: () => void,
): NodeTlsSocket;
export function connectTls(...parameters: unknown[]): NodeTlsSocket {
  const [address, listener] = parseArguments(parameters);
  const options: ConnectionOptions & { signal?: AbortSignal; onread?: OnReadOpts } = {
    ...address,
    ...parameters.slice(1, 3).find((parameter) => typeof parameter === "object"),
  };
  ensureTls();
  const { signal: _signal, timeout, onread, ...plain } = options;
  const inner = options.socket ?? connect(plain);
  let socket: TLSSocket;
  try {
    socket = startTls({ ...options, socket: inner }, listener);
  } catch (error) {
    if (!options.socket) inner.destroy();
    throw error;
  }
  exposeChannel(socket, inner).prependOnceListener("secure", () => limitReadAhead(socket));
  if (options.socket) return socket as NodeTlsSocket;
  // A failed connect must destroy the TLS socket first, which then destroys the inner one. In the other order, Node emits
  // 'close' on a TLS socket that is half torn down, and a listener can crash the process.
  const { destroy } = inner;
  inner.destroy = (error) => error && !socket.destroyed ? (socket.destroy(error), inner) : destroy.call(inner);
  socket.prependOnceListener("close", () => inner.destroy());
  // `tls.connect` does what follows only for a connection that it has made itself.
  for (const event of CONNECT_EVENTS) inner.on(event, (...details) => socket.emit(event, ...details));
  const { setKeepAlive } = socket;
  socket.setKeepAlive = (...settings: unknown[]) => {
    if (socket.connecting) Reflect.apply((inner as Socket).setKeepAlive, inner, settings);
    else Reflect.apply(setKeepAlive, socket, settings);
    return socket;
  };
  if (timeout) socket.setTimeout(timeout);
  if (onread) emulateOnRead(socket, onread);
  return socket as NodeTlsSocket;
}
