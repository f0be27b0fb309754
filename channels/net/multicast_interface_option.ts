import { C } from "../../ffi/abi/mod.ts";
import { getOption, setOption } from "../../ffi/net/socket.ts";
import { checkInstance, MAX_INT } from "../../spi/support/arguments.ts";
import { IOException } from "../../spi/exceptions/mod.ts";
import { Inet4Address, makeAddress } from "./inet_address.ts";
import { NetworkInterface } from "./network_interface.ts";
import { checkedOption, integerOption, NativeOption, type SocketOption } from "./socket_option.ts";

const NAME = "IP_MULTICAST_IF";
const byIndex = integerOption(NAME, [C.IPPROTO_IPV6, C.IPV6_MULTICAST_IF], MAX_INT);

/** IPv6 names the interface by its index, IPv4 by one of its addresses. */
export const multicastInterfaceOption: SocketOption<NetworkInterface | null> = new NativeOption(NAME, (socket) => {
  if (socket.ipv6) return NetworkInterface.getByIndex(byIndex.get(socket));
  const ip = new Uint8Array(4);
  checkedOption(getOption(socket.fd, C.IPPROTO_IP, C.IP_MULTICAST_IF, ip), "getsockopt", NAME);
  return NetworkInterface.getByInetAddress(makeAddress(ip));
}, (socket, value) => {
  const chosen = checkInstance<NetworkInterface>(value, NetworkInterface, NAME);
  const ipv4 = chosen.getInetAddresses().find((address) => address instanceof Inet4Address);
  const result = ipv4 && setOption(socket.fd, C.IPPROTO_IP, C.IP_MULTICAST_IF, ipv4.getAddress());
  // A dual-stack socket takes the IPv4 setting where it can, for IPv4 groups.
  if (socket.ipv6) return byIndex.set(socket, chosen.getIndex());
  if (result === undefined) throw new IOException(`the interface ${chosen.getName()} has no IPv4 address`);
  checkedOption(result, "setsockopt", NAME);
});
