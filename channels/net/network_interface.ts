import { C, E } from "../../ffi/abi/mod.ts";
import { interfaceMtu, type InterfaceRecord, listInterfaces } from "../../ffi/net/interfaces.ts";
import { checkInstance, checkInteger, checkString } from "../../spi/support/arguments.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { socketError } from "../../spi/support/system_error.ts";
import { hashText } from "./abstract_socket_address.ts";
import { InetAddress, makeAddress } from "./inet_address.ts";

function records(): InterfaceRecord[] {
  const found = listInterfaces();
  if (typeof found === "number") throw socketError(found, "getifaddrs");
  return found;
}

/**
 * A network interface, with the addresses it had when it was looked up.
 *
 * @example
 * ```ts
 * import { InetAddress, NetworkInterface } from "@nio/channels";
 *
 * NetworkInterface.getByInetAddress(InetAddress.getLoopbackAddress())?.isLoopback(); // true
 * ```
 */
export class NetworkInterface {
  readonly #name: string;
  readonly #index: number;
  readonly #addresses: readonly InetAddress[];

  static {
    printAsString(this);
  }

  private constructor(name: string, index: number, addresses: readonly InetAddress[]) {
    this.#name = name;
    this.#index = index;
    this.#addresses = addresses;
  }

  /**
   * Every interface, also those without an IP address.
   *
   * @throws {SocketException} If the interfaces cannot be listed.
   */
  static getNetworkInterfaces(): NetworkInterface[] {
    return records().map(({ name, index, addresses }) =>
      new NetworkInterface(name, index, addresses.map(({ ip }) => makeAddress(ip, null, index, name)))
    );
  }

  /**
   * The same as `getNetworkInterfaces`.
   *
   * @throws {SocketException} If the interfaces cannot be listed.
   */
  static networkInterfaces(): NetworkInterface[] {
    return NetworkInterface.getNetworkInterfaces();
  }

  /**
   * The interface with this name, or null.
   *
   * @throws {SocketException} If the interfaces cannot be listed.
   */
  static getByName(name: string): NetworkInterface | null {
    checkString(name, "name");
    return NetworkInterface.getNetworkInterfaces().find((each) => each.#name === name) ?? null;
  }

  /**
   * The interface with this index, or null.
   *
   * @throws {SocketException} If the interfaces cannot be listed.
   */
  static getByIndex(index: number): NetworkInterface | null {
    checkInteger(index, "index", 0);
    return NetworkInterface.getNetworkInterfaces().find((each) => each.#index === index) ?? null;
  }

  /**
   * An interface that has this address, or null.
   *
   * @throws {SocketException} If the interfaces cannot be listed.
   */
  static getByInetAddress(address: InetAddress): NetworkInterface | null {
    checkInstance(address, InetAddress, "address");
    return NetworkInterface.getNetworkInterfaces().find((each) => each.#has(address)) ?? null;
  }

  /** The name, such as "lo". */
  getName(): string {
    return this.#name;
  }

  /** The name; Unix has no other. */
  getDisplayName(): string {
    return this.#name;
  }

  /** The system's number for the interface. */
  getIndex(): number {
    return this.#index;
  }

  /** Its IP addresses. */
  getInetAddresses(): InetAddress[] {
    return [...this.#addresses];
  }

  /** The same as `getInetAddresses`. */
  inetAddresses(): InetAddress[] {
    return this.getInetAddresses();
  }

  /**
   * Its link-layer address, or null if it has none.
   *
   * @throws {SocketException} If the interface no longer exists.
   */
  getHardwareAddress(): Uint8Array | null {
    const { hardware } = this.#current();
    return hardware?.some((byte) => byte !== 0) ? hardware : null;
  }

  /**
   * The largest packet it carries, in bytes.
   *
   * @throws {SocketException} If the interface no longer exists.
   */
  getMTU(): number {
    const mtu = interfaceMtu(this.#name);
    if (mtu < 0) throw socketError(mtu, "ioctl", this.#name);
    return mtu;
  }

  /**
   * Whether it is up and running now.
   *
   * @throws {SocketException} If the interface no longer exists.
   */
  isUp(): boolean {
    return this.#flagged(C.IFF_UP | C.IFF_RUNNING);
  }

  /**
   * Whether it leads back to this host.
   *
   * @throws {SocketException} If the interface no longer exists.
   */
  isLoopback(): boolean {
    return this.#flagged(C.IFF_LOOPBACK);
  }

  /**
   * Whether it is a link to a single peer.
   *
   * @throws {SocketException} If the interface no longer exists.
   */
  isPointToPoint(): boolean {
    return this.#flagged(C.IFF_POINTOPOINT);
  }

  /**
   * Whether it is marked as carrying multicast.
   *
   * @throws {SocketException} If the interface no longer exists.
   */
  supportsMulticast(): boolean {
    return this.#flagged(C.IFF_MULTICAST);
  }

  /** Whether `other` has the same name and addresses. */
  equals(other: unknown): boolean {
    return other instanceof NetworkInterface && other.#name === this.#name &&
      other.#addresses.length === this.#addresses.length && this.#addresses.every((address) => other.#has(address));
  }

  /** A hash that agrees with `equals`. */
  hashCode(): number {
    return hashText(this.#name);
  }

  /** "name:lo (lo)". */
  toString(): string {
    return `name:${this.#name} (${this.#name})`;
  }

  #has(address: InetAddress): boolean {
    return this.#addresses.some((own) => own.equals(address));
  }

  #flagged(flags: number): boolean {
    return (this.#current().flags & flags) === flags;
  }

  #current(): InterfaceRecord {
    const record = records().find(({ name }) => name === this.#name);
    if (!record) throw socketError(-E.ENODEV, "getifaddrs", this.#name);
    return record;
  }
}
