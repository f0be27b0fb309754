import type { Bytes, GatheringByteChannel, ScatteringByteChannel } from "../../spi/channel.ts";
import { OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import type { InetAddress } from "../net/inet_address.ts";
import type { NetworkInterface } from "../net/network_interface.ts";
import type { ProtocolFamily } from "../net/protocol_family.ts";
import type { SocketAddress, SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { DescriptorChannel } from "../select/descriptor_channel.ts";
import type { DatagramSocket } from "./datagram_socket.ts";
import type { MembershipKey, MulticastChannel } from "./membership.ts";

/**
 * A UDP socket. It is bound to a free port when it is first used, if it has not been before.
 *
 * @example
 * ```ts
 * import { ByteBuffer, DatagramChannel } from "@nio/channels";
 *
 * using channel = DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * channel.send(Uint8Array.of(1, 2, 3), channel.getLocalAddress()!);
 * const sender = channel.receive(ByteBuffer.allocate(1500));
 * ```
 */
export abstract class DatagramChannel extends DescriptorChannel
  implements ScatteringByteChannel, GatheringByteChannel, MulticastChannel {
  /** Opens a blocking, unbound channel, by default for IPv4 and IPv6 both. */
  static open(family?: ProtocolFamily): DatagramChannel {
    return SelectorProvider.provider().openDatagramChannel(family);
  }

  /** Takes ownership of a datagram or raw socket, and recovers its state. */
  static adopt(fd: number): DatagramChannel {
    return SelectorProvider.system().adoptDatagramChannel(fd);
  }

  /** `OP_READ` and `OP_WRITE`. */
  validOps(): number {
    return OP_READ | OP_WRITE;
  }

  /** Gives the socket a local address; null picks one. */
  abstract bind(local: SocketAddressLike | null): this;
  /** Talks to one peer only, and discards the datagrams that wait. */
  abstract connect(remote: SocketAddressLike): this;
  /** Undoes `connect`. The local port stays. */
  abstract disconnect(): this;
  /** Whether the channel is open and connected. */
  abstract isConnected(): boolean;
  /** Sends what remains of `source` as one datagram. Returns the count: 0 if a non-blocking channel has no room. */
  abstract send(source: Bytes, target: SocketAddressLike): number;
  /** Receives one datagram, dropping what does not fit. Returns its sender; null if a non-blocking channel has none. */
  abstract receive(target: Bytes): SocketAddress | null;
  /** Reads one datagram from the peer into a buffer, or into several. */
  abstract read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number;
  /** Writes a buffer, or several, to the peer as one datagram. */
  abstract write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number;
  /** Joins a group on an interface, for all senders or for one `source`. Joining again gives the same key. */
  abstract join(group: InetAddress, networkInterface: NetworkInterface, source?: InetAddress): MembershipKey;
  /** The local address, or null while unbound. */
  abstract getLocalAddress(): SocketAddress | null;
  /** The peer's address, or null. */
  abstract getRemoteAddress(): SocketAddress | null;
  /** Reads an option. */
  abstract getOption<Value>(option: SocketOption<Value>): Value;
  /** Sets an option. */
  abstract setOption<Value>(option: SocketOption<Value>, value: Value): this;
  /** The options that the channel takes. */
  abstract supportedOptions(): ReadonlySet<SocketOption>;
  /** The channel as a `DatagramSocket`, which has packets and a timeout. */
  abstract socket(): DatagramSocket;
}
