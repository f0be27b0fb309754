import type { ClientRequestArgs } from "node:http";
import type { NetConnectOpts } from "node:net";
import type { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { parseConnectArguments } from "./connect_options.ts";
import { ChannelSocket } from "./channel_socket.ts";
import type { NodeSocket } from "./node_socket.ts";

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
  const [options, listener] = parseConnectArguments(parameters);
  const socket = new ChannelSocket(undefined, options);
  if (options.timeout) socket.setTimeout(options.timeout);
  return socket.connect(options, listener) as unknown as NodeSocket<AsynchronousSocketChannel>;
}
