import { darwinIp, IP, linuxIp } from "../../ffi/abi/ip.ts";
import { abi, C, linux } from "../../ffi/abi/mod.ts";
import { peerCredentials } from "../../ffi/net/peer_credentials.ts";
import { checkBytes, checkInteger, checkString, MAX_INT, wrongArgument } from "../../spi/support/arguments.ts";
import { SocketException } from "../../spi/exceptions/mod.ts";
import { socketError } from "../../spi/support/system_error.ts";
import { fastOpenOption } from "./fast_open_option.ts";
import { type FilterInstruction, filterOption } from "./filter_option.ts";
import { dontFragmentOption, originalDestinationOption, ttlOption } from "./ip_options.ts";
import type { InetSocketAddress } from "./socket_address.ts";
import {
  bitsOption,
  booleanOption,
  integerOption,
  nameOption,
  NativeOption,
  onLinux,
  type OptionTarget,
  type Place,
  readBytes,
  readOnlyOption,
  type SocketOption,
  unsignedOption,
  writeBytes,
} from "./socket_option.ts";
import type { TcpInfo } from "./tcp_info.ts";
import { tcpInfoOption } from "./tcp_info_option.ts";

export type { FilterInstruction, TcpInfo };

/** Who is at the other end of a Unix socket, as of when it connected. */
export interface PeerCredentials {
  /** The process. */
  pid: number;
  /** Its effective user. */
  uid: number;
  /** Its effective group. */
  gid: number;
}

function credentialsOf({ fd }: OptionTarget): PeerCredentials {
  const credentials = peerCredentials(fd);
  if (typeof credentials === "number") throw socketError(credentials, "getsockopt", "SO_PEERCRED");
  return credentials;
}

const LONGEST_VALUE = 4096;

function bytesOption(name: string, place: Place): NativeOption<Uint8Array> {
  return new NativeOption(
    name,
    (socket) => readBytes(socket, name, place, LONGEST_VALUE),
    (socket, value) => writeBytes(socket, name, place, new Uint8Array(checkBytes(value, name))),
  );
}

const DEFINABLE = { int: bitsOption, boolean: booleanOption, bytes: bytesOption };

const { SOL_SOCKET: SOCKET, IPPROTO_TCP: TCP, IPPROTO_IP: V4, IPPROTO_IPV6: V6 } = C;
const L = linuxIp.constants;

/**
 * Options beyond Java's standard ones. One that the platform lacks throws `UnsupportedOperationException`.
 *
 * @example
 * ```ts
 * import { ExtendedSocketOptions, SocketChannel } from "@nio/channels";
 *
 * using channel = SocketChannel.open().setOption(ExtendedSocketOptions.TCP_KEEPIDLE, 30);
 * ```
 */
