import { checkInstance } from "../../spi/arguments.ts";
import { IllegalArgumentException } from "../../spi/exceptions.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { InetAddress } from "../net/inet_address.ts";
import { asSocket, deadlineAfter, SendingAdaptor } from "../net/socket_adaptor.ts";
import { InetSocketAddress, type SocketAddressLike } from "../net/socket_address.ts";
import { StandardSocketOptions } from "../net/standard_socket_options.ts";
import { descriptorOf } from "../select/descriptor.ts";
import { ensureBlocking } from "../streams/channel_streams.ts";
import type { DatagramChannel } from "./datagram_channel.ts";
import type { DatagramEndpoint } from "./datagram_endpoint.ts";
import { DatagramPacket, roomOf, setReceived } from "./datagram_packet.ts";
import type { NativeDatagramChannel } from "./native_datagram_channel.ts";

/** A `DatagramChannel` as `java.net.DatagramSocket`. `send` and `receive` need the channel in blocking mode. */
export class DatagramSocket extends SendingAdaptor<DatagramChannel> {
  /** Gives the socket a local address; null picks one. */
  bind(local: SocketAddressLike | null): void {
    asSocket(() => this.getChannel().bind(local));
  }

  /** Talks to one peer only, replacing any other. */
  connect(...remote: [address: SocketAddressLike] | [address: InetAddress, port: number]): void {
    if (remote[0] === null) throw new IllegalArgumentException("the address cannot be null");
    const address = remote.length === 1 ? remote[0] : new InetSocketAddress(...remote);
    if (!this.isClosed()) asSocket(() => this.getChannel().disconnect().connect(address));
  }

  /** Undoes `connect`. */
  disconnect(): void {
    this.getChannel().disconnect();
  }

  /** Whether the socket is, or was when it closed, connected. */
  isConnected(): boolean {
    return this.getRemoteSocketAddress() !== null;
  }

  /** The peer's address, or null. */
  getRemoteSocketAddress(): InetSocketAddress | null {
    return (descriptorOf(this.getChannel()) as DatagramEndpoint).remote as InetSocketAddress | null;
  }

  /** The peer's IP address, or null. */
  getInetAddress(): InetAddress | null {
    return this.getRemoteSocketAddress()?.getAddress() ?? null;
  }

  /** The peer's port, or -1. */
  getPort(): number {
    return this.getRemoteSocketAddress()?.getPort() ?? -1;
  }

  /** Whether the socket has, or had, a local address. */
  override isBound(): boolean {
    return (descriptorOf(this.getChannel()) as DatagramEndpoint).bound;
  }

  /** The local address, or null while unbound or closed. */
  override getLocalSocketAddress(): InetSocketAddress | null {
    return this.isClosed() ? null : super.getLocalSocketAddress();
  }

  /** The local port: 0 while unbound, -1 once closed. */
  override getLocalPort(): number {
    return this.isClosed() ? -1 : Math.max(0, super.getLocalPort());
  }

  /** The local IP address: the wildcard while unbound, null once closed. */
  getLocalAddress(): InetAddress | null {
    return this.isClosed() ? null : this.getLocalSocketAddress()?.getAddress() ?? InetAddress.getByName("0.0.0.0");
  }

  /** Sends a packet to its address, or to the peer if it has none. */
  send(packet: DatagramPacket): void {
    checkInstance(packet, DatagramPacket, "packet");
    const remote = this.getRemoteSocketAddress();
    if (!packet.getAddress() && remote) packet.setSocketAddress(remote);
    if (!packet.getAddress() || (remote && !remote.equals(packet.getSocketAddress()))) {
      throw new IllegalArgumentException(remote ? `the socket is connected to ${remote}` : "the packet has no address");
    }
    ensureBlocking(this.getChannel());
    const data = ByteBuffer.wrap(packet.getData(), packet.getOffset(), packet.getLength());
    asSocket(() => this.getChannel().send(data, packet.getSocketAddress()));
  }

  /** Receives into a packet, within the timeout. */
  receive(packet: DatagramPacket): void {
    const room = ByteBuffer.wrap(roomOf(checkInstance(packet, DatagramPacket, "packet")));
    const deadline = deadlineAfter(this.getSoTimeout());
    ensureBlocking(this.getChannel());
    packet.setSocketAddress(asSocket(() => (this.getChannel() as NativeDatagramChannel).receive(room, deadline))!);
    setReceived(packet, room.position());
  }

  /** `SO_BROADCAST`. */
  getBroadcast(): boolean {
    return this.getOption(StandardSocketOptions.SO_BROADCAST);
  }

  /** Sets `SO_BROADCAST`. */
  setBroadcast(on: boolean): void {
    this.setOption(StandardSocketOptions.SO_BROADCAST, on);
  }
}
