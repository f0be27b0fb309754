import type { CompletionHandler, WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { AsynchronousChannelGroup } from "../../spi/asynchronous_channel_group.ts";
import { AsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import { ClosedChannelException, IOException } from "../../spi/exceptions/mod.ts";
import { pause } from "../loop/operation.ts";
import type { InetFamily, ProtocolFamily } from "../net/protocol_family.ts";
import type { SocketAddressLike } from "../net/socket_address.ts";
import { AsynchronousNetworkChannel, openArguments, providerOf } from "./asynchronous_network_channel.ts";
import type { AsynchronousSocketChannel } from "./asynchronous_socket_channel.ts";

/** Shortages, and a firewall's refusal. `accept` itself skips the errors that belong to one connection. */
const PASSING_ERRORS: unknown[] = ["EMFILE", "ENFILE", "ENOBUFS", "ENOMEM", "ENOSPC", "ENOSR", "EPERM", "EACCES"];
const LONGEST_REST_MS = 100;

/**
 * Accepts TCP or Unix domain connections while the event loop runs.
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
export abstract class AsynchronousServerSocketChannel<Family extends ProtocolFamily = ProtocolFamily>
  extends AsynchronousNetworkChannel<Family> {
  /**
   * Opens an unbound channel for IPv4 and IPv6, in the default group unless one is given.
   *
   * @throws {ShutdownChannelGroupException} If the group has been shut down.
   * @throws {IOException} If the system has no socket to give.
   */
  static open<Family extends InetFamily = InetFamily>(
    group?: AsynchronousChannelGroup | null,
  ): AsynchronousServerSocketChannel<Family>;
  /**
   * Opens an unbound channel of one family, which may be `StandardProtocolFamily.UNIX`.
   *
   * @throws {ShutdownChannelGroupException} If the group has been shut down.
   * @throws {IOException} If the system has no socket to give.
   */
  static open<Family extends ProtocolFamily>(
    family: Family,
    group?: AsynchronousChannelGroup | null,
  ): AsynchronousServerSocketChannel<Family>;
  static open(
    first: ProtocolFamily | AsynchronousChannelGroup | null = null,
    second: AsynchronousChannelGroup | null = null,
  ): AsynchronousServerSocketChannel {
    const [group, family] = openArguments(first, second);
    return providerOf(group).openAsynchronousServerSocketChannel(group, family);
  }

  /**
   * Takes ownership of a listening or unbound stream socket.
   *
   * @throws {ShutdownChannelGroupException} If the group has been shut down.
   * @throws {IOException} If `fd` is not open.
   */
  static adopt(fd: number, group: AsynchronousChannelGroup | null = null): AsynchronousServerSocketChannel {
    return AsynchronousChannelProvider.system().adoptAsynchronousServerSocketChannel(fd, group);
  }

  /**
   * Binds the channel and listens. With null, the system chooses the address.
   *
   * @throws {AlreadyBoundException} If the channel is bound already.
   * @throws {IOException} If the channel is closed, or the address is in use or not this host's.
   */
  abstract bind(local: SocketAddressLike | null, backlog?: number): this;

  /**
   * Resolves to the next connection, which joins this channel's group. One accept may be pending at a time.
   *
   * @throws {NotYetBoundException} If the channel is not bound.
   * @throws {AcceptPendingException} If another accept is pending.
   */
  abstract accept(options?: WaitOptions): Promise<AsynchronousSocketChannel<Family>>;
  /** Accepts likewise, and tells `handler`. */
  abstract accept<A>(attachment: A, handler: CompletionHandler<AsynchronousSocketChannel<Family>, A>): void;

  /**
   * Yields connections until the channel is closed. Leaving the loop does not close it. After an error that passes,
   * such as `EMFILE`, it rests and tries again.
   *
   * @throws {NotYetBoundException} If the channel is not bound.
   * @throws {IOException} For an error that does not pass.
   */
  async *[Symbol.asyncIterator](): AsyncGenerator<AsynchronousSocketChannel<Family>, void, undefined> {
    for (let failures = 0;;) {
      let socket;
      try {
        socket = await this.accept();
      } catch (error) {
        if (error instanceof ClosedChannelException) return;
        if (!(error instanceof IOException && PASSING_ERRORS.includes(error.code))) throw error;
        await pause(this, Math.min(2 ** failures++, LONGEST_REST_MS));
        continue;
      }
      failures = 0;
      yield socket;
    }
  }
}
