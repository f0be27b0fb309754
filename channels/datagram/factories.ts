/** How a provider makes datagram channels. */
import { abi, C } from "../../ffi/abi/mod.ts";
import { allowLongDatagrams, isUdp } from "../../ffi/net/datagram.ts";
import { hearOwnGroupsOnly } from "../../ffi/net/multicast.ts";
import { getIntOption } from "../../ffi/net/socket.ts";
import { IllegalArgumentException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import type { SelectorProvider } from "../../spi/selector_provider.ts";
import { createSocket, inspectSocket } from "../net/native_socket.ts";
import { type ProtocolFamily, StandardProtocolFamily } from "../net/protocol_family.ts";
import { descriptorOf, takeOver } from "../descriptor/descriptor.ts";
import type { DatagramChannel } from "./datagram_channel.ts";
import type { DatagramDescriptor } from "./datagram_descriptor.ts";
import { NativeDatagramChannel } from "./native_datagram_channel.ts";

export function channelOnNewSocket(
  provider: SelectorProvider,
  fd: number,
  domain: number,
  type: number,
  protocol: number,
): DatagramChannel {
  const udp = isUdp(domain, type, protocol);
  allowLongDatagrams(fd, domain);
  if (udp) hearOwnGroupsOnly(fd, domain === C.AF_INET6);
  return new NativeDatagramChannel(provider, fd, domain, type, udp);
}

export function openDatagramChannel(provider: SelectorProvider, family?: ProtocolFamily): DatagramChannel {
  if (family === StandardProtocolFamily.UNIX) {
    throw new UnsupportedOperationException("UDP has no UNIX family: use DatagramChannels.openUnix()");
  }
  const { fd, domain } = createSocket(family, C.SOCK_DGRAM);
  return channelOnNewSocket(provider, fd, domain, C.SOCK_DGRAM, 0);
}

export function adoptDatagramChannel(provider: SelectorProvider, fd: number): DatagramChannel {
  const { type, domain, peer, bound, blocking, listening } = inspectSocket(fd);
  if (type === C.SOCK_STREAM || listening) {
    throw new IllegalArgumentException(`descriptor ${fd} is not a datagram socket`);
  }
  const udp = isUdp(domain, type, abi.os === "linux" ? getIntOption(fd, C.SOL_SOCKET, abi.constants.SO_PROTOCOL) : 0);
  takeOver(fd);
  const channel = new NativeDatagramChannel(provider, fd, domain, type, udp);
  const socket = descriptorOf(channel) as DatagramDescriptor;
  socket.bound = bound;
  socket.remote = peer;
  socket.coalescing = udp && abi.os === "linux" && getIntOption(fd, C.IPPROTO_UDP, abi.constants.UDP_GRO) > 0;
  return channel.configureBlocking(blocking);
}
