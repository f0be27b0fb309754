import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import type { InetAddress } from "../net/inet_address.ts";
import { asBlockingSocket, asSocket, deadlineAfter, SocketAdaptor } from "../net/socket_adaptor.ts";
import type { SocketAddressLike } from "../net/socket_address.ts";
import { ensureBlocking } from "../io/channel_streams.ts";
import type { NativeServerSocketChannel } from "./native_server_socket_channel.ts";
import type { ServerSocketChannel } from "./server_socket_channel.ts";
import type { Socket } from "./socket.ts";
import { acceptUntil } from "./stream_socket.ts";

/**
 * A `ServerSocketChannel` as `java.net.ServerSocket`.
 *
 * @example
 * ```ts
 * import { ServerSocketChannel, SocketTimeoutException } from "@nio/channels";
 *
 * using server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 }).socket();
 * server.setSoTimeout(10);
 * try {
 *   server.accept().close();
 * } catch (error) {
 *   if (!(error instanceof SocketTimeoutException)) throw error;
 * }
 * ```
 */
export class ServerSocket extends SocketAdaptor<ServerSocketChannel> {
  /**
   * Binds and listens; null picks a port.
   *
   * @throws {SocketException} If the socket is closed or bound, or the address cannot be used.
   */
  bind(local: SocketAddressLike | null, backlog = 0): void {
    asSocket(() => this.getChannel().bind(local, backlog));
  }

  /** The local IP address, or null while unbound. */
  getInetAddress(): InetAddress | null {
    return this.getLocalSocketAddress()?.getAddress() ?? null;
  }

  /** Does nothing, as in Java. */
  setPerformancePreferences(_connectionTime: number, _latency: number, _bandwidth: number): void {}

  /**
   * The next connection, within the timeout. The channel must be in blocking mode.
   *
   * @throws {SocketTimeoutException} If the time runs out.
   * @throws {ClosedChannelException} If the channel is closed, before or meanwhile.
   * @throws {IllegalBlockingModeException} If the channel is non-blocking.
   */
  accept(): Socket {
    ensureOpen(this.getChannel());
    const deadline = deadlineAfter(this.getSoTimeout());
    if (this.isBound()) ensureBlocking(this.getChannel());
    return asBlockingSocket(() => (this.getChannel() as NativeServerSocketChannel)[acceptUntil](deadline))!.socket();
  }
}
