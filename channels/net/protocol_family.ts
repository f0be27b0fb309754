import { printAsString } from "../../spi/inspect.ts";

/** A family of protocols, such as IPv4. */
export interface ProtocolFamily {
  /** The family's name. */
  name(): string;
}

/** The families that channels can be opened with. */
export class StandardProtocolFamily implements ProtocolFamily {
  /** IPv4 alone. */
  static readonly INET: StandardProtocolFamily = new StandardProtocolFamily("INET");
  /** IPv6, and IPv4 through it. */
  static readonly INET6: StandardProtocolFamily = new StandardProtocolFamily("INET6");
  /** Unix domain sockets. */
  static readonly UNIX: StandardProtocolFamily = new StandardProtocolFamily("UNIX");

  readonly #name: string;

  static {
    printAsString(this);
  }

  private constructor(name: string) {
    this.#name = name;
  }

  /** The family's name. */
  name(): string {
    return this.#name;
  }

  /** The family's name. */
  toString(): string {
    return this.#name;
  }
}
