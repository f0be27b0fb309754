import { checkInstance } from "../../spi/support/arguments.ts";
import { IllegalArgumentException, SocketException, SocketTimeoutException } from "../../spi/exceptions/mod.ts";
import type { InetAddress } from "../net/inet_address.ts";
import { asSocket, deadlineAfter, SendingAdaptor } from "../net/socket_adaptor.ts";
import { InetSocketAddress, type SocketAddressLike, toSocketAddress } from "../net/socket_address.ts";
import { StandardSocketOptions } from "../net/standard_socket_options.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import { ensureBlocking } from "../io/channel_streams.ts";
import type { DatagramChannel } from "./datagram_channel.ts";
import type { DatagramDescriptor } from "./datagram_descriptor.ts";
import { DatagramPacket, fill } from "./datagram_packet.ts";

function checkInetAddress(value: SocketAddressLike): InetSocketAddress {
  const address = value === null ? null : toSocketAddress(value);
  if (address instanceof InetSocketAddress) return address;
  throw new IllegalArgumentException(`the address must be an InetSocketAddress, not ${address}`);
}

/**
 * A `DatagramChannel` as `java.net.DatagramSocket`.
 *
 * @example
 * ```ts
 * import { DatagramChannel, DatagramPacket } from "@nio/channels";
 *
 * using channel = DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * channel.send(Uint8Array.of(1), channel.getLocalAddress()!);
 * channel.socket().setSoTimeout(1000);
 * channel.socket().receive(new DatagramPacket(new Uint8Array(1500), 1500));
 * ```
 */
export class DatagramSocket extends SendingAdaptor<DatagramChannel> {
  /**
   * Binds; null picks a port.
   *
   * @throws {SocketException} If the socket is bound or closed, or the address cannot be had.
   */
  bind(local: SocketAddressLike | null): void {
    const address = local === null ? null : checkInetAddress(local);
    asSocket(() => this.getChannel().bind(address));
  }

  /**
   * Limits the socket to one peer, in place of any other.
   *
   * @throws {SocketException} If the peer is unresolved, or has no route.
   */
  connect(...remote: [address: SocketAddressLike] | [address: InetAddress, port: number]): void {
    if (remote[0] === null) throw new IllegalArgumentException("the address cannot be null");
    const address = remote.length === 1 ? checkInetAddress(remote[0]) : new InetSocketAddress(...remote);
    if (address.isUnresolved()) throw new SocketException(`${address} has no IP address`);
    if (!this.isClosed()) asSocket(() => this.getChannel().disconnect().connect(address));
  }

  /** Undoes `connect`. */
  disconnect(): void {
    this.getChannel().disconnect();
  }

  /** Whether the socket has a peer, or had one when it closed. */
  isConnected(): boolean {
    return this.#socket().remote !== null;
  }

  /** Whether the socket has, or had, a local address. */
  override isBound(): boolean {
    return this.#socket().bound;
  }

  /** The peer's address, or null. */
  getRemoteSocketAddress(): InetSocketAddress | null {
    return this.#socket().remote as InetSocketAddress | null;
  }

  /** The peer's IP address, or null. */
  getInetAddress(): InetAddress | null {
    return this.getRemoteSocketAddress()?.getAddress() ?? null;
  }

  /** The peer's port, or -1. */
  getPort(): number {
    return this.getRemoteSocketAddress()?.getPort() ?? -1;
  }

  /** The local address, or null while unbound and once closed. */
  override getLocalSocketAddress(): InetSocketAddress | null {
    return this.isClosed() ? null : super.getLocalSocketAddress();
  }

  /** The local IP address: the wildcard while unbound, null once closed. */
  getLocalAddress(): InetAddress | null {
    return this.isClosed() ? null : (this.getLocalSocketAddress() ?? new InetSocketAddress(0)).getAddress();
  }

  /** The local port: 0 while unbound, -1 once closed. */
  override getLocalPort(): number {
    return this.isClosed() ? -1 : this.getLocalSocketAddress()?.getPort() ?? 0;
  }

  /**
   * Sends a packet to its address, or to the peer if it has none.
   *
   * @throws {IllegalBlockingModeException} If the channel is not in blocking mode.
   * @throws {SocketException} If the socket is closed, or the packet cannot be sent.
   */
  send(packet: DatagramPacket): void {
    checkInstance(packet, DatagramPacket, "packet");
    const remote = this.getRemoteSocketAddress();
    if (packet.getAddress() === null) {
      if (!remote) throw new IllegalArgumentException("the packet has no address, and the socket no peer");
      packet.setSocketAddress(remote);
    }
    const target = packet.getSocketAddress();
    this.ensureOpen();
    ensureBlocking(this.getChannel());
    if (remote && !remote.equals(target)) {
      throw new IllegalArgumentException(`the packet is for ${target}, but the socket is connected to ${remote}`);
    }
    const socket = this.#socket();
    asSocket(() =>
      socket.send(true, packet.getData(), packet.getOffset(), packet.getLength(), socket.checkTarget(target))
    );
  }

  /**
   * Fills a packet with the next datagram, within the timeout.
   *
   * @throws {IllegalBlockingModeException} If the channel is not in blocking mode.
   * @throws {SocketTimeoutException} If none came in time.
   * @throws {SocketException} If the socket is closed, or nobody listens at the peer's port.
   */
  receive(packet: DatagramPacket): void {
    checkInstance(packet, DatagramPacket, "packet");
    const deadline = deadlineAfter(this.getSoTimeout());
    ensureBlocking(this.getChannel());
    const socket = this.#socket();
    packet[fill]((data, offset, room) => {
      const count = asSocket(() => socket.receive(true, data, offset, room, deadline));
      if (count < 0) throw new SocketTimeoutException("receive timed out");
      return count;
    });
    packet.setSocketAddress(socket.lastSender());
  }

  /**
   * `SO_BROADCAST`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  getBroadcast(): boolean {
    return this.getOption(StandardSocketOptions.SO_BROADCAST);
  }

  /**
   * Sets `SO_BROADCAST`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  setBroadcast(on: boolean): void {
    this.setOption(StandardSocketOptions.SO_BROADCAST, on);
  }

  #socket(): DatagramDescriptor {
    return descriptorOf(this.getChannel()) as DatagramDescriptor;
  }
}
