import type { AbortOptions, CompletionHandler } from "../../spi/asynchronous_channel.ts";
import type { AsynchronousChannelGroup } from "../../spi/asynchronous_channel_group.ts";
import { AsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import { ClosedChannelException } from "../../spi/exceptions/mod.ts";
import type { SocketAddressLike } from "../net/socket_address.ts";
import { AsynchronousNetworkChannel, providerOf } from "./asynchronous_network_channel.ts";
import type { AsynchronousSocketChannel } from "./asynchronous_socket_channel.ts";

/**
 * Accepts TCP connections while the event loop runs.
 *
 * @example
 * ```ts
 * import { AsynchronousServerSocketChannel, SocketChannel } from "@nio/channels";
 *
 * using server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * using client = SocketChannel.open(server.getLocalAddress()!);
 * for await (const socket of server) {
 *   console.log(socket.getRemoteAddress());
 *   socket.close();
 *   server.close();
 * }
 * ```
 */
export abstract class AsynchronousServerSocketChannel extends AsynchronousNetworkChannel {
  /** Opens an unbound channel, in the default group unless one is given. */
  static open(group: AsynchronousChannelGroup | null = null): AsynchronousServerSocketChannel {
    return providerOf(group).openAsynchronousServerSocketChannel(group);
  }

  /** Takes ownership of a listening or unbound stream socket. */
  static adopt(fd: number, group: AsynchronousChannelGroup | null = null): AsynchronousServerSocketChannel {
    return AsynchronousChannelProvider.system().adoptAsynchronousServerSocketChannel(fd, group);
  }

  /** Binds the channel and listens. With null, the system chooses the address. */
  abstract bind(local: SocketAddressLike | null, backlog?: number): this;

  /** Resolves to the next connection, which joins this channel's group. One accept may be pending at a time. */
  abstract accept(options?: AbortOptions): Promise<AsynchronousSocketChannel>;
  /** Accepts likewise, and tells `handler`. */
  abstract accept<A>(attachment: A, handler: CompletionHandler<AsynchronousSocketChannel, A>): void;

  /** Yields connections until the channel is closed. Leaving the loop does not close it. */
  async *[Symbol.asyncIterator](): AsyncGenerator<AsynchronousSocketChannel, void, undefined> {
    for (;;) {
      let socket;
      try {
        socket = await this.accept();
      } catch (error) {
        if (error instanceof ClosedChannelException) return;
        throw error;
      }
      yield socket;
    }
  }
}
