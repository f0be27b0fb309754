import { abi, C, E } from "../../ffi/abi/mod.ts";
import { allowLongDatagrams } from "../../ffi/net/datagram.ts";
import { openSocket } from "../../ffi/net/socket.ts";
import { checkInteger, wrongArgument } from "../../spi/support/arguments.ts";
import { SocketException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { createSocket } from "../net/native_socket.ts";
import { type ProtocolFamily, StandardProtocolFamily } from "../net/protocol_family.ts";
import type { DatagramChannel } from "./datagram_channel.ts";
import { NativeDatagramChannel } from "./native_datagram_channel.ts";

function ipDomain(family: ProtocolFamily): number {
  if (family === StandardProtocolFamily.INET) return C.AF_INET;
  if (family === StandardProtocolFamily.INET6) return C.AF_INET6;
  throw wrongArgument(family, "family", "StandardProtocolFamily.INET or INET6");
}

function channelOn(provider: SelectorProvider, fd: number, domain: number): DatagramChannel {
  allowLongDatagrams(fd, domain);
  return new NativeDatagramChannel(provider, fd, domain, false);
}

function openIp(domain: number, type: number, protocol: number, privilege: string): DatagramChannel {
  const provider = SelectorProvider.system();
  const fd = openSocket(domain, type, protocol);
  if (fd >= 0) return channelOn(provider, fd, domain);
  if (fd === -E.EAFNOSUPPORT || fd === -E.EPROTONOSUPPORT) {
    throw new UnsupportedOperationException(`this system has no such sockets for IP protocol ${protocol}`);
  }
  throw systemError(fd, "socket", fd === -E.EPERM || fd === -E.EACCES ? `needs ${privilege}` : null, SocketException);
}

/**
 * Opens the kinds of `DatagramChannel` that Java lacks.
 *
 * @example
 * ```ts
 * import { DatagramChannels } from "@nio/channels";
 *
 * using channel = DatagramChannels.openUnix();
 * ```
 */
export class DatagramChannels {
  private constructor() {}

  /** A Unix domain datagram channel. It can send unnamed, but must be bound to a path to get replies. */
  static openUnix(): DatagramChannel {
    const provider = SelectorProvider.system();
    const { fd, domain } = createSocket(StandardProtocolFamily.UNIX, C.SOCK_DGRAM);
    return channelOn(provider, fd, domain);
  }

  /** A channel for ICMP echo requests and their replies, which does not need root. Addresses have port 0. */
  static openIcmp(family: ProtocolFamily): DatagramChannel {
    const domain = ipDomain(family);
    const protocol = domain === C.AF_INET ? C.IPPROTO_ICMP : C.IPPROTO_ICMPV6;
    const privilege = abi.os === "linux" ? "a group within the sysctl net.ipv4.ping_group_range" : "network access";
    return openIp(domain, C.SOCK_DGRAM, protocol, privilege);
  }

  /** A channel for all packets of one IP protocol. Addresses have port 0; IPv4 packets arrive with their header. */
  static openRaw(family: ProtocolFamily, protocol: number): DatagramChannel {
    const privilege = abi.os === "linux" ? "root or the CAP_NET_RAW capability" : "root";
    return openIp(ipDomain(family), C.SOCK_RAW, checkInteger(protocol, "protocol", 1, 255), privilege);
  }
}
