import { abi, C, linux } from "../../ffi/abi/mod.ts";
import { fromCString, Struct, toCString } from "../../ffi/memory.ts";
import { peerCredentials } from "../../ffi/net/peer_credentials.ts";
import { getOption, setOption } from "../../ffi/net/socket.ts";
import { checkBytes, checkInteger, checkString, MAX_INT, wrongArgument } from "../../spi/support/arguments.ts";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { socketError } from "../../spi/support/system_error.ts";
import {
  booleanOption,
  checkedOption,
  integerOption,
  locate,
  NativeOption,
  type OptionTarget,
  type Place,
  type SocketOption,
} from "./socket_option.ts";

/** Who is at the other end of a Unix socket, as of when it connected. */
export interface PeerCredentials {
  /** The process. */
  pid: number;
  /** Its effective user. */
  uid: number;
  /** Its effective group. */
  gid: number;
}

/** The kernel's view of a TCP connection. */
export interface TcpInfo {
  /** Such as "ESTABLISHED" or "CLOSE_WAIT". */
  state: string;
  /** The smoothed round-trip time, in microseconds. */
  rtt: number;
  /** Its variation, in microseconds. */
  rttVariance: number;
  /** The retransmission timeout, in microseconds. */
  rto: number;
  /** The largest segment sent, in bytes. */
  sendMss: number;
  /** The path's MTU, in bytes. */
  pathMtu: number;
  /** The congestion window, in segments. */
  congestionWindow: number;
  /** Segments sent but not acknowledged. */
  unacked: number;
  /** Segments taken for lost. */
  lost: number;
  /** Segments ever sent again. */
  totalRetransmits: number;
}

const TCP_STATES =
  "ESTABLISHED SYN_SENT SYN_RECV FIN_WAIT1 FIN_WAIT2 TIME_WAIT CLOSE CLOSE_WAIT LAST_ACK LISTEN CLOSING";
const LONGEST_VALUE = 4096;
const LONGEST_DEVICE_NAME = 15;

const onLinux = (level: number, name: keyof typeof linux.constants): Place => [
  level,
  abi.os === "linux" ? abi.constants[name] : undefined,
];

function readBytes({ fd }: OptionTarget, name: string, place: Place, size: number): Uint8Array {
  const value = new Uint8Array(size);
  return value.slice(0, checkedOption(getOption(fd, ...locate(name, place), value), "getsockopt", name));
}

function writeBytes({ fd }: OptionTarget, name: string, place: Place, value: Uint8Array): void {
  checkedOption(setOption(fd, ...locate(name, place), value), "setsockopt", name);
}

function readOnly<Value>(name: string, get: (socket: OptionTarget) => Value): NativeOption<Value> {
  return new NativeOption(name, get, () => {
    throw new UnsupportedOperationException(`${name} can only be read`);
  });
}

function tcpInfo(socket: OptionTarget): TcpInfo {
  const layout = linux.structs.tcp_info;
  const info = new Struct(readBytes(socket, "TCP_INFO", onLinux(C.IPPROTO_TCP, "TCP_INFO"), layout.size));
  return {
    state: TCP_STATES.split(" ")[info.get(layout.tcpi_state) - 1] ?? "UNKNOWN",
    rtt: info.get(layout.tcpi_rtt),
    rttVariance: info.get(layout.tcpi_rttvar),
    rto: info.get(layout.tcpi_rto),
    sendMss: info.get(layout.tcpi_snd_mss),
    pathMtu: info.get(layout.tcpi_pmtu),
    congestionWindow: info.get(layout.tcpi_snd_cwnd),
    unacked: info.get(layout.tcpi_unacked),
    lost: info.get(layout.tcpi_lost),
    totalRetransmits: info.get(layout.tcpi_total_retrans),
  };
}

function deviceOption(name: string, place: Place): SocketOption<string> {
  return new NativeOption(
    name,
    (socket) => fromCString(readBytes(socket, name, place, LONGEST_DEVICE_NAME + 1)),
    (socket, device) => {
      const text = toCString(checkString(device, name));
      if (device.includes("\0") || text.length > LONGEST_DEVICE_NAME + 1) {
        throw wrongArgument(
          device,
          name,
          "an interface name",
        );
      }
      writeBytes(socket, name, place, text);
    },
  );
}

