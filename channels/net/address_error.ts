/** The exception for a call that an address made fail. Where the system's own words mislead, it names the remedy. */
import { abi, E } from "../../ffi/abi/mod.ts";
import { isReachableByBroadcast } from "../../ffi/net/broadcast.ts";
import type { IOException } from "../../spi/exceptions/mod.ts";
import { socketError } from "../../spi/support/system_error.ts";
import { Inet6Address, type InetAddress } from "./inet_address.ts";
import { InetSocketAddress, type SocketAddress } from "./socket_address.ts";

const LOW_PORT = abi.os === "linux"
  ? "root or the CAP_NET_BIND_SERVICE capability, or a lower net.ipv4.ip_unprivileged_port_start"
  : "root";
export const SCOPE_REMEDY = 'is link-local, and needs an interface as its scope, as in "fe80::1%eth0"';

/** A missing scope shows as one of these, by call and by system. */
const SCOPE_ERRORS: number[] = [E.EINVAL, E.ENETUNREACH, E.EHOSTUNREACH, E.EADDRNOTAVAIL];

export function lacksScope(host: InetAddress): boolean {
  return host instanceof Inet6Address && host.getScopeId() === 0 &&
    (host.isLinkLocalAddress() || host.isMulticastAddress() && (host.getAddress()[1] & 15) <= 2);
}

function remedyFor(errno: number, syscall: string, address: InetSocketAddress): string | null {
  const host = address.getAddress()!;
  if (SCOPE_ERRORS.includes(errno) && lacksScope(host)) return SCOPE_REMEDY;
  if (errno !== E.EACCES) return null;
  if (syscall === "bind") return address.getPort() === 0 ? null : `has a low port, which needs ${LOW_PORT}`;
  if (host instanceof Inet6Address || !isReachableByBroadcast(host.getAddress())) return null;
  return "is a broadcast address, which needs the option SO_BROADCAST";
}

export function addressError(result: number, syscall: string, address: SocketAddress | null): IOException {
  const remedy = address instanceof InetSocketAddress && remedyFor(-result, syscall, address);
  return socketError(result, syscall, remedy ? `${address} ${remedy}` : address);
}
