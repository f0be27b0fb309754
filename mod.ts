/**
 * `java.nio.channels` for Deno, Bun and Node: selectors, and socket, datagram, pipe, file and asynchronous channels. It
 * calls the C library through the runtime's FFI, so a script can do what a C or Python network tool does. Deno needs
 * `--allow-ffi`. It has been run on Linux; the macOS code has not been run on a Mac.
 *
 * ```ts
 * import { AsynchronousServerSocketChannel, AsynchronousSocketChannel } from "@nio/channels";
 *
 * using server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * using client = await AsynchronousSocketChannel.connect(server.getLocalAddress()!);
 * using peer = await server.accept();
 * await client.write(new TextEncoder().encode("hello"));
 * client.shutdownOutput();
 * console.log(await new Response(peer.readable).text()); // hello
 * ```
 *
 * Names, overloads and exceptions are those of JDK 17. A `Uint8Array` will do for a `ByteBuffer`, `{ hostname, port }`
 * or `{ path }` for an address, and `using` closes anything. A blocking call blocks its thread; whatever can wait also
 * has a form to await.
 *
 * ## Classes by task
 *
 * | To | Use |
 * | --- | --- |
 * | Await TCP or Unix connections | {@link AsynchronousServerSocketChannel}, {@link AsynchronousSocketChannel} |
 * | Block on them, or select them | {@link ServerSocketChannel}, {@link SocketChannel} |
 * | Watch many channels from one thread | {@link Selector}, {@link SelectionKey} |
 * | Send and receive UDP | {@link DatagramChannel}, {@link DatagramBatch}, {@link MembershipKey} |
 * | Use ICMP, raw, packet or netlink sockets | {@link DatagramChannels} |
 * | Name hosts and interfaces | {@link InetSocketAddress}, {@link InetAddress}, {@link NetworkInterface} |
 * | Set socket options | {@link StandardSocketOptions}, {@link ExtendedSocketOptions} |
 * | Use pipes, terminals, TUN devices and timers | {@link Pipe}, {@link PollableChannel}, {@link TimerChannel} |
 * | Read, lock and map files | {@link FileChannel}, {@link AsynchronousFileChannel}, {@link MappedByteBuffer} |
 * | Move bytes inside the kernel | {@link FileChannel}, {@link splice}, {@link SpliceBuffer} |
 * | Build and parse messages | {@link ByteBuffer}, {@link CharBuffer}, {@link Charset} |
 * | Read the lines and fields of a protocol | {@link ChannelReader} |
 * | Read lines, or bridge to streams and Web Streams | {@link Channels} |
 * | Stop on Ctrl-C, or from another thread | {@link Thread}, {@link RemoteThread}, {@link RemoteChannel} |
 * | Catch errors, which carry the system's `code` | {@link IOException}, {@link FfiUnavailableError} |
 * | Write a provider | {@link SelectorProvider}, {@link AbstractSelector}, {@link AsynchronousChannelProvider} |
 * | Serve HTTP or TLS, or use a database client | The entry point `@nio/channels/node` |
 * | Call any other function of the C library | The entry point `@nio/channels/libc` |
 *
 * @module
 */
import { chooseAsynchronousProvider } from "./channels/async/providers.ts";
import { setNativeFileChannel } from "./channels/file/file_channel.ts";
import { NativeFileChannel } from "./channels/file/native_file_channel.ts";
import { chooseSelectorProvider } from "./channels/provider.ts";
import { setSystemAsynchronousChannelProvider } from "./spi/asynchronous_channel_provider.ts";
import { setSystemSelectorProvider } from "./spi/selector_provider.ts";

export * from "./channels/buffer/mod.ts";
export * from "./channels/charset/mod.ts";
export * from "./channels/io/mod.ts";
export * from "./channels/net/mod.ts";
export * from "./channels/select/mod.ts";
export * from "./channels/socket/mod.ts";
export * from "./channels/datagram/mod.ts";
export * from "./channels/pipe/mod.ts";
export * from "./channels/file/mod.ts";
export * from "./channels/async/mod.ts";
export * from "./channels/streams/mod.ts";
export * from "./channels/device/mod.ts";
export * from "./spi/mod.ts";
export { FfiUnavailableError } from "./ffi/runtime/types.ts";
export {
  EpollSelectorProvider,
  KqueueSelectorProvider,
  NativeSelectorProvider,
  PollSelectorProvider,
} from "./channels/provider.ts";

setSystemSelectorProvider(chooseSelectorProvider);
setSystemAsynchronousChannelProvider(chooseAsynchronousProvider);
setNativeFileChannel(NativeFileChannel);