const TCP = C.IPPROTO_TCP;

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
  static readonly TCP_QUICKACK: SocketOption<boolean> = booleanOption("TCP_QUICKACK", onLinux(TCP, "TCP_QUICKACK"));
  /** Whether partial segments are held back. TCP_NOPUSH on macOS. */
  static readonly TCP_CORK: SocketOption<boolean> = booleanOption("TCP_CORK", [
    TCP,
    abi.os === "linux" ? abi.constants.TCP_CORK : abi.constants.TCP_NOPUSH,
  ]);
  /** Milliseconds that data may stay unacknowledged. Linux only. */
  static readonly TCP_USER_TIMEOUT: SocketOption<number> = integerOption(
    "TCP_USER_TIMEOUT",
    onLinux(TCP, "TCP_USER_TIMEOUT"),
  );
  /** How many Fast Open connections a server lets wait. */
  static readonly TCP_FASTOPEN: SocketOption<number> = integerOption("TCP_FASTOPEN", [TCP, C.TCP_FASTOPEN]);
  /** Whether a client sends its first write with the SYN. Linux only. */
  static readonly TCP_FASTOPEN_CONNECT: SocketOption<boolean> = booleanOption(
    "TCP_FASTOPEN_CONNECT",
    onLinux(TCP, "TCP_FASTOPEN_CONNECT"),
  );
  /** The state of the connection. Read-only; Linux only. */
  static readonly TCP_INFO: SocketOption<TcpInfo> = readOnly("TCP_INFO", tcpInfo);
  /** The name of the only interface to use; "" for any. Linux only. */
  static readonly SO_BINDTODEVICE: SocketOption<string> = deviceOption(
    "SO_BINDTODEVICE",
    onLinux(C.SOL_SOCKET, "SO_BINDTODEVICE"),
  );
  /** How many hops unicast packets may travel. */
  static readonly IP_TTL: SocketOption<number> = integerOption("IP_TTL", [C.IPPROTO_IP, C.IP_TTL], 255, [
    C.IPPROTO_IPV6,
    C.IPV6_UNICAST_HOPS,
  ]);
  /** Whether an IPv6 socket refuses IPv4. Set it before binding. */
  static readonly IPV6_V6ONLY: SocketOption<boolean> = booleanOption("IPV6_V6ONLY", [C.IPPROTO_IPV6, C.IPV6_V6ONLY]);
  /** Who is at the other end of a connected Unix socket. Read-only. */
  static readonly SO_PEERCRED: SocketOption<PeerCredentials> = readOnly("SO_PEERCRED", ({ fd }) => {
    const credentials = peerCredentials(fd);
    if (typeof credentials === "number") throw socketError(credentials, "getsockopt", "SO_PEERCRED");
    return credentials;
  });

  private constructor() {}

  /** Any other option that is a C int of 0 or more, by the platform's numbers. Every socket channel takes it. */
  static define(name: string, level: number, option: number, type: "int"): SocketOption<number>;
  /** Any other option that is on or off. */
  static define(name: string, level: number, option: number, type: "boolean"): SocketOption<boolean>;
  /** Any other option, as the bytes of its C value. A value that holds a pointer is the caller's risk. */
  static define(name: string, level: number, option: number, type: "bytes"): SocketOption<Uint8Array>;
  static define(name: string, level: number, option: number, type: string): SocketOption {
    checkString(name, "name");
    const place: Place = [checkInteger(level, "level", 0, MAX_INT), checkInteger(option, "option", 0, MAX_INT)];
    const defined = type === "int"
      ? integerOption(name, place)
      : type === "boolean"
      ? booleanOption(name, place)
      : new NativeOption<Uint8Array>(
        name,
        (socket) => readBytes(socket, name, place, LONGEST_VALUE),
        (socket, value) => writeBytes(socket, name, place, new Uint8Array(checkBytes(value, name))),
      );
    if (!["int", "boolean", "bytes"].includes(type)) throw wrongArgument(type, "type", '"int", "boolean" or "bytes"');
    defined.universal = true;
    return defined;
  }
}
