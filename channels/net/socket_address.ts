/** The kinds of socket address, and the plain objects that are taken for them. */
import { ESCAPED_BYTE } from "../../ffi/net/unix_name.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { checkPath, describe, wrongArgument } from "../../spi/support/arguments.ts";
import { refuseNearMisses, type Synonyms } from "../../spi/support/options.ts";
import { SocketAddress } from "./abstract_socket_address.ts";
import { InetAddress } from "./inet_address.ts";
import { InetSocketAddress } from "./inet_socket_address.ts";
import {
  NetlinkSocketAddress,
  type PacketAddressFields,
  PacketSocketAddress,
  RawSocketAddress,
} from "./raw_socket_address.ts";
import { unixAddress, UnixDomainSocketAddress } from "./unix_socket_address.ts";

export { InetSocketAddress, SocketAddress, unixAddress, UnixDomainSocketAddress };

/** A host and a port. `host` and `address` mean the same as `hostname`. With none of them, it is the wildcard. */
export interface HostAndPort {
  /** A host name or an IP address. */
  hostname?: string;
  /** The same, as `node:net` spells it. */
  host?: string | InetAddress;
  /** The same, as a server of `node:net` reports it. */
  address?: string | InetAddress;
  /** The port; to `bind`, 0 is any free one. */
  port: number;
}

/** What is taken wherever a socket address is. So is any address that has been through JSON. */
export type SocketAddressLike = SocketAddress | HostAndPort | { path: string | URL };

/** Not part of `SocketAddressLike`, because programs tell that type's members apart by `port` and `path`. */
type OtherFamilyFields = PacketAddressFields | { portId: number } | { bytes: readonly number[] };

type Host = string | InetAddress | null;

const HOST_KEYS = ["hostname", "host", "address"] as const;
const HOST_SYNONYMS: Synonyms = Object.fromEntries(
  "ip ipaddr ipaddress addr hostaddress localaddress remoteaddress bindaddress listenaddress interface".split(" ")
    .map((word) => [word, "hostname"]),
);

function sameHost(a: Host, b: Host): boolean {
  if (typeof a === "string" && typeof b === "string") return a.toLowerCase() === b.toLowerCase();
  return a instanceof InetAddress && a.equals(b);
}

/** Null is the wildcard, which must never come of a slip. */
function hostOf(fields: HostAndPort): Host {
  let host: Host = null;
  let hostKey = "";
  for (const key of HOST_KEYS) {
    const value = fields[key] ?? null;
    if (value === null) continue;
    if (typeof value !== "string" && !(value instanceof InetAddress)) throw wrongArgument(value, key, "a string");
    if (host !== null && !sameHost(host, value)) {
      throw new IllegalArgumentException(
        `${hostKey} ${describe(`${host}`)} and ${key} ${describe(`${value}`)} disagree`,
      );
    }
    host = value;
    hostKey = key;
  }
  if (host === null) refuseNearMisses(fields, HOST_KEYS, HOST_SYNONYMS);
  return host;
}

function addressOfPath(path: string | URL): UnixDomainSocketAddress {
  if (typeof path !== "string") return UnixDomainSocketAddress.of(path);
  if (path.startsWith("\0")) return unixAddress(path);
  if (!ESCAPED_BYTE.test(path)) return UnixDomainSocketAddress.of(path);
  checkPath(path.split(ESCAPED_BYTE).filter((_, index) => index % 2 === 0).join("?"));
  return unixAddress(path);
}

/** The text that a plain `{ hostname, port }` has for its host, or null for any other value. Looks nothing up. */
export function hostNameOf(value: SocketAddressLike): string | null {
  if (value instanceof SocketAddress || typeof value !== "object" || value === null || !("port" in value)) return null;
  const host = hostOf(value);
  return typeof host === "string" ? host : null;
}

/** A host name is looked up, blocking. */
export function toSocketAddress(value: SocketAddressLike | OtherFamilyFields): SocketAddress {
  if (value instanceof SocketAddress) return value;
  if (typeof value === "object" && value !== null) {
    if ("port" in value && value.port !== undefined) return new InetSocketAddress(hostOf(value), value.port);
    if ("path" in value) return addressOfPath(value.path);
    if ("interface" in value) return PacketSocketAddress.from(value);
    if ("portId" in value) return NetlinkSocketAddress.from(value);
    if ("bytes" in value) return RawSocketAddress.of(value.bytes);
    if ("port" in value) throw wrongArgument(value.port, "port", "an integer");
    refuseNearMisses(value, ["port", "path"]);
  }
  throw wrongArgument(value, "address", "a SocketAddress, { hostname, port } or { path }");
}
