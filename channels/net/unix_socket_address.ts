import { checkPath, checkString } from "../../spi/support/arguments.ts";
import { hashText, SocketAddress } from "./abstract_socket_address.ts";

/** A Unix address exactly as the kernel spells it, which `of` would tidy or refuse. */
export function unixAddress(path: string): UnixDomainSocketAddress {
  return Reflect.construct(UnixDomainSocketAddress, [path]);
}

/**
 * The path of a Unix domain socket. An unnamed socket has the empty path. In a peer's name, a byte that is not UTF-8
 * stands as the lone surrogate U+DC00 + byte.
 *
 * @example
 * ```ts
 * import { UnixDomainSocketAddress } from "@nio/channels";
 *
 * UnixDomainSocketAddress.of("/run//app.sock").path; // "/run/app.sock"
 * ```
 */
export class UnixDomainSocketAddress extends SocketAddress {
  readonly #path: string;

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

  /** The same as `getPath()`. */
  get path(): string {
    return this.#path;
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

  /** A plain object that is taken as this address again. */
  toJSON(): { path: string } {
    return { path: this.#path };
  }

  /** The path, or "@name" for an abstract address. */
  override toString(): string {
    return this.#path.replace(/^\0/, "@");
  }
}
