import { checkInstance, checkInteger, checkPath, checkString, wrongArgument } from "../../spi/support/arguments.ts";
import { IllegalArgumentException, UnknownHostException } from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { Inet6Address, InetAddress, knownHostName, makeAddress } from "./inet_address.ts";

/** Where a socket is bound or connected. */
export abstract class SocketAddress {
  static {
    printAsString(this);
  }

  /** Whether `other` names the same place. */
  abstract equals(other: unknown): boolean;
}

/** What is taken wherever a socket address is. Without a `hostname`, the address is the wildcard. */
export type SocketAddressLike = SocketAddress | { hostname?: string; port: number } | { path: string | URL };

function hashText(text: string): number {
  return text.split("").reduce((hash, unit) => Math.imul(hash, 31) + unit.charCodeAt(0) | 0, 0);
}

/** An IP address and a port; or, while unresolved, a host name and a port. */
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

  /** "name/address:port". */
  override toString(): string {
    const host = this.#host;
    if (typeof host === "string") return `${host}/<unresolved>:${this.#port}`;
    const text = host instanceof Inet6Address ? `[${host.getHostAddress()}]` : host.getHostAddress();
    return `${knownHostName(host) ?? ""}/${text}:${this.#port}`;
  }
}

/** A Unix address exactly as the kernel spells it. */
export let unixAddress: (path: string) => UnixDomainSocketAddress;

/** The path of a Unix domain socket. An unnamed socket has the empty path. */
export class UnixDomainSocketAddress extends SocketAddress {
  readonly #path: string;

  static {
    unixAddress = (path) => new UnixDomainSocketAddress(path);
  }

  private constructor(path: string) {
    super();
    this.#path = path;
  }

  /** The address for a path in the file system. */
  static of(path: string | URL): UnixDomainSocketAddress {
    return new UnixDomainSocketAddress(checkPath(path).replace(/\/+/g, "/").replace(/(?<=.)\/$/, ""));
  }

  /** An address in Linux's abstract namespace, which leaves no file behind. */
  static ofAbstract(name: string): UnixDomainSocketAddress {
    return new UnixDomainSocketAddress("\0" + checkString(name, "name"));
  }

  /** The path. An abstract address gives its name after a NUL. */
  getPath(): string {
    return this.#path;
  }

  /** Whether the address is in the abstract namespace. */
  isAbstract(): boolean {
    return this.#path.startsWith("\0");
  }

  /** Whether `other` has the same path. */
  equals(other: unknown): boolean {
    return other instanceof UnixDomainSocketAddress && other.#path === this.#path;
  }

  /** A hash that agrees with `equals`. */
  hashCode(): number {
    return hashText(this.#path);
  }

  /** The path, or "@name" for an abstract address. */
  override toString(): string {
    return this.#path.replace(/^\0/, "@");
  }
}

export function toSocketAddress(value: SocketAddressLike): SocketAddress {
  if (value instanceof SocketAddress) return value;
  if (typeof value === "object" && value !== null) {
    if ("port" in value) return new InetSocketAddress(value.hostname ?? null, value.port);
    if ("path" in value) {
      const abstract = typeof value.path === "string" && value.path.startsWith("\0");
      return abstract ? unixAddress(value.path as string) : UnixDomainSocketAddress.of(value.path);
    }
  }
  throw wrongArgument(value, "address", "a SocketAddress, { hostname, port } or { path }");
}
