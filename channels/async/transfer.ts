/** The non-blocking attempts that both engines make. */
import { socketCalls } from "../../ffi/net/stream.ts";
import type { Bytes } from "../../spi/channel.ts";
import { bytesOf, remainingOf } from "../buffer/remaining.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import { ByteStream } from "../descriptor/byte_stream.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";

/** Fails with a plain IOException, as Java's asynchronous channels do. */
export const socketBytes: ByteStream = new ByteStream(socketCalls);

/** Starts a connect, or goes on with the one under way. Returns whether it is done. */
export function tryConnect(socket: SocketChannel, address: SocketAddress): boolean {
  return (!socket.isConnectionPending() && socket.connect(address)) || socket.finishConnect();
}

/** What one operation reads into or writes from. */
export type Buffers = Bytes | readonly Bytes[];

export const isList = Array.isArray as (buffers: Buffers) => buffers is readonly Bytes[];

/** Throws for a buffer whose memory is gone, which could otherwise pass for an empty one. */
export function remainingIn(buffers: Buffers): number {
  if (isList(buffers)) return buffers.reduce((sum, buffer) => sum + remainingIn(buffer), 0);
  bytesOf(buffers);
  return remainingOf(buffers);
}
