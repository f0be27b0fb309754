/** The non-blocking attempts that both engines make. */
import { socketCalls } from "../../ffi/net/stream.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import { ByteStream } from "../descriptor/byte_stream.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";

/** Fails with a plain IOException, as Java's asynchronous channels do. */
export const socketBytes: ByteStream = new ByteStream(socketCalls);

/** Starts a connect, or goes on with the one under way. Returns whether it is done. */
export function tryConnect(socket: SocketChannel, address: SocketAddress): boolean {
  return (!socket.isConnectionPending() && socket.connect(address)) || socket.finishConnect();
}
