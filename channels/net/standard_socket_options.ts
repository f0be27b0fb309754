import { abi, C, S } from "../../ffi/abi/mod.ts";
import { Struct } from "../../ffi/memory.ts";
import { getOption, setOption } from "../../ffi/net/socket.ts";
import { checkInteger, MAX_INT } from "../../spi/support/arguments.ts";
import { multicastInterfaceOption } from "./multicast_interface_option.ts";
import type { NetworkInterface } from "./network_interface.ts";
import { booleanOption, checkedOption, integerOption, NativeOption, type SocketOption } from "./socket_option.ts";

/** On macOS the plain option counts in clock ticks. */
const LINGER = abi.os === "darwin" ? abi.constants.SO_LINGER_SEC : C.SO_LINGER;
const LONGEST_LINGER = abi.os === "darwin" ? 327 : 65535;

const linger = new NativeOption<number>("SO_LINGER", ({ fd }) => {
  const value = new Struct(S.linger.size);
  checkedOption(getOption(fd, C.SOL_SOCKET, LINGER, value.bytes), "getsockopt", "SO_LINGER");
  return value.get(S.linger.l_onoff) ? value.get(S.linger.l_linger) : -1;
}, ({ fd }, seconds) => {
  const value = new Struct(S.linger.size);
  if (checkInteger(seconds, "SO_LINGER") >= 0) {
    value.set(S.linger.l_onoff, 1);
    value.set(S.linger.l_linger, Math.min(seconds, LONGEST_LINGER));
  }
  checkedOption(setOption(fd, C.SOL_SOCKET, LINGER, value.bytes), "setsockopt", "SO_LINGER");
});

/** Linux doubles the size it is given, for its own bookkeeping, and reports the double. */
function bufferSize(name: string, option: number): SocketOption<number> {
  const { get, set } = integerOption(name, [C.SOL_SOCKET, option], MAX_INT);
  return new NativeOption(name, (socket) => abi.os === "linux" ? get(socket) >> 1 : get(socket), set);
}

/**
 * Java's socket options. `supportedOptions()` says which a channel takes.
 *
 * @example
 * ```ts
 * import { SocketChannel, StandardSocketOptions } from "@nio/channels";
 *
 * using channel = SocketChannel.open().setOption(StandardSocketOptions.TCP_NODELAY, true);
 * ```
 */
export class StandardSocketOptions {
  /** Whether datagrams may be sent to a broadcast address. */
  static readonly SO_BROADCAST: SocketOption<boolean> = booleanOption("SO_BROADCAST", [C.SOL_SOCKET, C.SO_BROADCAST]);
  /** Whether an idle connection is probed. */
  static readonly SO_KEEPALIVE: SocketOption<boolean> = booleanOption("SO_KEEPALIVE", [C.SOL_SOCKET, C.SO_KEEPALIVE]);
  /** A hint for the size of the send buffer, in bytes. */
  static readonly SO_SNDBUF: SocketOption<number> = bufferSize("SO_SNDBUF", C.SO_SNDBUF);
  /** A hint for the size of the receive buffer, in bytes. */
  static readonly SO_RCVBUF: SocketOption<number> = bufferSize("SO_RCVBUF", C.SO_RCVBUF);
  /** Whether an address can be bound while old connections linger on it. */
  static readonly SO_REUSEADDR: SocketOption<boolean> = booleanOption("SO_REUSEADDR", [C.SOL_SOCKET, C.SO_REUSEADDR]);
  /** Whether several sockets can share one port. */
  static readonly SO_REUSEPORT: SocketOption<boolean> = booleanOption("SO_REUSEPORT", [C.SOL_SOCKET, C.SO_REUSEPORT]);
  /** How many seconds `close` waits for unsent data. Negative is off; 0 resets the connection. */
  static readonly SO_LINGER: SocketOption<number> = linger;
  /** Whether small writes go out at once. */
  static readonly TCP_NODELAY: SocketOption<boolean> = booleanOption("TCP_NODELAY", [C.IPPROTO_TCP, C.TCP_NODELAY]);
  /** The type-of-service octet, or the IPv6 traffic class. */
  static readonly IP_TOS: SocketOption<number> = integerOption("IP_TOS", [C.IPPROTO_IP, C.IP_TOS], 255, [
    C.IPPROTO_IPV6,
    C.IPV6_TCLASS,
  ]);
  /** The interface that multicast datagrams leave by, or null. */
  static readonly IP_MULTICAST_IF: SocketOption<NetworkInterface | null> = multicastInterfaceOption;
  /** How many hops multicast datagrams may travel. */
  static readonly IP_MULTICAST_TTL: SocketOption<number> = integerOption(
    "IP_MULTICAST_TTL",
    [C.IPPROTO_IP, C.IP_MULTICAST_TTL],
    255,
    [C.IPPROTO_IPV6, C.IPV6_MULTICAST_HOPS],
  );
  /** Whether multicast datagrams also reach this host. */
  static readonly IP_MULTICAST_LOOP: SocketOption<boolean> = booleanOption("IP_MULTICAST_LOOP", [
    C.IPPROTO_IP,
    C.IP_MULTICAST_LOOP,
  ], [C.IPPROTO_IPV6, C.IPV6_MULTICAST_LOOP]);

  private constructor() {}
}
