/** How a provider makes stream channels. */
import { C, E } from "../../ffi/abi/mod.ts";
import { unnamed } from "../../ffi/net/sockaddr.ts";
import { lastPeerName, wasEstablished } from "../../ffi/net/socket.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import type { SelectorProvider } from "../../spi/selector_provider.ts";
import { addressOfName, createSocket, inspectSocket, type NativeSocket } from "../net/native_socket.ts";
import type { ProtocolFamily } from "../net/protocol_family.ts";
import type { SocketAddress } from "../net/socket_address.ts";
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

/** A connection for which `getpeername` fails has ended, maybe with bytes left to read, or is still being made. */
function hiddenPeer(fd: number, domain: number): SocketAddress | null {
  const name = lastPeerName(fd, domain);
  // A family without names cannot say whether it is connected. Reading will tell.
  if (name === -E.EOPNOTSUPP) return addressOfName(unnamed(domain));
  return typeof name === "number" ? null : addressOfName(name);
}

export function adoptSocketChannel(provider: SelectorProvider, fd: number): SocketChannel {
  const { domain, peer, bound, blocking, listening } = inspectStreamSocket(fd);
  if (listening) throw new IllegalArgumentException(`descriptor ${fd} is listening: use ServerSocketChannel.adopt`);
  takeOver(fd);
  const remote = peer ?? hiddenPeer(fd, domain);
  const inet = domain === C.AF_INET || domain === C.AF_INET6;
  const pending = inet && remote !== peer && !wasEstablished(fd);
  const channel = new NativeSocketChannel(provider, fd, domain, remote, pending);
  Object.assign(descriptorOf(channel) as NativeSocket, { bound, mayLinger: true });
  return channel.configureBlocking(blocking);
}

export function adoptServerSocketChannel(provider: SelectorProvider, fd: number): ServerSocketChannel {
  const { domain, bound, blocking, listening } = inspectStreamSocket(fd);
  if (bound && !listening) {
    throw new IllegalArgumentException(`descriptor ${fd} is not listening: use SocketChannel.adopt`);
  }
  takeOver(fd);
  const channel = new NativeServerSocketChannel(provider, fd, domain, listening);
  (descriptorOf(channel) as NativeSocket).mayLinger = true;
  return channel.configureBlocking(blocking);
}
