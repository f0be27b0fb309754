import { OP_ACCEPT } from "../../spi/selection_key.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import type { NetworkChannel } from "../net/network_channel.ts";
import type { ProtocolFamily } from "../net/protocol_family.ts";
import type { SocketAddress, SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { DescriptorChannel } from "../select/descriptor_channel.ts";
import type { ServerSocket } from "./server_socket.ts";
import type { SocketChannel } from "./socket_channel.ts";
import { openSeqpacket } from "./unix_sockets.ts";

/**
 * A listening TCP or Unix domain socket.
 *
 * @example
 * ```ts
 * import { ServerSocketChannel } from "@nio/channels";
 *
 * using server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * server.configureBlocking(false).accept(); // null: nobody waits.
 * ```
 */
export abstract class ServerSocketChannel extends DescriptorChannel implements NetworkChannel {
  /** Opens a blocking, unbound channel, by default for IPv4 and IPv6 both. */
  static open(family?: ProtocolFamily): ServerSocketChannel {
    return SelectorProvider.provider().openServerSocketChannel(family);
  }

  /** Opens a blocking, unbound Unix channel whose connections keep message boundaries. */
  static openSeqpacket(): ServerSocketChannel {
    return openSeqpacket(ServerSocketChannel.adopt);
  }

  /** Takes ownership of a listening or unbound stream socket. */
  static adopt(fd: number): ServerSocketChannel {
    return SelectorProvider.system().adoptServerSocketChannel(fd);
  }

  /** `OP_ACCEPT`. */
  validOps(): number {
    return OP_ACCEPT;
  }

  /** Binds and listens. Null picks a port or a temporary path; a `backlog` below 1 means the system's most. */
  abstract bind(local: SocketAddressLike | null, backlog?: number): this;
  /** The next connection, in blocking mode; null if the channel does not block and nobody waits. */
  abstract accept(): SocketChannel | null;
  /** The local address, or null while unbound. */
  abstract getLocalAddress(): SocketAddress | null;
  /** Reads an option. */
  abstract getOption<Value>(option: SocketOption<Value>): Value;
  /** Sets an option. */
  abstract setOption<Value>(option: SocketOption<Value>, value: Value): this;
  /** The options that the channel takes. */
  abstract supportedOptions(): ReadonlySet<SocketOption>;
  /** The channel as a `ServerSocket`, which has a timeout. Not for Unix domain channels. */
  abstract socket(): ServerSocket;
}
