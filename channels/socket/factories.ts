/** How a provider makes stream channels. */
import { C } from "../../ffi/abi/mod.ts";
import { lastPeerName, wasEstablished } from "../../ffi/net/socket.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import type { SelectorProvider } from "../../spi/selector_provider.ts";
import { addressOfName, createSocket, inspectSocket, type NativeSocket } from "../net/native_socket.ts";
import type { ProtocolFamily } from "../net/protocol_family.ts";
import { StandardSocketOptions } from "../net/standard_socket_options.ts";
import { descriptorOf, takeOver } from "../descriptor/descriptor.ts";
import { NativeServerSocketChannel } from "./native_server_socket_channel.ts";
import { NativeSocketChannel } from "./native_socket_channel.ts";
import type { ServerSocketChannel } from "./server_socket_channel.ts";
import type { SocketChannel } from "./socket_channel.ts";

export function openSocketChannel(
  provider: SelectorProvider,
  family?: ProtocolFamily,
): SocketChannel {
  const { fd, domain } = createSocket(family, C.SOCK_STREAM);
  return new NativeSocketChannel(provider, fd, domain);
}

export function openServerSocketChannel(
  provider: SelectorProvider,
  family?: ProtocolFamily,
): ServerSocketChannel {
  const { fd, domain } = createSocket(family, C.SOCK_STREAM);
  const channel = new NativeServerSocketChannel(provider, fd, domain);
  try {
    return domain === C.AF_UNIX ? channel : channel.setOption(StandardSocketOptions.SO_REUSEADDR, true);
  } catch (error) {
    channel.close();
    throw error;
  }
}

function inspectStreamSocket(fd: number) {
  const state = inspectSocket(fd);
  if (state.type === C.SOCK_STREAM || state.type === C.SOCK_SEQPACKET) return state;
  throw new IllegalArgumentException(`descriptor ${fd} is not a stream socket`);
}

export function adoptSocketChannel(provider: SelectorProvider, fd: number): SocketChannel {
  const { domain, peer, bound, blocking, listening } = inspectStreamSocket(fd);
  if (listening) throw new IllegalArgumentException(`descriptor ${fd} is listening: use ServerSocketChannel.adopt`);
  takeOver(fd);
  // A connection without a peer has either ended, maybe with bytes left to read, or is for `finishConnect` to settle.
  const name = peer ? null : lastPeerName(fd, domain);
  const remote = name === null || typeof name === "number" ? peer : addressOfName(name);
  const pending = remote !== peer && !wasEstablished(fd);
  const channel = new NativeSocketChannel(provider, fd, domain, remote, pending);
  (descriptorOf(channel) as NativeSocket).bound = bound;
  return channel.configureBlocking(blocking);
}

export function adoptServerSocketChannel(provider: SelectorProvider, fd: number): ServerSocketChannel {
  const { domain, bound, blocking, listening } = inspectStreamSocket(fd);
  if (bound && !listening) {
    throw new IllegalArgumentException(`descriptor ${fd} is not listening: use SocketChannel.adopt`);
  }
  takeOver(fd);
  return new NativeServerSocketChannel(provider, fd, domain, listening).configureBlocking(blocking);
}
