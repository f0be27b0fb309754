import { printAsString } from "../../spi/support/inspect.ts";
import type { InetAddress } from "./inet_address.ts";

/**
 * An address of a network interface, with its subnet.
 *
 * @example
 * ```ts
 * import { InetAddress, NetworkInterface } from "@nio/channels";
 *
 * const loopback = NetworkInterface.getByInetAddress(InetAddress.getLoopbackAddress())!;
 * loopback.getInterfaceAddresses()[0].getNetworkPrefixLength(); // 8
 * ```
 */
export class InterfaceAddress {
  readonly #address: InetAddress;
  readonly #prefixLength: number;
  readonly #broadcast: InetAddress | null;

  static {
    printAsString(this);
  }

  /** Not for users: `NetworkInterface.getInterfaceAddresses` makes these. */
  constructor(address: InetAddress, prefixLength: number, broadcast: InetAddress | null) {
    this.#address = address;
    this.#prefixLength = prefixLength;
    this.#broadcast = broadcast;
  }

  /** The IP address. */
  getAddress(): InetAddress {
    return this.#address;
  }

  /** How many leading bits of the address name its subnet, such as 24 for the mask 255.255.255.0. */
  getNetworkPrefixLength(): number {
    return this.#prefixLength;
  }

  /**
   * The broadcast address, or null for IPv6 and on a link without broadcasts. As in Java, it is 0.0.0.0 if the link has
   * broadcasts but the address was configured without one.
   */
  getBroadcast(): InetAddress | null {
    return this.#broadcast;
  }

  /** Whether `other` has the same address, prefix length and broadcast address. */
  equals(other: unknown): boolean {
    return other instanceof InterfaceAddress && other.#address.equals(this.#address) &&
      other.#prefixLength === this.#prefixLength && (this.#broadcast?.equals(other.#broadcast) ?? !other.#broadcast);
  }

  /** A hash that agrees with `equals`. */
  hashCode(): number {
    return this.#address.hashCode() + (this.#broadcast?.hashCode() ?? 0) + this.#prefixLength | 0;
  }

  /** "/192.0.2.1/24 [/192.0.2.255]". */
  toString(): string {
    return `${this.#address}/${this.#prefixLength} [${this.#broadcast}]`;
  }
}
