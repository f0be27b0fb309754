import type { AbortOptions, AsynchronousByteChannel, CompletionHandler } from "../../spi/asynchronous_channel.ts";
import type { AsynchronousChannelGroup } from "../../spi/asynchronous_channel_group.ts";
import { AsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import type { Bytes } from "../../spi/channel.ts";
import type { TimeUnit } from "../../spi/time_unit.ts";
import type { SocketAddress, SocketAddressLike } from "../net/socket_address.ts";
import { AsynchronousNetworkChannel, providerOf } from "./asynchronous_network_channel.ts";
import { SocketStreams } from "./socket_streams.ts";

/**
 * A TCP connection whose operations leave the event loop running. One read and one write may be pending at a
 * time, and their buffers belong to the channel until they end.
 *
 * @example
 * ```ts
 * import { AsynchronousServerSocketChannel, AsynchronousSocketChannel } from "@nio/channels";
 *
 * using server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * using client = AsynchronousSocketChannel.open();
 * await client.connect(server.getLocalAddress()!);
 * using peer = await server.accept();
 * await client.write(new TextEncoder().encode("hello"));
 * console.log(await peer.read(new Uint8Array(16))); // 5
 * ```
 */
export abstract class AsynchronousSocketChannel extends AsynchronousNetworkChannel implements AsynchronousByteChannel {
  #streams: SocketStreams | undefined;

  /** Opens an unconnected channel, in the default group unless one is given. */
  static open(group: AsynchronousChannelGroup | null = null): AsynchronousSocketChannel {
    return providerOf(group).openAsynchronousSocketChannel(group);
  }

  /** Takes ownership of a stream socket, which may also be a connected Unix-domain one. */
  static adopt(fd: number, group: AsynchronousChannelGroup | null = null): AsynchronousSocketChannel {
    return AsynchronousChannelProvider.system().adoptAsynchronousSocketChannel(fd, group);
  }

  /** Binds the channel. With null, the system chooses the address. */
  abstract bind(local: SocketAddressLike | null): this;

  /** Connects. If that fails or is aborted, the channel is closed. */
  abstract connect(remote: SocketAddressLike, options?: AbortOptions): Promise<null>;
  /** Connects likewise, and tells `handler`. */
  abstract connect<A>(remote: SocketAddressLike, attachment: A, handler: CompletionHandler<null, A>): void;

  /** The peer's address, or null if the channel is not connected. */
  abstract getRemoteAddress(): SocketAddress | null;

  /** Makes every later read give -1. */
  abstract shutdownInput(): this;

  /** Tells the peer that nothing more is coming. Later writes fail with `ClosedChannelException`. */
  abstract shutdownOutput(): this;

  /** Resolves to the count, or -1 at the end of the stream. An aborted read has taken no bytes. */
  abstract read(targets: Bytes | readonly Bytes[], options?: AbortOptions): Promise<number>;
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

  /** Resolves to the count, which may be less than what remains. An aborted write has sent no bytes. */
  abstract write(sources: Bytes | readonly Bytes[], options?: AbortOptions): Promise<number>;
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
    return (this.#streams ??= new SocketStreams(this)).readable;
  }

  /** The output as a Web Stream. Closing it shuts the output down, and aborting it closes the channel. */
  get writable(): WritableStream<Uint8Array> {
    return (this.#streams ??= new SocketStreams(this)).writable;
  }
}
