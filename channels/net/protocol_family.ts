import { NamedConstant } from "../../spi/named_constant.ts";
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

/** The class of a family's addresses: `SocketAddress` unless the family is known to be one of the two. */
export type AddressOf<Family> = Family extends ProtocolFamily & { inet?: never }
  ? Family extends ProtocolFamily & { unix?: never } ? SocketAddress : UnixDomainSocketAddress
  : InetSocketAddress;

/** The families that channels can be opened with. */
export class StandardProtocolFamily extends NamedConstant<"StandardProtocolFamily"> implements ProtocolFamily {
  /** IPv4 alone. */
  static readonly INET: StandardProtocolFamily & InetFamily = new StandardProtocolFamily("INET");
  /** IPv6, and IPv4 through it. */
  static readonly INET6: StandardProtocolFamily & InetFamily = new StandardProtocolFamily("INET6");
  /** Unix domain sockets. */
  static readonly UNIX: StandardProtocolFamily & UnixFamily = new StandardProtocolFamily("UNIX");
}
