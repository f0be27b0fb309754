import type { AsynchronousByteChannel, CompletionHandler, WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { AsynchronousChannelGroup } from "../../spi/asynchronous_channel_group.ts";
import { AsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import type { Bytes } from "../../spi/channel.ts";
import type { TimeUnit } from "../../spi/time_unit.ts";
import type { AddressOf, InetFamily, ProtocolFamily, UnixFamily } from "../net/protocol_family.ts";
import type {
  HostAndPort,
  InetSocketAddress,
  SocketAddressLike,
  UnixDomainSocketAddress,
} from "../net/socket_address.ts";
import { AsynchronousNetworkChannel, openArguments, providerOf } from "./asynchronous_network_channel.ts";
import { readChunk } from "./chunks.ts";
import { connectToAny } from "./connecting.ts";
import { readableOver, writableOver } from "./web_streams.ts";

/**
 * A TCP or Unix domain connection whose operations leave the event loop running. One read and one write may be pending at a
 * time, and their buffers belong to the channel until they end.
 *
 * @example
 * ```ts
 * import { AsynchronousServerSocketChannel, AsynchronousSocketChannel } from "@nio/channels";
 *
 * using server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * using client = await AsynchronousSocketChannel.connect(server.getLocalAddress()!);
 * using peer = await server.accept();
 * await client.write(new TextEncoder().encode("hello"));
 * console.log(await peer.read(new Uint8Array(16))); // 5
 * ```
 */
export abstract class AsynchronousSocketChannel<Family extends ProtocolFamily = ProtocolFamily>
  extends AsynchronousNetworkChannel<Family>
  implements AsynchronousByteChannel {
  #readable: ReadableStream<Uint8Array> | undefined;
  #writable: WritableStream<Uint8Array> | undefined;

  /**
   * Opens an unconnected channel for IPv4 and IPv6, in the default group unless one is given.
   *
   * @throws {ShutdownChannelGroupException} If the group has been shut down.
   * @throws {IOException} If the system has no socket to give.
   */
  static open<Family extends InetFamily = InetFamily>(
    group?: AsynchronousChannelGroup | null,
  ): AsynchronousSocketChannel<Family>;
  /**
   * Opens an unconnected channel of one family, which may be `StandardProtocolFamily.UNIX`.
   *
   * @throws {ShutdownChannelGroupException} If the group has been shut down.
   * @throws {IOException} If the system has no socket to give.
   */
  static open<Family extends ProtocolFamily>(
    family: Family,
    group?: AsynchronousChannelGroup | null,
  ): AsynchronousSocketChannel<Family>;
  static open(
    first: ProtocolFamily | AsynchronousChannelGroup | null = null,
    second: AsynchronousChannelGroup | null = null,
  ): AsynchronousSocketChannel {
    const [group, family] = openArguments(first, second);
    return providerOf(group).openAsynchronousSocketChannel(group, family);
  }

  /**
   * Opens a channel of the right family and connects it. A host name is looked up without blocking, and each of its
   * addresses is tried in turn. Rejects with an `IOException`, or with the signal's reason, leaving nothing open.
   */
  static connect<Family extends InetFamily = InetFamily>(
    remote: InetSocketAddress | HostAndPort,
    options?: WaitOptions,
  ): Promise<AsynchronousSocketChannel<Family>>;
  /** Connects likewise to a Unix domain socket. */
  static connect<Family extends UnixFamily = UnixFamily>(
    remote: UnixDomainSocketAddress | { path: string | URL },
    options?: WaitOptions,
  ): Promise<AsynchronousSocketChannel<Family>>;
  /** Connects likewise to either. */
  static connect(remote: SocketAddressLike, options?: WaitOptions): Promise<AsynchronousSocketChannel>;
  static connect(remote: SocketAddressLike, options?: WaitOptions): Promise<AsynchronousSocketChannel> {
    return connectToAny(remote, options, (family) => AsynchronousSocketChannel.open(family));
  }

  /**
   * Takes ownership of a stream socket, which may also be a connected Unix-domain one.
   *
   * @throws {ShutdownChannelGroupException} If the group has been shut down.
   * @throws {IOException} If `fd` is not open.
   */
  static adopt(fd: number, group: AsynchronousChannelGroup | null = null): AsynchronousSocketChannel {
    return AsynchronousChannelProvider.system().adoptAsynchronousSocketChannel(fd, group);
  }

  /**
   * Binds the channel. With null, the system chooses the address.
   *
   * @throws {AlreadyBoundException} If the channel is bound already.
   * @throws {IOException} If the channel is closed, or the address is in use or not this host's.
   */
  abstract bind(local: SocketAddressLike | null): this;

  /**
   * Connects. If that fails or is aborted, the channel is closed.
   *
   * @throws {AlreadyConnectedException} If the channel is connected.
   * @throws {ConnectionPendingException} If it is connecting.
   */
  abstract connect(remote: SocketAddressLike, options?: WaitOptions): Promise<null>;
  /** Connects likewise, and tells `handler`. */
  abstract connect<A>(remote: SocketAddressLike, attachment: A, handler: CompletionHandler<null, A>): void;

  /**
   * The peer's address, or null if the channel is not connected.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   */
  abstract getRemoteAddress(): AddressOf<Family> | null;

  /**
   * Makes every later read give -1.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   * @throws {NotYetConnectedException} If the channel is not connected.
   */
  abstract shutdownInput(): this;

  /**
   * Tells the peer that nothing more is coming. Later writes fail with `ClosedChannelException`.
   *
   * @throws {ClosedChannelException} If the channel is closed.
   * @throws {NotYetConnectedException} If the channel is not connected.
   */
  abstract shutdownOutput(): this;

  /**
   * Resolves to the count, or -1 at the end of the stream. An aborted read has taken no bytes.
   *
   * @throws {NotYetConnectedException} If the channel is not connected.
   * @throws {ReadPendingException} If another read is pending.
   * @throws {IllegalStateException} If a read has timed out.
   */
  abstract read(targets: Bytes | readonly Bytes[], options?: WaitOptions): Promise<number>;
  /** Reads likewise, and tells `handler`. */
  abstract read<A>(target: Bytes, attachment: A, handler: CompletionHandler<number, A>): void;
  /** Fails with `InterruptedByTimeoutException` after a positive timeout, and then the channel cannot be read again. */
  abstract read<A>(
    target: Bytes,
    timeout: number,
    unit: TimeUnit,
    attachment: A,
    handler: CompletionHandler<number, A>,
  ): void;
  /** Reads into `length` buffers from `offset` on, filling each before the next. */
  abstract read<A>(
    targets: readonly Bytes[],
    offset: number,
    length: number,
    timeout: number,
    unit: TimeUnit,
    attachment: A,
    handler: CompletionHandler<number, A>,
  ): void;

  /**
   * Resolves to the count, which may be less than what remains. An aborted write has sent no bytes.
   *
   * @throws {NotYetConnectedException} If the channel is not connected.
   * @throws {WritePendingException} If another write is pending.
   * @throws {IllegalStateException} If a write has timed out.
   */
  abstract write(sources: Bytes | readonly Bytes[], options?: WaitOptions): Promise<number>;
  /** Writes likewise, and tells `handler`. */
  abstract write<A>(source: Bytes, attachment: A, handler: CompletionHandler<number, A>): void;
  /** Fails with `InterruptedByTimeoutException` after a positive timeout, and then the channel cannot be written again. */
  abstract write<A>(
    source: Bytes,
    timeout: number,
    unit: TimeUnit,
    attachment: A,
    handler: CompletionHandler<number, A>,
  ): void;
  /** Writes from `length` buffers from `offset` on, in order. */
  abstract write<A>(
    sources: readonly Bytes[],
    offset: number,
    length: number,
    timeout: number,
    unit: TimeUnit,
    attachment: A,
    handler: CompletionHandler<number, A>,
  ): void;

  /** The input as a Web Stream, which reads only on demand. The channel closes when both streams have ended. */
  get readable(): ReadableStream<Uint8Array> {
    return this.#readable ??= readableOver(
      this,
      (limit, options) => readChunk(this, limit, options, (target) => this.read(target, options)),
    );
  }

  /** The output as a Web Stream. Closing it shuts the output down, and aborting it closes the channel. */
  get writable(): WritableStream<Uint8Array> {
    return this.#writable ??= writableOver(this, this);
  }
}
