import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes, GatheringByteChannel, ScatteringByteChannel } from "../../spi/channel.ts";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import { checkSource, checkTarget, remainingOf } from "../buffer/remaining.ts";
import type { InetAddress } from "../net/inet_address.ts";
import type { NetworkInterface } from "../net/network_interface.ts";
import type { AddressOf, InetFamily, ProtocolFamily } from "../net/protocol_family.ts";
import type { SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { retryWhenReady } from "../select/awaiting.ts";
import { readAsync, writeAsync } from "../select/transfers.ts";
import { DescriptorChannel } from "../select/descriptor_channel.ts";
import type { DatagramSocket } from "./datagram_socket.ts";
import type { MembershipKey, MulticastChannel } from "./membership_key.ts";
import type { ReceivedMessage, ReceiveMessageOptions, SendMessageOptions } from "./message.ts";
import { AWAITED_RECEIVE_KEYS, receiveModeOf } from "./message_receiving.ts";

/** Parts the signal and the timeout from the other options. What cannot be options stays whole, to be refused. */
export function splitSignal<Options>(
  options?: Options & WaitOptions,
): [Options | undefined, WaitOptions | undefined] {
  if (typeof options !== "object" || options === null || options instanceof AbortSignal) return [undefined, options];
  const { signal, timeout, ...rest } = options;
  return [rest as Options, { signal, timeout }];
}

/**
 * A socket that sends and receives whole messages: UDP, or one of the kinds that `DatagramChannels` opens.
 * `Family` decides the type of its addresses. Once it is closed, its methods throw `ClosedChannelException`.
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
export abstract class DatagramChannel<Family extends ProtocolFamily = ProtocolFamily> extends DescriptorChannel
  implements ScatteringByteChannel, GatheringByteChannel, MulticastChannel {
  /**
   * Opens a blocking, unbound UDP channel, by default for IPv4 and IPv6 both.
   *
   * @throws {SocketException} If the system gives no socket, as at the descriptor limit.
   */
  static open<Family extends InetFamily = InetFamily>(family?: ProtocolFamily): DatagramChannel<Family>;
  /** The same, with the plain type that a subclass may give its own `open`. */
  static open(family?: ProtocolFamily): DatagramChannel;
  static open(family?: ProtocolFamily): DatagramChannel {
    return SelectorProvider.provider().openDatagramChannel(family);
  }

  /**
   * Takes ownership of a socket of any family that is no stream, and recovers its addresses and its blocking mode.
   *
   * @throws {IOException} If `fd` is not open.
   */
  static adopt(fd: number): DatagramChannel {
    return SelectorProvider.system().adoptDatagramChannel(fd);
  }

  /** `OP_READ` and `OP_WRITE`. */
  validOps(): number {
    return OP_READ | OP_WRITE;
  }

  /**
   * Gives the socket a local address; null picks one, as the first send, receive or connect would.
   *
   * @throws {AlreadyBoundException} If it has one.
   * @throws {BindException} If the address is in use, is not this host's, or needs a privilege.
   */
  abstract bind(local: SocketAddressLike | null): this;
  /**
   * Limits the channel to one peer, and discards the datagrams that are waiting.
   *
   * @throws {AlreadyConnectedException} If it has a peer.
   * @throws {SocketException} If there is no route to the peer.
   */
  abstract connect(remote: SocketAddressLike): this;
  /**
   * Undoes `connect`. The local address and port stay.
   *
   * @throws {BindException} If another socket took the port meanwhile.
   */
  abstract disconnect(): this;
  /** Whether the channel is open and connected. */
  abstract isConnected(): boolean;
  /**
   * The local address, or null while unbound.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  abstract getLocalAddress(): AddressOf<Family> | null;
  /**
   * The peer's address, or null while unconnected.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  abstract getRemoteAddress(): AddressOf<Family> | null;
  /**
   * Receives a datagram, dropping what does not fit. Returns its sender, or null if that would have to wait.
   *
   * @throws {PortUnreachableException} If the channel is connected, and nobody listens at the peer's port.
   */
  abstract receive(target: Bytes): AddressOf<Family> | null;
  /**
   * Sends a datagram. Returns its length, or 0 if a non-blocking channel has no room for it.
   *
   * @throws {AlreadyConnectedException} If the channel is connected to another address.
   * @throws {SocketException} If the datagram is too long, or has no route.
   */
  abstract send(source: Bytes, target: SocketAddressLike): number;
  /**
   * Receives one datagram from the peer into a buffer, or several. Returns the count; -1 if it was empty.
   *
   * @throws {NotYetConnectedException} If an IP or Unix channel has no peer.
   * @throws {PortUnreachableException} If nobody listens at the peer's port.
   */
  abstract read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number;
  /**
   * Sends a buffer, or several, to the peer as one datagram, unless it is empty. Returns the count.
   *
   * @throws {NotYetConnectedException} If an IP or Unix channel has no peer.
   * @throws {SocketException} If the datagram is too long, or nobody listens at the peer's port.
   */
  abstract write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number;
  /**
   * Joins a group on an interface, to hear everyone or only `source`. Joining again gives the same key.
   *
   * @throws {IllegalStateException} If the group would be joined both for all sources and for single ones.
   * @throws {UnsupportedOperationException} On macOS, for a source of an IPv4 group on a dual-stack channel.
   */
  abstract join(group: InetAddress, networkInterface: NetworkInterface, source?: InetAddress): MembershipKey;
  /**
   * Reads an option.
   *
   * @throws {UnsupportedOperationException} If the channel or the platform lacks it.
   */
  abstract getOption<Value>(option: SocketOption<Value>): Value;
  /**
   * Sets an option.
   *
   * @throws {UnsupportedOperationException} If the channel or the platform lacks it.
   * @throws {SocketException} If the kernel refuses, as it does without a privilege.
   */
  abstract setOption<Value>(option: SocketOption<Value>, value: Value): this;
  /** The options that the channel takes. */
  abstract supportedOptions(): ReadonlySet<SocketOption>;
  /**
   * The channel as a `DatagramSocket`, which has packets and a timeout. For IP channels only.
   *
   * @throws {UnsupportedOperationException} For another family.
   */
  abstract socket(): DatagramSocket;

  /**
   * Receives like `receive`, and tells all that is known of the datagram. Returns null if that would have to wait.
   * With `errors` it never waits.
   *
   * @throws {PortUnreachableException} If the channel is connected, and nobody listens at the peer's port.
   * @throws {UnsupportedOperationException} For `errors`, unless this is an IP or packet channel on Linux.
   *
   * @example
   * ```ts
   * import { DatagramChannel, ExtendedSocketOptions } from "@nio/channels";
   *
   * using channel = DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
   * channel.setOption(ExtendedSocketOptions.IP_RECVTTL, true);
   * channel.sendMessage(Uint8Array.of(1, 2), { to: channel.getLocalAddress()!, ttl: 7 });
   * const { length, ttl } = channel.receiveMessage(new Uint8Array(1500))!; // 2 and 7
   * ```
   */
  receiveMessage(target: Bytes, options?: ReceiveMessageOptions): ReceivedMessage<AddressOf<Family>> | null;
  receiveMessage(): ReceivedMessage<AddressOf<Family>> | null {
    throw new UnsupportedOperationException("this provider's channels have no receiveMessage");
  }

  /**
   * Sends a datagram, even an empty one, with settings of its own. Returns its length, or 0 if a non-blocking channel
   * has no room for it.
   *
   * @throws {NotYetConnectedException} If an IP or Unix channel has no peer, and `to` is left out.
   * @throws {AlreadyConnectedException} If the channel is connected to another address than `to`.
   * @throws {SocketException} If the datagram is too long or has no route, or the kernel refuses a setting.
   */
  sendMessage(source: Bytes, options?: SendMessageOptions): number;
  sendMessage(): number {
    throw new UnsupportedOperationException("this provider's channels have no sendMessage");
  }

  /**
   * Receives like `receiveMessage` once a datagram, or with `errors` an error, has come, while the event loop runs.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  receiveMessageAsync(
    target: Bytes,
    options?: ReceiveMessageOptions & WaitOptions,
  ): Promise<ReceivedMessage<AddressOf<Family>>> {
    const [rest, abort] = splitSignal<ReceiveMessageOptions>(options);
    checkTarget(target);
    // A wait for errors neither queues behind the receives nor holds them up.
    const inOrder = receiveModeOf(rest, AWAITED_RECEIVE_KEYS) !== "errors";
    return retryWhenReady(this, OP_READ, () => this.receiveMessage(target, rest), abort, inOrder);
  }

  /**
   * Sends like `sendMessage` once there is room, in either blocking mode, while the event loop runs.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  sendMessageAsync(source: Bytes, options?: SendMessageOptions & WaitOptions): Promise<number> {
    const [rest, abort] = splitSignal<SendMessageOptions>(options);
    const empty = remainingOf(checkSource(source)) === 0;
    return retryWhenReady(this, OP_WRITE, () => this.sendMessage(source, rest) || (empty ? 0 : null), abort);
  }

  /**
   * Receives like `receive` once a datagram has come, in either blocking mode, while the event loop runs.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  receiveAsync(target: Bytes, options?: WaitOptions): Promise<AddressOf<Family>> {
    checkTarget(target);
    return retryWhenReady(this, OP_READ, () => this.receive(target), options);
  }

  /**
   * Sends like `send` once there is room, in either blocking mode, while the event loop runs.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  sendAsync(source: Bytes, target: SocketAddressLike, options?: WaitOptions): Promise<number> {
    const empty = remainingOf(checkSource(source)) === 0;
    return retryWhenReady(this, OP_WRITE, () => this.send(source, target) || (empty ? 0 : null), options);
  }

  /**
   * Reads like `read` once there is something to read, in either blocking mode, while the event loop runs.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  readAsync(targets: Bytes | readonly Bytes[], options?: WaitOptions): Promise<number> {
    return readAsync(this, targets, options);
  }

  /**
   * Writes what fits once there is room, in either blocking mode, while the event loop runs. Resolves to the count.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  writeAsync(sources: Bytes | readonly Bytes[], options?: WaitOptions): Promise<number> {
    return writeAsync(this, sources, options);
  }
}
