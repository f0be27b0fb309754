/** Checks on a channel that a transfer or a stream is given, which may be a user's own. */
import { refuseOtherCopy, wrongArgument } from "../../spi/support/arguments.ts";
import { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { DatagramChannel } from "../datagram/datagram_channel.ts";
import { SocketChannel } from "../socket/socket_channel.ts";
import { WebStreamChannel } from "../async/web_stream_channel.ts";
import { AsynchronousFileChannel } from "./asynchronous_file_channel.ts";

export function checkChannel<Kind>(channel: Kind, method: "read" | "write", name = "channel"): Kind {
  refuseOtherCopy(channel, name);
  if (typeof (channel as Record<string, unknown>)?.[method] === "function") return channel;
  throw wrongArgument(channel, name, `a channel that can ${method}`);
}

/** Marks an asynchronous channel class that this folder cannot import. */
export const ASYNCHRONOUS: unique symbol = Symbol("asynchronous");

export function isAsynchronous(channel: unknown): boolean {
  return channel instanceof AsynchronousSocketChannel || channel instanceof AsynchronousFileChannel ||
    channel instanceof WebStreamChannel || ASYNCHRONOUS in Object(channel);
}

export function isUnconnected(channel: unknown): boolean {
  return (channel instanceof SocketChannel || channel instanceof DatagramChannel) && !channel.isConnected();
}
