/** How a provider makes datagram channels. */
import { C } from "../../ffi/abi/mod.ts";
import { receiveOwnGroupsOnly } from "../../ffi/datagram.ts";
import { IllegalArgumentException, UnsupportedOperationException } from "../../spi/exceptions.ts";
import type { SelectorProvider } from "../../spi/selector_provider.ts";
import { createSocket, inspectSocket } from "../net/native_socket.ts";
import { type ProtocolFamily, StandardProtocolFamily } from "../net/protocol_family.ts";
import { descriptorOf, takeOver } from "../select/descriptor.ts";
import type { DatagramChannel } from "./datagram_channel.ts";
import type { DatagramEndpoint } from "./datagram_endpoint.ts";
import { NativeDatagramChannel } from "./native_datagram_channel.ts";

export function openDatagramChannel(provider: SelectorProvider, family?: ProtocolFamily): DatagramChannel {
  if (family === StandardProtocolFamily.UNIX) {
    throw new UnsupportedOperationException("DatagramChannel.open is for UDP; use UnixSockets.openDatagram()");
  }
  const { fd, domain } = createSocket(family, C.SOCK_DGRAM);
  receiveOwnGroupsOnly(fd, domain === C.AF_INET6);
  return new NativeDatagramChannel(provider, fd, domain);
}

export function adoptDatagramChannel(provider: SelectorProvider, fd: number): DatagramChannel {
  const { type, domain, bound, peer, blocking } = inspectSocket(fd);
  if (type !== C.SOCK_DGRAM && type !== C.SOCK_RAW) {
    throw new IllegalArgumentException(`descriptor ${fd} is not a datagram socket`);
  }
  takeOver(fd);
  const channel = new NativeDatagramChannel(provider, fd, domain);
  Object.assign(descriptorOf(channel) as DatagramEndpoint, { bound, remote: peer, hasPorts: type !== C.SOCK_RAW });
  return channel.configureBlocking(blocking);
}
