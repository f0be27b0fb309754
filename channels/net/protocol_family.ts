import { NamedConstant } from "../../spi/named_constant.ts";

/** A family of protocols, such as IPv4. */
export interface ProtocolFamily {
  /** The family's name. */
  name(): string;
}

/** The families that channels can be opened with. */
export class StandardProtocolFamily extends NamedConstant<"StandardProtocolFamily"> implements ProtocolFamily {
  /** IPv4 alone. */
  static readonly INET: StandardProtocolFamily = new StandardProtocolFamily("INET");
  /** IPv6, and IPv4 through it. */
  static readonly INET6: StandardProtocolFamily = new StandardProtocolFamily("INET6");
  /** Unix domain sockets. */
  static readonly UNIX: StandardProtocolFamily = new StandardProtocolFamily("UNIX");
}
