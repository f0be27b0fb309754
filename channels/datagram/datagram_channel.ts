import type { AbortOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes, GatheringByteChannel, ScatteringByteChannel } from "../../spi/channel.ts";
import { OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import { checkSource, remainingOf } from "../buffer/remaining.ts";
import type { InetAddress } from "../net/inet_address.ts";
import type { NetworkInterface } from "../net/network_interface.ts";
import type { ProtocolFamily } from "../net/protocol_family.ts";
import type { SocketAddress, SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { readAsync, retryWhenReady, writeAsync } from "../select/awaiting.ts";
import { DescriptorChannel } from "../select/descriptor_channel.ts";
import type { DatagramSocket } from "./datagram_socket.ts";
import type { MembershipKey, MulticastChannel } from "./membership_key.ts";

/**
 * A socket that sends and receives whole messages: UDP, or one of the kinds that `DatagramChannels` opens.
 *
 * @example
 * ```ts
 * import { ByteBuffer, DatagramChannel } from "@nio/channels";
 *
 * using channel = DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * channel.send(new TextEncoder().encode("hello"), channel.getLocalAddress()!);
 * const sender = channel.receive(ByteBuffer.allocate(1500));
 * ```
 */
export abstract class DatagramChannel extends DescriptorChannel
  implements ScatteringByteChannel, GatheringByteChannel, MulticastChannel {
  /** Opens a blocking, unbound UDP channel, by default for IPv4 and IPv6 both. */
  static open(family?: ProtocolFamily): DatagramChannel {
    return SelectorProvider.provider().openDatagramChannel(family);
  }

  /** Takes ownership of a datagram or raw socket, and recovers its addresses and its blocking mode. */
  static adopt(fd: number): DatagramChannel {
    return SelectorProvider.system().adoptDatagramChannel(fd);
  }

  /** `OP_READ` and `OP_WRITE`. */
  validOps(): number {
    return OP_READ | OP_WRITE;
  }

  /** Gives the socket a local address; null picks one, as the first send, receive or connect would. */
  abstract bind(local: SocketAddressLike | null): this;
  /** Limits the channel to one peer, and discards the datagrams that are waiting. */
  abstract connect(remote: SocketAddressLike): this;
  /** Undoes `connect`. The local port stays. */
  abstract disconnect(): this;
  /** Whether the channel is open and connected. */
  abstract isConnected(): boolean;
  /** The local address, or null while unbound. */
  abstract getLocalAddress(): SocketAddress | null;
  /** The peer's address, or null while unconnected. */
  abstract getRemoteAddress(): SocketAddress | null;
  /** Receives a datagram, dropping what does not fit. Returns its sender, or null if that would have to wait. */
  abstract receive(target: Bytes): SocketAddress | null;
  /** Sends a datagram. Returns its length, or 0 if a non-blocking channel has no room for it. */
  abstract send(source: Bytes, target: SocketAddressLike): number;
  /** Receives one datagram from the peer into a buffer, or several. Returns the count; -1 if it was empty. */
  abstract read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number;
  /** Sends a buffer, or several, to the peer as one datagram, unless it is empty. Returns the count. */
  abstract write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number;
  /** Joins a group on an interface, to hear everyone or only `source`. Joining again gives the same key. */
  abstract join(group: InetAddress, networkInterface: NetworkInterface, source?: InetAddress): MembershipKey;
  /** Reads an option. */
  abstract getOption<Value>(option: SocketOption<Value>): Value;
  /** Sets an option. */
  abstract setOption<Value>(option: SocketOption<Value>, value: Value): this;
  /** The options that the channel takes. */
  abstract supportedOptions(): ReadonlySet<SocketOption>;
  /** The channel as a `DatagramSocket`, which has packets and a timeout. Not for Unix domain channels. */
  abstract socket(): DatagramSocket;

  /** Receives like `receive` once a datagram has come, in either blocking mode, while the event loop runs. */
  receiveAsync(target: Bytes, options?: AbortOptions): Promise<SocketAddress> {
    return retryWhenReady(this, OP_READ, () => this.receive(target), options);
  }

  /** Sends like `send` once there is room, in either blocking mode, while the event loop runs. */
  sendAsync(source: Bytes, target: SocketAddressLike, options?: AbortOptions): Promise<number> {
    const empty = remainingOf(checkSource(source)) === 0;
    return retryWhenReady(this, OP_WRITE, () => this.send(source, target) || (empty ? 0 : null), options);
  }

  /** Reads like `read` once there is something to read, in either blocking mode, while the event loop runs. */
  readAsync(targets: Bytes | readonly Bytes[], options?: AbortOptions): Promise<number> {
    return readAsync(this, targets, options);
  }

  /** Writes what fits once there is room, in either blocking mode, while the event loop runs. Resolves to the count. */
  writeAsync(sources: Bytes | readonly Bytes[], options?: AbortOptions): Promise<number> {
    return writeAsync(this, sources, options);
  }
}
