import { refuseWaitOptions, type WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes, GatheringByteChannel, ScatteringByteChannel } from "../../spi/channel.ts";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { OP_CONNECT, OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import type { NetworkChannel } from "../net/network_channel.ts";
import {
  type AddressOf,
  type InetFamily,
  type ProtocolFamily,
  StandardProtocolFamily,
  type UnixFamily,
} from "../net/protocol_family.ts";
import {
  type HostAndPort,
  type InetSocketAddress,
  type SocketAddressLike,
  toSocketAddress,
  UnixDomainSocketAddress,
} from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { readAsync, writeAsync } from "../select/transfers.ts";
import { DescriptorChannel } from "../select/descriptor_channel.ts";
import type { DescriptorLike, ReceivedDescriptors } from "./descriptor_passing.ts";
import type { Socket } from "./socket.ts";
import { openPair, openSeqpacket } from "./unix_sockets.ts";

/**
 * A TCP or Unix domain connection. `Family` decides the type of its addresses.
 *
 * Once it is closed, its operations throw `ClosedChannelException`: one that was blocked throws the subclass
 * `AsynchronousCloseException`, or `ClosedByInterruptException` after an interrupt.
 *
 * @example
 * ```ts
 * import { ServerSocketChannel, SocketChannel } from "@nio/channels";
 *
 * using server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * using client = SocketChannel.open(server.getLocalAddress()!);
 * client.write(new TextEncoder().encode("hello"));
 * ```
 */
export abstract class SocketChannel<Family extends ProtocolFamily = ProtocolFamily> extends DescriptorChannel
  implements ScatteringByteChannel, GatheringByteChannel, NetworkChannel {
  // Each overload is generic, because only then does a subclass's own `open` need no family.

  /**
   * Opens a blocking channel for IPv4 and IPv6 both, and connects it to `remote` if that is given.
   *
   * @throws {ConnectException} If nobody listens there.
   * @throws {UnresolvedAddressException} If the host name has no address.
   */
  static open<Family extends InetFamily = InetFamily>(remote?: InetSocketAddress | HostAndPort): SocketChannel<Family>;
  /** Opens a blocking Unix channel, and connects it. */
  static open<Family extends UnixFamily = UnixFamily>(
    remote: UnixDomainSocketAddress | { path: string | URL },
  ): SocketChannel<Family>;
  /** Opens a blocking, unconnected channel of one family. */
  static open<Family extends ProtocolFamily>(family: Family): SocketChannel<Family>;
  /** Any of those. */
  static open(target?: ProtocolFamily | SocketAddressLike): SocketChannel;
  static open(target?: ProtocolFamily | SocketAddressLike, extra?: unknown): SocketChannel {
    refuseWaitOptions(extra);
    const provider = SelectorProvider.provider();
    if (target === undefined || typeof (target as ProtocolFamily)?.name === "function") {
      return provider.openSocketChannel(target as ProtocolFamily | undefined);
    }
    const remote = toSocketAddress(target as SocketAddressLike);
    const channel = provider.openSocketChannel(
      remote instanceof UnixDomainSocketAddress ? StandardProtocolFamily.UNIX : undefined,
    );
    try {
      channel.connect(remote);
      return channel;
    } catch (error) {
      channel.close();
      throw error;
    }
  }

  /**
   * Opens two blocking, unnamed Unix channels that are connected to each other.
   *
   * @throws {UnsupportedOperationException} For "seqpacket" anywhere but on Linux.
   */
  static openPair(type: "stream" | "seqpacket" = "stream"): [SocketChannel, SocketChannel] {
    return openPair(type, SocketChannel.adopt);
  }

  /**
   * Opens a blocking, unconnected Unix channel on which each write is one message, and each read takes one.
   *
   * @throws {UnsupportedOperationException} Anywhere but on Linux.
   */
  static openSeqpacket(): SocketChannel {
    return openSeqpacket(SocketChannel.adopt);
  }

  /**
   * Takes ownership of a stream socket of any family that is not listening, and recovers its state.
   *
   * @throws {IOException} If `fd` is not open.
   */
  static adopt(fd: number): SocketChannel {
    return SelectorProvider.system().adoptSocketChannel(fd);
  }

  /** `OP_READ`, `OP_WRITE` and `OP_CONNECT`. */
  validOps(): number {
    return OP_READ | OP_WRITE | OP_CONNECT;
  }

  /**
   * Gives the socket a local address; null picks one.
   *
   * @throws {AlreadyBoundException} If the channel is bound.
   * @throws {BindException} If the address is in use, not local or not permitted.
   * @throws {ConnectionPendingException} If the channel is connecting.
   */
  abstract bind(local: SocketAddressLike | null): this;
  /**
   * Connects. A non-blocking channel may return false, and then needs `finishConnect`. Failure closes the channel.
   *
   * @throws {ConnectException} If the connection is refused or times out.
   * @throws {UnresolvedAddressException} If the host name has no address.
   * @throws {AlreadyConnectedException} If the channel is connected.
   * @throws {ConnectionPendingException} If the channel is connecting.
   */
  abstract connect(remote: SocketAddressLike): boolean;
  /**
   * Completes a pending connect. Returns false if a non-blocking channel is not there yet.
   *
   * @throws {ConnectException} If the connection is refused or times out, which closes the channel.
   * @throws {NoConnectionPendingException} If `connect` has not been called.
   */
  abstract finishConnect(): boolean;
  /** Whether the channel is open and connected. */
  abstract isConnected(): boolean;
  /** Whether `finishConnect` is due. */
  abstract isConnectionPending(): boolean;
  /**
   * The local address, or null while unbound.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  abstract getLocalAddress(): AddressOf<Family> | null;
  /**
   * The peer's address, or null before `connect`.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  abstract getRemoteAddress(): AddressOf<Family> | null;
  /**
   * Reads into a buffer, or into several. Returns the count, or -1 at the end of the stream.
   *
   * @throws {NotYetConnectedException} If the channel is not connected.
   * @throws {SocketException} If the peer has reset the connection.
   */
  abstract read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number;
  /**
   * Writes a buffer, or several: everything if the channel blocks, else what fits. Returns the count.
   *
   * @throws {NotYetConnectedException} If the channel is not connected.
   * @throws {ClosedChannelException} If output has been shut down.
   * @throws {IOException} If the peer has gone.
   */
  abstract write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number;
  /**
   * Writes as `write` does, and gives the peer of a Unix channel copies of up to 253 descriptors. They go with the
   * first byte, so they have been sent unless the result is 0. The originals stay open.
   *
   * @throws {UnsupportedOperationException} If the channel is not a Unix one.
   * @throws {NotYetConnectedException} If the channel is not connected.
   */
  abstract sendDescriptors(source: Bytes, descriptors: readonly DescriptorLike[]): number;
  /**
   * Reads as `read` does, and takes the descriptors that came with the bytes. Any beyond `limit` are closed.
   *
   * @throws {UnsupportedOperationException} If the channel is not a Unix one.
   * @throws {NotYetConnectedException} If the channel is not connected.
   */
  abstract receiveDescriptors(target: Bytes, limit?: number): ReceivedDescriptors;
  /**
   * Makes reads report the end of the stream.
   *
   * @throws {NotYetConnectedException} If the channel is not connected.
   */
  abstract shutdownInput(): this;
  /**
   * Sends the end of the stream. Reading goes on.
   *
   * @throws {NotYetConnectedException} If the channel is not connected.
   */
  abstract shutdownOutput(): this;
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
   * The channel as a `Socket`, which has streams and timeouts.
   *
   * @throws {UnsupportedOperationException} If the channel is not an IP one.
   */
  abstract socket(): Socket;

  /**
   * Fills `target` as `read` does, waiting likewise, but leaves the bytes in the socket for the next read.
   *
   * @throws {NotYetConnectedException} If the channel is not connected.
   */
  peek(_target: Bytes): number {
    throw new UnsupportedOperationException("this provider's channels cannot peek");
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