export class ExtendedSocketOptions {
  /** Idle seconds before the first keep-alive probe. */
  static readonly TCP_KEEPIDLE: SocketOption<number> = integerOption("TCP_KEEPIDLE", [
    TCP,
    abi.os === "linux" ? abi.constants.TCP_KEEPIDLE : abi.constants.TCP_KEEPALIVE,
  ]);
  /** Seconds between probes. */
  static readonly TCP_KEEPINTERVAL: SocketOption<number> = integerOption("TCP_KEEPINTERVAL", [TCP, C.TCP_KEEPINTVL]);
  /** Unanswered probes before the connection is dropped. */
  static readonly TCP_KEEPCOUNT: SocketOption<number> = integerOption("TCP_KEEPCOUNT", [TCP, C.TCP_KEEPCNT]);
  /** Whether to acknowledge at once. The kernel may switch it back. Linux only. */
  static readonly TCP_QUICKACK: SocketOption<boolean> = booleanOption(
    "TCP_QUICKACK",
    onLinux(TCP, linux.constants.TCP_QUICKACK),
  );
  /** Whether partial segments are held back. TCP_NOPUSH on macOS. */
  static readonly TCP_CORK: SocketOption<boolean> = booleanOption("TCP_CORK", [
    TCP,
    abi.os === "linux" ? abi.constants.TCP_CORK : abi.constants.TCP_NOPUSH,
  ]);
  /** Milliseconds that data may stay unacknowledged. Linux only. */
  static readonly TCP_USER_TIMEOUT: SocketOption<number> = integerOption(
    "TCP_USER_TIMEOUT",
    onLinux(TCP, linux.constants.TCP_USER_TIMEOUT),
  );
  /** How many Fast Open connections a server lets wait. macOS knows only 0 and more than 0. */
  static readonly TCP_FASTOPEN: SocketOption<number> = fastOpenOption;
  /** Whether a client sends its first write with the SYN. Linux only. */
  static readonly TCP_FASTOPEN_CONNECT: SocketOption<boolean> = booleanOption(
    "TCP_FASTOPEN_CONNECT",
    onLinux(TCP, linux.constants.TCP_FASTOPEN_CONNECT),
  );
  /** The state of the connection. Read-only; Linux only. */
  static readonly TCP_INFO: SocketOption<TcpInfo> = tcpInfoOption;
  /** The congestion control algorithm, such as "cubic" or "bbr". Linux only. */
  static readonly TCP_CONGESTION: SocketOption<string> = nameOption(
    "TCP_CONGESTION",
    onLinux(TCP, L.TCP_CONGESTION),
    "the name of an algorithm",
  );
  /** The largest segment, in bytes. Set before connecting, it is also what the peer is told. */
  static readonly TCP_MAXSEG: SocketOption<number> = integerOption("TCP_MAXSEG", [TCP, IP.TCP_MAXSEG]);
  /** The channel is writable only while fewer bytes than this wait to be sent; 0 for the system's default. */
  static readonly TCP_NOTSENT_LOWAT: SocketOption<number> = unsignedOption("TCP_NOTSENT_LOWAT", [
    TCP,
    IP.TCP_NOTSENT_LOWAT,
  ]);
  /** Seconds that a server waits for a connection's first bytes before it can be accepted. Linux only. */
  static readonly TCP_DEFER_ACCEPT: SocketOption<number> = integerOption(
    "TCP_DEFER_ACCEPT",
    onLinux(TCP, L.TCP_DEFER_ACCEPT),
  );
  /** The name of the only interface to use; "" for any. Linux only. */
  static readonly SO_BINDTODEVICE: SocketOption<string> = nameOption(
    "SO_BINDTODEVICE",
    onLinux(SOCKET, linux.constants.SO_BINDTODEVICE),
    "an interface name",
  );
  /** The mark that routing rules and netfilter see on outgoing packets. Setting it needs CAP_NET_ADMIN. Linux only. */
  static readonly SO_MARK: SocketOption<number> = unsignedOption("SO_MARK", onLinux(SOCKET, L.SO_MARK));
  /** The priority of outgoing packets in an interface's queue. Above 6 it needs CAP_NET_ADMIN. Linux only. */
  static readonly SO_PRIORITY: SocketOption<number> = unsignedOption("SO_PRIORITY", onLinux(SOCKET, L.SO_PRIORITY));
  /** Whether `receiveMessage` gives `timestamp`. */
  static readonly SO_TIMESTAMP: SocketOption<boolean> = booleanOption("SO_TIMESTAMP", [
    SOCKET,
    abi.os === "linux" ? L.SO_TIMESTAMPNS : darwinIp.constants.SO_TIMESTAMP,
  ]);
  /**
   * A classic BPF program that picks the packets to receive: the text that `tcpdump -ddd` prints, or its instructions.
   * It reads back as instructions, and an empty one takes the filter off. Linux only.
   */
  static readonly SO_ATTACH_FILTER: SocketOption<
    string | readonly FilterInstruction[] | readonly (readonly number[])[]
  > = filterOption;
  /** The device queue that the last packet came from, or 0. Read-only; Linux only. */
  static readonly SO_INCOMING_NAPI_ID: SocketOption<number> = readOnlyOption(
    "SO_INCOMING_NAPI_ID",
    unsignedOption("SO_INCOMING_NAPI_ID", onLinux(SOCKET, L.SO_INCOMING_NAPI_ID)).get,
    SocketException,
  );
  /** Where the peer meant to connect before netfilter redirected it. Read-only; Linux only. */
  static readonly SO_ORIGINAL_DST: SocketOption<InetSocketAddress> = originalDestinationOption;
  /** How many hops unicast packets may travel. */
  static readonly IP_TTL: SocketOption<number> = ttlOption;
  /** Whether `receiveMessage` gives `destination` and `interfaceIndex`. */
  static readonly IP_PKTINFO: SocketOption<boolean> = booleanOption("IP_PKTINFO", [V4, IP.IP_PKTINFO], [
    V6,
    IP.IPV6_RECVPKTINFO,
  ]);
  /** Whether `receiveMessage` gives `ttl`. */
  static readonly IP_RECVTTL: SocketOption<boolean> = booleanOption("IP_RECVTTL", [V4, IP.IP_RECVTTL], [
    V6,
    IP.IPV6_RECVHOPLIMIT,
  ]);
  /** Whether `receiveMessage` gives `trafficClass`. */
  static readonly IP_RECVTOS: SocketOption<boolean> = booleanOption("IP_RECVTOS", [V4, IP.IP_RECVTOS], [
    V6,
    IP.IPV6_RECVTCLASS,
  ]);
  /** Whether errors, ICMP's among them, are queued for `receiveMessage` with `errors`. Linux only. */
  static readonly IP_RECVERR: SocketOption<boolean> = booleanOption(
    "IP_RECVERR",
    onLinux(V4, L.IP_RECVERR),
    onLinux(V6, L.IPV6_RECVERR),
  );
  /** Whether a datagram too long for the path fails with EMSGSIZE, instead of being sent in fragments. */
  static readonly IP_DONTFRAGMENT: SocketOption<boolean> = dontFragmentOption;
  /** The MTU of the path to a connected channel's peer, as far as it is known. Read-only; Linux only. */
  static readonly IP_MTU: SocketOption<number> = readOnlyOption(
    "IP_MTU",
    bitsOption("IP_MTU", onLinux(V4, L.IP_MTU), onLinux(V6, L.IPV6_MTU)).get,
  );
  /** Whether what a raw channel sends starts with its own IP header. For IPv6, Linux only. */
  static readonly IP_HDRINCL: SocketOption<boolean> = booleanOption(
    "IP_HDRINCL",
    [V4, IP.IP_HDRINCL],
    onLinux(V6, L.IPV6_HDRINCL),
  );
  /** Whether the channel can be bound to an address that this host does not have, or not yet. Linux only. */
  static readonly IP_FREEBIND: SocketOption<boolean> = booleanOption(
    "IP_FREEBIND",
    onLinux(V4, L.IP_FREEBIND),
    onLinux(V6, L.IPV6_FREEBIND),
  );
  /** Whether the channel can use other hosts' addresses, as a transparent proxy. Needs CAP_NET_ADMIN. Linux only. */
  static readonly IP_TRANSPARENT: SocketOption<boolean> = booleanOption(
    "IP_TRANSPARENT",
    onLinux(V4, L.IP_TRANSPARENT),
    onLinux(V6, L.IPV6_TRANSPARENT),
  );
  /** Whether an IPv6 socket refuses IPv4. Set it before binding. */
  static readonly IPV6_V6ONLY: SocketOption<boolean> = booleanOption("IPV6_V6ONLY", [V6, C.IPV6_V6ONLY]);
  /** Who is at the other end of a connected Unix socket. Read-only. */
  static readonly SO_PEERCRED: SocketOption<PeerCredentials> = readOnlyOption(
    "SO_PEERCRED",
    credentialsOf,
    SocketException,
  );

  private constructor() {}

  /** Any other option that is a C int, by the platform's numbers. It takes any 32 bits, and reads as signed. */
  static define(name: string, level: number, option: number, type: "int"): SocketOption<number>;
  /** Any other option that is on or off. Every socket channel takes a defined option. */
  static define(name: string, level: number, option: number, type: "boolean"): SocketOption<boolean>;
  /** Any other option, as the bytes of its C value. A value that holds a pointer is the caller's risk. */
  static define(name: string, level: number, option: number, type: "bytes"): SocketOption<Uint8Array>;
  static define(name: string, level: number, option: number, type: string): SocketOption {
    checkString(name, "name");
    const place: Place = [checkInteger(level, "level", 0, MAX_INT), checkInteger(option, "option", 0, MAX_INT)];
    if (!Object.hasOwn(DEFINABLE, type)) throw wrongArgument(type, "type", '"int", "boolean" or "bytes"');
    const defined = DEFINABLE[type as keyof typeof DEFINABLE](name, place);
    defined.universal = true;
    return defined;
  }
}
