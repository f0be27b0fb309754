import { abi, C, E } from "../../ffi/abi/mod.ts";
import {
  hardwareAddress,
  interfaceFlags,
  interfaceMtu,
  LONGEST_HARDWARE_ADDRESS,
} from "../../ffi/net/interface_requests.ts";
import { type InterfaceRecord, listInterfaces } from "../../ffi/net/interfaces.ts";
import { interfaceIndex, interfaceName } from "../../ffi/net/resolver.ts";
import { checkInstance, checkInteger, checkString, MAX_INT } from "../../spi/support/arguments.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { socketError } from "../../spi/support/system_error.ts";
import { hashText } from "./abstract_socket_address.ts";
import { InetAddress, makeAddress } from "./inet_address.ts";
import { InterfaceAddress } from "./interface_address.ts";

/** The index that the interface's name has now. One that was made anew has another, and its old one may be reused. */
export function currentIndex(networkInterface: NetworkInterface): number {
  const name = networkInterface.getName();
  const index = interfaceIndex(name);
  if (index !== 0) return index;
  // That call does not say why it failed, and the cause may be a lack of descriptors.
  const cause = interfaceFlags(name);
  throw socketError(cause < 0 ? cause : -E.ENODEV, "if_nametoindex", name);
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
  readonly #hardware: Uint8Array;
  readonly #addresses: readonly InterfaceAddress[];

  static {
    printAsString(this);
  }

  private constructor({ name, index, hardware, addresses }: InterfaceRecord) {
    this.#name = name;
    this.#index = index;
    this.#hardware = hardware ?? new Uint8Array(0);
    this.#addresses = addresses.map(({ ip, prefixLength, broadcast }) =>
      new InterfaceAddress(makeAddress(ip, null, index, name), prefixLength, broadcast && makeAddress(broadcast))
    );
  }

  static #list(only?: string): NetworkInterface[] {
    const records = listInterfaces(only);
    if (typeof records === "number") throw socketError(records, "getifaddrs");
    return records.map((record) => new NetworkInterface(record));
  }

  /**
   * Every interface, also those without an IP address.
   *
   * @throws {SocketException} If the interfaces cannot be listed.
   */
  static getNetworkInterfaces(): NetworkInterface[] {
    return NetworkInterface.#list();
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
    return NetworkInterface.#list(checkString(name, "name"))[0] ?? null;
  }

  /**
   * The interface with this index, or null.
   *
   * @throws {SocketException} If the interfaces cannot be listed.
   */
  static getByIndex(index: number): NetworkInterface | null {
    const name = checkInteger(index, "index", 0) <= MAX_INT ? interfaceName(index) : null;
    return NetworkInterface.#list(name ?? "").find((each) => each.#index === index) ?? null;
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
    return this.#addresses.map((each) => each.getAddress());
  }

  /** Its IP addresses, each with its prefix length and broadcast address. */
  getInterfaceAddresses(): InterfaceAddress[] {
    return [...this.#addresses];
  }

  /** The same as `getInetAddresses`. */
  inetAddresses(): InetAddress[] {
    return this.getInetAddresses();
  }

  /**
   * Its link-layer address, or null if it has none. On macOS, and for one of more than 14 bytes, this is the address
   * that it had when it was looked up.
   *
   * @throws {SocketException} If the interface no longer exists.
   */
  getHardwareAddress(): Uint8Array | null {
    const { length } = this.#hardware;
    const canAsk = abi.os === "linux" && length <= LONGEST_HARDWARE_ADDRESS;
    if (!canAsk) this.#checked(interfaceFlags(this.#name));
    const hardware = canAsk ? hardwareAddress(this.#name, length) : this.#hardware.slice();
    if (typeof hardware === "number") throw socketError(hardware, "ioctl", this.#name);
    return hardware.some((byte) => byte !== 0) ? hardware : null;
  }

  /**
   * The largest packet it carries, in bytes.
   *
   * @throws {SocketException} If the interface no longer exists.
   */
  getMTU(): number {
    return this.#checked(interfaceMtu(this.#name));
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
      other.#addresses.length === this.#addresses.length &&
      this.#addresses.every((own) => other.#has(own.getAddress()));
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
    return this.#addresses.some((own) => own.getAddress().equals(address));
  }

  #flagged(flags: number): boolean {
    return (this.#checked(interfaceFlags(this.#name)) & flags) === flags;
  }

  #checked(result: number): number {
    if (result < 0) throw socketError(result, "ioctl", this.#name);
    return result;
  }
}
