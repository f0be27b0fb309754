import { NamedConstant } from "../../spi/named_constant.ts";
import type { NetlinkSocketAddress, PacketSocketAddress } from "./raw_socket_address.ts";
import type { InetSocketAddress, SocketAddress, UnixDomainSocketAddress } from "./socket_address.ts";

/** A family of protocols, such as IPv4. */
export interface ProtocolFamily {
  /** The family's name. */
  name(): string;
}

// The marks are optional so that the families, and so their channels, can still be assigned to each other.

/** IPv4 or IPv6, as the type argument of a channel. */
export interface InetFamily extends ProtocolFamily {
  /** A mark for the compiler, with no value. */
  readonly inet?: true;
}

/** The Unix domain, as the type argument of a channel. */
export interface UnixFamily extends ProtocolFamily {
  /** A mark for the compiler, with no value. */
  readonly unix?: true;
}

/** Linux's packet sockets, as the type argument of a channel. */
export interface PacketFamily extends ProtocolFamily {
  /** A mark for the compiler, with no value. */
  readonly packet?: true;
}

/** Linux's netlink sockets, as the type argument of a channel. */
export interface NetlinkFamily extends ProtocolFamily {
  /** A mark for the compiler, with no value. */
  readonly netlink?: true;
}

/** The class of a family's addresses: `SocketAddress` unless the family has one of those marks. */
export type AddressOf<Family> = Family extends
  ProtocolFamily & { inet?: never; unix?: never; packet?: never; netlink?: never } ? SocketAddress
  : Family extends ProtocolFamily & { unix?: never; packet?: never; netlink?: never } ? InetSocketAddress
  : Family extends ProtocolFamily & { packet?: never; netlink?: never } ? UnixDomainSocketAddress
  : Family extends ProtocolFamily & { netlink?: never } ? PacketSocketAddress
  : NetlinkSocketAddress;

/** The families that channels can be opened with. */
export class StandardProtocolFamily extends NamedConstant<"StandardProtocolFamily"> implements ProtocolFamily {
  /** IPv4 alone. */
  static readonly INET: StandardProtocolFamily & InetFamily = new StandardProtocolFamily("INET");
  /** IPv6, and IPv4 through it. */
  static readonly INET6: StandardProtocolFamily & InetFamily = new StandardProtocolFamily("INET6");
  /** Unix domain sockets. */
  static readonly UNIX: StandardProtocolFamily & UnixFamily = new StandardProtocolFamily("UNIX");
}
