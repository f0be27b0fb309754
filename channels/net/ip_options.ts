/** The IP options that are more than a number in the kernel. */
import { darwinIp, linuxIp } from "../../ffi/abi/ip.ts";
import { abi, C, S } from "../../ffi/abi/mod.ts";
import { defaultHopLimit } from "../../ffi/net/hop_limit.ts";
import { decodeSockaddr, type IpSocketName } from "../../ffi/net/sockaddr.ts";
import { getOption } from "../../ffi/net/socket.ts";
import { checkBoolean } from "../../spi/support/arguments.ts";
import { checked } from "../../spi/support/system_error.ts";
import { makeAddress } from "./inet_address.ts";
import { InetSocketAddress } from "./socket_address.ts";
import {
  bitsOption,
  booleanOption,
  integerOption,
  NativeOption,
  onLinux,
  type OptionTarget,
  readBytes,
  readOnlyOption,
  type SocketOption,
} from "./socket_option.ts";

const { IPPROTO_IP: V4, IPPROTO_IPV6: V6 } = C;
const L = linuxIp.constants;

const hops = integerOption("IP_TTL", [V4, C.IP_TTL], 255, [V6, C.IPV6_UNICAST_HOPS]);

export const ttlOption: SocketOption<number> = new NativeOption("IP_TTL", (socket) => {
  const value = hops.get(socket);
  // macOS says -1 for "the default".
  return value >= 0 ? value : checked(defaultHopLimit(), "sysctlbyname");
}, hops.set);

/** On Linux it is one of the modes of path MTU discovery, which IPv4 and IPv6 number alike. */
function discoveryOption(name: string): SocketOption<boolean> {
  const { get, set } = bitsOption(name, [V4, L.IP_MTU_DISCOVER], [V6, L.IPV6_MTU_DISCOVER]);
  return new NativeOption(
    name,
    (socket) => get(socket) === L.IP_PMTUDISC_DO,
    (socket, on) => set(socket, checkBoolean(on, name) ? L.IP_PMTUDISC_DO : L.IP_PMTUDISC_DONT),
  );
}

export const dontFragmentOption: SocketOption<boolean> = abi.os === "linux"
  ? discoveryOption("IP_DONTFRAGMENT")
  : booleanOption("IP_DONTFRAGMENT", [V4, darwinIp.constants.IP_DONTFRAG], [V6, darwinIp.constants.IPV6_DONTFRAG]);

function originalDestination(socket: OptionTarget): InetSocketAddress {
  let bytes: Uint8Array = new Uint8Array(S.sockaddr_in6.size);
  // An IPv4 connection is tracked as one even on a dual-stack socket.
  if (abi.os !== "linux" || !socket.ipv6 || getOption(socket.fd, V6, L.IP6T_SO_ORIGINAL_DST, bytes) < 0) {
    bytes = readBytes(socket, "SO_ORIGINAL_DST", onLinux(V4, L.SO_ORIGINAL_DST), S.sockaddr_in.size);
  }
  const { ip, port, scope } = decodeSockaddr(bytes) as IpSocketName;
  return new InetSocketAddress(makeAddress(ip, null, scope), port);
}

export const originalDestinationOption: SocketOption<InetSocketAddress> = readOnlyOption(
  "SO_ORIGINAL_DST",
  originalDestination,
);
