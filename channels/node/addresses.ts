/** Addresses in Node's form. */
import type { AddressInfo } from "node:net";
import { Inet6Address } from "../net/inet_address.ts";
import { type ProtocolFamily, StandardProtocolFamily } from "../net/protocol_family.ts";
import { InetSocketAddress, type SocketAddress, UnixDomainSocketAddress } from "../net/socket_address.ts";
import { codedError, invalidType } from "./errors.ts";

/** Undefined for a Unix address. On an IPv6 socket Node shows an IPv4 address as mapped, where Java unwraps it. */
export function addressInfo(address: SocketAddress | null, onIpv6: boolean): AddressInfo | undefined {
  if (!(address instanceof InetSocketAddress)) return undefined;
  const ip = address.getAddress()!;
  const port = address.getPort();
  const text = address.hostname;
  if (ip instanceof Inet6Address) return { address: text, family: "IPv6", port };
  if (!onIpv6) return { address: text, family: "IPv4", port };
  return { address: ip.isAnyLocalAddress() ? "::" : `::ffff:${text}`, family: "IPv6", port };
}

export function familyOf(address: SocketAddress): ProtocolFamily {
  if (address instanceof UnixDomainSocketAddress) return StandardProtocolFamily.UNIX;
  const ipv6 = address instanceof InetSocketAddress && address.getAddress() instanceof Inet6Address;
  return ipv6 ? StandardProtocolFamily.INET6 : StandardProtocolFamily.INET;
}

/** Node takes a string for a path unless it is a number. */
export function isPath(value: unknown): value is string {
  return typeof value === "string" && !(Number(value) >= 0);
}

export function checkPort(port: unknown, name = "port"): number {
  if (typeof port !== "number" && typeof port !== "string") throw invalidType(name, "a number or a string", port);
  const value = String(port).trim() === "" ? NaN : Number(port);
  if (Number.isInteger(value) && value >= 0 && value <= 0xffff) return value;
  throw codedError("ERR_SOCKET_BAD_PORT", `${name} must be from 0 to 65535, not ${port}`, RangeError);
}
