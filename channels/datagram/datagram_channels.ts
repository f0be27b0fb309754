import { linuxIp } from "../../ffi/abi/ip.ts";
import { abi, C, E, linux } from "../../ffi/abi/mod.ts";
import { getIntOption, openSocket } from "../../ffi/net/socket.ts";
import { checkInteger, checkString, MAX_INT, wrongArgument } from "../../spi/support/arguments.ts";
import { SocketException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { SelectorProvider } from "../../spi/selector_provider.ts";
import { systemError } from "../../spi/support/system_error.ts";
import {
  type InetFamily,
  type NetlinkFamily,
  type PacketFamily,
  type ProtocolFamily,
  StandardProtocolFamily,
  type UnixFamily,
} from "../net/protocol_family.ts";
import { NetlinkSocketAddress, PacketSocketAddress } from "../net/raw_socket_address.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import type { DatagramChannel } from "./datagram_channel.ts";
import { channelOnNewSocket } from "./factories.ts";

const ABSENT: number[] = [E.EAFNOSUPPORT, E.EPROTONOSUPPORT, E.ESOCKTNOSUPPORT];

function ipDomain(family: ProtocolFamily): number {
  if (family === StandardProtocolFamily.INET) return C.AF_INET;
  if (family === StandardProtocolFamily.INET6) return C.AF_INET6;
  throw wrongArgument(family, "family", "StandardProtocolFamily.INET or INET6");
}

function privilegeFor(domain: number, type: number): string {
  const ping = type === C.SOCK_DGRAM && (domain === C.AF_INET || domain === C.AF_INET6);
  if (abi.os === "linux") {
    return ping ? "a group within the sysctl net.ipv4.ping_group_range" : "root or the CAP_NET_RAW capability";
  }
  return ping ? "network access" : "root";
}

function open(domain: number, type: number, protocol: number): DatagramChannel {
  const provider = SelectorProvider.system();
  const fd = openSocket(domain, type, protocol);
  if (ABSENT.includes(-fd)) {
    throw new UnsupportedOperationException(
      `this system has no sockets of family ${domain} and type ${type} for protocol ${protocol}`,
    );
  }
  if (fd < 0) {
    const denied = fd === -E.EPERM || fd === -E.EACCES;
    throw systemError(fd, "socket", denied ? `needs ${privilegeFor(domain, type)}` : null, SocketException);
  }
  // Asked for, because Linux takes flags in the type.
  return channelOnNewSocket(provider, fd, domain, getIntOption(fd, C.SOL_SOCKET, C.SO_TYPE), protocol);
}

function openBound(domain: number, protocol: number, local: SocketAddress): DatagramChannel {
  const channel = open(domain, C.SOCK_RAW, protocol);
  try {
    return channel.bind(local);
  } catch (error) {
    channel.close();
    if ((error as SocketException).errno !== E.EPERM) throw error;
    throw systemError(-E.EPERM, "bind", `${local} needs root or the CAP_NET_ADMIN capability`, SocketException);
  }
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

  /**
   * A Unix domain datagram channel. It can send unnamed, but must be bound to a path to get replies.
   *
   * @throws {SocketException} If the system gives no socket, as at the descriptor limit.
   */
  static openUnix(): DatagramChannel<UnixFamily> {
    return open(C.AF_UNIX, C.SOCK_DGRAM, 0);
  }

  /**
   * A channel for ICMP echo requests and their replies, which does not need root. Addresses have port 0.
   *
   * @throws {SocketException} On Linux, if no group of the process is within `net.ipv4.ping_group_range`.
   */
  static openIcmp(family: ProtocolFamily): DatagramChannel<InetFamily> {
    const domain = ipDomain(family);
    return open(domain, C.SOCK_DGRAM, domain === C.AF_INET ? C.IPPROTO_ICMP : C.IPPROTO_ICMPV6);
  }

  /**
   * A channel for all packets of one IP protocol. Addresses have port 0; IPv4 packets arrive with their header.
   *
   * @throws {SocketException} Without root or CAP_NET_RAW.
   */
  static openRaw(family: ProtocolFamily, protocol: number): DatagramChannel<InetFamily> {
    return open(ipDomain(family), C.SOCK_RAW, checkInteger(protocol, "protocol", 1, 255));
  }

  /**
   * A channel for the whole frames of one interface: those of one EtherType that come in, or by default all, in both
   * directions. Senders are `PacketSocketAddress`es. `read` and `write` need no peer.
   *
   * @throws {SocketException} Without root or CAP_NET_RAW.
   * @throws {UnsupportedOperationException} Anywhere but on Linux.
   */
  static openPacket(
    interfaceName: string,
    etherType: number = linuxIp.constants.ETH_P_ALL,
  ): DatagramChannel<PacketFamily> {
    const local = PacketSocketAddress.from({
      interface: checkString(interfaceName, "interfaceName"),
      protocol: checkInteger(etherType, "etherType", 0, 0xffff),
    });
    // With protocol 0 it hears nothing until it is bound, so no frame of another interface slips in.
    return openBound(linux.constants.AF_PACKET, 0, local);
  }

  /**
   * A channel to one of the kernel's netlink services, such as 0 for NETLINK_ROUTE, that also hears the groups in the
   * mask `groups`. Senders are `NetlinkSocketAddress`es. `write` goes to the kernel, and `read` needs no peer.
   *
   * @throws {SocketException} If the groups need CAP_NET_ADMIN, which the process lacks.
   * @throws {UnsupportedOperationException} Anywhere but on Linux, and if the kernel lacks the protocol.
   */
  static openNetlink(protocol: number, groups = 0): DatagramChannel<NetlinkFamily> {
    checkInteger(protocol, "protocol", 0, MAX_INT);
    return openBound(linux.constants.AF_NETLINK, protocol, NetlinkSocketAddress.from({ groups }));
  }

  /**
   * An unbound channel of any family and type, by the platform's numbers as `socket(2)` takes them.
   * Addresses that have no class of their own are `RawSocketAddress`es. For a stream, pass the channel's `detach()` to
   * `SocketChannel.adopt` or `ServerSocketChannel.adopt`.
   *
   * @throws {SocketException} Without the privilege for such a socket.
   * @throws {UnsupportedOperationException} If the system has no such sockets.
   */
  static open(domain: number, type: number, protocol: number): DatagramChannel {
    return open(
      checkInteger(domain, "domain", 0, MAX_INT),
      checkInteger(type, "type", 0, MAX_INT),
      checkInteger(protocol, "protocol", 0, MAX_INT),
    );
  }
}
