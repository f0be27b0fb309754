import type { Socket } from "node:net";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { wrongArgument } from "../../spi/support/arguments.ts";
import { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { SocketChannel } from "../socket/socket_channel.ts";
import { ChannelSocket } from "./channel_socket.ts";
import type { SocketOptions } from "./connect_options.ts";

/** A `net.Socket` to its users, with the channel beneath it. */
export interface NodeSocket<Channel = AsynchronousSocketChannel | SocketChannel> extends Socket {
  /**
   * The channel, for its options and its descriptor: reading and writing it are the socket's business. When `connect`
   * is given a host name, there is none until the first 'connectionAttempt', and each attempt has its own.
   */
  readonly channel: Channel;
}

/**
 * Makes a `net.Socket` of a channel, which it then owns. A selectable channel becomes non-blocking. If the channel is
 * not connected yet, the socket's `connect` connects it.
 *
 * @throws {ClosedChannelException} If the channel is closed.
 * @throws {IllegalStateException} If the channel has a socket already.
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
  if (!(channel instanceof AsynchronousSocketChannel || channel instanceof SocketChannel)) {
    throw wrongArgument(channel, "channel", "an AsynchronousSocketChannel or a SocketChannel");
  }
  ensureOpen(channel);
  const socket = new ChannelSocket(channel, options);
  if (!socket.pending) socket.read(0);
  return socket as unknown as NodeSocket<Channel>;
}
