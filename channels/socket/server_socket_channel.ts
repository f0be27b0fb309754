import { OP_ACCEPT } from "../../spi/selection_key.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import type { NetworkChannel } from "../net/network_channel.ts";
import type { AddressOf, InetFamily, ProtocolFamily } from "../net/protocol_family.ts";
import type { SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { DescriptorChannel } from "../select/descriptor_channel.ts";
import type { ServerSocket } from "./server_socket.ts";
import type { SocketChannel } from "./socket_channel.ts";
import { openSeqpacket } from "./unix_sockets.ts";

/**
 * A listening TCP or Unix domain socket. `Family` decides the type of its addresses, and of its connections'.
 *
 * Once it is closed, its operations throw `ClosedChannelException`: one that was blocked throws the subclass
 * `AsynchronousCloseException`, or `ClosedByInterruptException` after an interrupt.
 *
 * @example
 * ```ts
 * import { ServerSocketChannel } from "@nio/channels";
 *
 * using server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * server.configureBlocking(false).accept(); // null: nobody waits.
 * ```
 */
export abstract class ServerSocketChannel<Family extends ProtocolFamily = ProtocolFamily> extends DescriptorChannel
  implements NetworkChannel {
  /**
   * Opens a blocking, unbound channel for IPv4 and IPv6 both.
   *
   * @throws {SocketException} If the system gives no socket, as at the descriptor limit.
   */
  static open<Family extends InetFamily = InetFamily>(): ServerSocketChannel<Family>;
  /** Opens a blocking, unbound channel of one family. */
  static open<Family extends ProtocolFamily>(family: Family): ServerSocketChannel<Family>;
  /** Either of those. */
  static open(family?: ProtocolFamily): ServerSocketChannel;
  static open(family?: ProtocolFamily): ServerSocketChannel {
    return SelectorProvider.provider().openServerSocketChannel(family);
  }

  /**
   * Opens a blocking, unbound Unix channel whose connections keep message boundaries.
   *
   * @throws {UnsupportedOperationException} Anywhere but on Linux.
   */
  static openSeqpacket(): ServerSocketChannel {
    return openSeqpacket(ServerSocketChannel.adopt);
  }

  /**
   * Takes ownership of a listening or unbound stream socket of any family.
   *
   * @throws {IOException} If `fd` is not open.
   */
  static adopt(fd: number): ServerSocketChannel {
    return SelectorProvider.system().adoptServerSocketChannel(fd);
  }

  /** `OP_ACCEPT`. */
  validOps(): number {
    return OP_ACCEPT;
  }

  /**
   * Binds and listens. Null picks a port or a temporary path; a `backlog` below 1 means the system's most.
   *
   * @throws {AlreadyBoundException} If the channel is bound.
   * @throws {BindException} If the address is in use, not local or not permitted.
   */
  abstract bind(local: SocketAddressLike | null, backlog?: number): this;
  /**
   * The next connection, in blocking mode; null if the channel does not block and nobody waits.
   *
   * @throws {NotYetBoundException} If the channel is not bound.
   * @throws {IOException} With the code `EMFILE` at the descriptor limit. The connection stays in the queue.
   */
  abstract accept(): SocketChannel<Family> | null;
  /**
   * The local address, or null while unbound.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  abstract getLocalAddress(): AddressOf<Family> | null;
  /**
   * Reads an option.
   *
   * @throws {UnsupportedOperationException} If the channel or the platform lacks the option.
   */
  abstract getOption<Value>(option: SocketOption<Value>): Value;
  /**
   * Sets an option.
   *
   * @throws {UnsupportedOperationException} If the channel or the platform lacks the option.
   * @throws {SocketException} If the system refuses the value.
   */
  abstract setOption<Value>(option: SocketOption<Value>, value: Value): this;
  /** The options that the channel takes. */
  abstract supportedOptions(): ReadonlySet<SocketOption>;
  /**
   * The channel as a `ServerSocket`, which has a timeout.
   *
   * @throws {UnsupportedOperationException} If the channel is not an IP one.
   */
  abstract socket(): ServerSocket;
}
