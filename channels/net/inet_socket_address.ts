import { checkInstance, checkInteger, checkString } from "../../spi/support/arguments.ts";
import { IllegalArgumentException, UnknownHostException } from "../../spi/exceptions/mod.ts";
import { hashText, SocketAddress } from "./abstract_socket_address.ts";
import { Inet6Address, InetAddress, knownHostName, makeAddress, shortLiteral } from "./inet_address.ts";

/**
 * An IP address and a port; or, while unresolved, a host name and a port.
 *
 * @example
 * ```ts
 * import { InetSocketAddress } from "@nio/channels";
 *
 * const { hostname, port } = new InetSocketAddress("0:0:0:0:0:0:0:1", 8080); // "::1" and 8080
 * ```
 */
export class InetSocketAddress extends SocketAddress {
  #host: InetAddress | string;
  readonly #port: number;

  /** The wildcard address with a port. */
  constructor(port: number);
  /** A name is looked up now, blocking; if that fails the address is unresolved. Null is the wildcard. */
  constructor(host: InetAddress | string | null, port: number);
  constructor(...parameters: [number] | [InetAddress | string | null, number]) {
    super();
    const [host, port] = parameters.length === 1 ? [null, parameters[0]] : parameters;
    this.#port = checkInteger(port, "port", 0, 0xffff);
    if (host === null) this.#host = makeAddress(new Uint8Array(4), "0.0.0.0");
    else if (typeof host !== "string") this.#host = checkInstance(host, InetAddress, "host");
    else {
      try {
        this.#host = InetAddress.getByName(host);
      } catch (error) {
        if (!(error instanceof UnknownHostException)) throw error;
        this.#host = host;
      }
    }
  }

  /** An address whose name is not looked up. */
  static createUnresolved(host: string, port: number): InetSocketAddress {
    if (host === null) throw new IllegalArgumentException("host must be a string, not null");
    const address = new InetSocketAddress(port);
    address.#host = checkString(host, "host");
    return address;
  }

  /** The IP address as text, IPv6 in its short form; or, while unresolved, the name. Nothing is looked up. */
  get hostname(): string {
    return typeof this.#host === "string" ? this.#host : shortLiteral(this.#host);
  }

  /** The port. */
  get port(): number {
    return this.#port;
  }

  /** The port. */
  getPort(): number {
    return this.#port;
  }

  /** The IP address, or null if unresolved. */
  getAddress(): InetAddress | null {
    return typeof this.#host === "string" ? null : this.#host;
  }

  /** Whether there is a name but no IP address. */
  isUnresolved(): boolean {
    return typeof this.#host === "string";
  }

  /** The host name, by a blocking reverse look-up if need be. */
  getHostName(): string {
    return typeof this.#host === "string" ? this.#host : this.#host.getHostName();
  }

  /** The host name if one is known, else the address as text. */
  getHostString(): string {
    return typeof this.#host === "string" ? this.#host : knownHostName(this.#host) ?? this.#host.getHostAddress();
  }

  /** Whether `other` has the same port, and the same IP address or unresolved name. */
  equals(other: unknown): boolean {
    if (!(other instanceof InetSocketAddress) || other.#port !== this.#port) return false;
    if (typeof this.#host !== "string") return this.#host.equals(other.#host);
    return typeof other.#host === "string" && other.#host.toLowerCase() === this.#host.toLowerCase();
  }

  /** A hash that agrees with `equals`. */
  hashCode(): number {
    return (typeof this.#host === "string" ? hashText(this.#host.toLowerCase()) : this.#host.hashCode()) + this.#port |
      0;
  }

  /** A plain object that is taken as this address again. */
  toJSON(): { hostname: string; port: number } {
    return { hostname: this.hostname, port: this.#port };
  }

  /** "name/address:port". */
  override toString(): string {
    const host = this.#host;
    if (typeof host === "string") return `${host}/<unresolved>:${this.#port}`;
    const text = host instanceof Inet6Address ? `[${host.getHostAddress()}]` : host.getHostAddress();
    return `${knownHostName(host) ?? ""}/${text}:${this.#port}`;
  }
}
