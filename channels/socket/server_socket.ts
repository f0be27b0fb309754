import type { InetAddress } from "../net/inet_address.ts";
import { asBlockingSocket, asSocket, deadlineAfter, SocketAdaptor } from "../net/socket_adaptor.ts";
import type { SocketAddressLike } from "../net/socket_address.ts";
import { ensureBlocking } from "../io/channel_streams.ts";
import type { NativeServerSocketChannel } from "./native_server_socket_channel.ts";
import type { ServerSocketChannel } from "./server_socket_channel.ts";
import type { Socket } from "./socket.ts";

/** A `ServerSocketChannel` as `java.net.ServerSocket`. */
export class ServerSocket extends SocketAdaptor<ServerSocketChannel> {
  /** Binds and listens; null picks a port. */
  bind(local: SocketAddressLike | null, backlog = 0): void {
    asSocket(() => this.getChannel().bind(local, backlog));
  }

  /** The local IP address, or null while unbound. */
  getInetAddress(): InetAddress | null {
    return this.getLocalSocketAddress()?.getAddress() ?? null;
  }

  /** Does nothing, as in Java. */
  setPerformancePreferences(_connectionTime: number, _latency: number, _bandwidth: number): void {}

  /** The next connection, within the timeout. The channel must be in blocking mode. */
  accept(): Socket {
    const deadline = deadlineAfter(this.getSoTimeout());
    if (this.isBound()) ensureBlocking(this.getChannel());
    return asBlockingSocket(() => (this.getChannel() as NativeServerSocketChannel).accept(deadline))!.socket();
  }
}
