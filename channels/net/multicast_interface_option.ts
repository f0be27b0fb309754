import { abi, C, E } from "../../ffi/abi/mod.ts";
import { interfaceIpv4 } from "../../ffi/net/interface_requests.ts";
import { setIpv4Interface } from "../../ffi/net/multicast.ts";
import { getOption } from "../../ffi/net/socket.ts";
import { checkInstance, MAX_INT } from "../../spi/support/arguments.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { Inet4Address, makeAddress } from "./inet_address.ts";
import { currentIndex, NetworkInterface } from "./network_interface.ts";
import { checkedOption, integerOption, NativeOption, type OptionTarget, type SocketOption } from "./socket_option.ts";

const NAME = "IP_MULTICAST_IF";
const ipv6Option = integerOption(NAME, [C.IPPROTO_IPV6, C.IPV6_MULTICAST_IF], MAX_INT);

/** For IPv4, Linux tells only the source address that it was given, and never the index. */
const ipv4Indexes = new WeakMap<OptionTarget, number>();

function get(socket: OptionTarget): NetworkInterface | null {
  const index = socket.ipv6 ? ipv6Option.get(socket) : ipv4Indexes.get(socket);
  if (index !== undefined) return NetworkInterface.getByIndex(index);
  const ip = new Uint8Array(4);
  checkedOption(getOption(socket.fd, C.IPPROTO_IP, C.IP_MULTICAST_IF, ip), "getsockopt", NAME);
  return NetworkInterface.getByInetAddress(makeAddress(ip));
}

/**
 * Left to itself, the kernel picks the source of each datagram, and so follows a change of address. But Linux passes
 * over loopback and link-local addresses, which therefore have to be named.
 */
function fixedSource(ip: Uint8Array): Uint8Array | null {
  const address = makeAddress(ip);
  return address.isLoopbackAddress() || address.isLinkLocalAddress() ? ip : null;
}

/** The interface is named by its index, because an address may since have gone, or moved to another interface. */
function set(socket: OptionTarget, value: NetworkInterface | null): void {
  const chosen = checkInstance<NetworkInterface>(value, NetworkInterface, NAME);
  const index = currentIndex(chosen);
  const ip = interfaceIpv4(chosen.getName());
  if (socket.ipv6) {
    ipv6Option.set(socket, index);
    // On macOS that covers IPv4 groups too, and the socket takes no option of IPv4's.
    if (abi.os === "darwin") return;
  } else if (typeof ip === "number" && !chosen.getInetAddresses().some((each) => each instanceof Inet4Address)) {
    throw systemError(ip, "ioctl", `the interface ${chosen.getName()} has no IPv4 address`);
  }
  const result = setIpv4Interface(socket.fd, index, typeof ip === "number" ? null : fixedSource(ip));
  // A raw IPv6 socket carries no IPv4.
  if (!socket.ipv6 || result !== -E.ENOPROTOOPT) checkedOption(result, "setsockopt", NAME);
  ipv4Indexes.set(socket, index);
}

export const multicastInterfaceOption: SocketOption<NetworkInterface | null> = new NativeOption(NAME, get, set);
