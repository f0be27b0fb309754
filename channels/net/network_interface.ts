import { interfaceMtu, type InterfaceRecord, listInterfaces } from "../../ffi/interfaces.ts";
import { checkInstance, checkInteger, checkString } from "../../spi/arguments.ts";
import { printAsString } from "../../spi/inspect.ts";
import { socketError } from "../../spi/system_error.ts";
import { InetAddress, makeAddress } from "./inet_address.ts";

/** One of the host's network interfaces, as it was when it was looked up. */
export class NetworkInterface {
  readonly #record: InterfaceRecord;

  static {
    printAsString(this);
  }

  private constructor(record: InterfaceRecord) {
    this.#record = record;
  }

  /** Every interface. */
  static getNetworkInterfaces(): NetworkInterface[] {
    const records = listInterfaces();
    if (typeof records === "number") throw socketError(records, "getifaddrs");
    return records.map((record) => new NetworkInterface(record));
  }

  /** The interface with a name, or null. */
  static getByName(name: string): NetworkInterface | null {
    checkString(name, "name");
    return NetworkInterface.getNetworkInterfaces().find((each) => each.getName() === name) ?? null;
  }

  /** The interface with an index, or null. */
  static getByIndex(index: number): NetworkInterface | null {
    checkInteger(index, "index", 0);
    return NetworkInterface.getNetworkInterfaces().find((each) => each.getIndex() === index) ?? null;
  }

  /** The interface that has an address, or null. */
  static getByInetAddress(address: InetAddress): NetworkInterface | null {
    checkInstance(address, InetAddress, "address");
    return NetworkInterface.getNetworkInterfaces()
      .find((each) => each.getInetAddresses().some((own) => own.equals(address))) ?? null;
  }

  /** The name, such as "lo". */
  getName(): string {
    return this.#record.name;
  }

  /** The same as the name. */
  getDisplayName(): string {
    return this.getName();
  }

  /** The kernel's number for it. */
  getIndex(): number {
    return this.#record.index;
  }

  /** Its IP addresses. */
  getInetAddresses(): InetAddress[] {
    return this.#record.addresses.map(({ ip, scope }) => makeAddress(ip, null, scope, scope ? this.getName() : ""));
  }

  /** The largest packet that it carries. */
  getMTU(): number {
    const mtu = interfaceMtu(this.getName());
    if (mtu < 0) throw socketError(mtu, "ioctl", this.getName());
    return mtu;
  }

  /** Whether it is up and running. */
  isUp(): boolean {
    return this.#record.up;
  }

  /** Whether it is the loopback interface. */
  isLoopback(): boolean {
    return this.#record.loopback;
  }

  /** Whether it is a point-to-point link. */
  isPointToPoint(): boolean {
    return this.#record.pointToPoint;
  }

  /** Whether it has the multicast flag. */
  supportsMulticast(): boolean {
    return this.#record.multicast;
  }

  /** Whether `other` is the same interface. */
  equals(other: unknown): boolean {
    return other instanceof NetworkInterface && other.getName() === this.getName() &&
      other.getIndex() === this.getIndex();
  }

  /** A hash that agrees with `equals`. */
  hashCode(): number {
    return this.getIndex();
  }

  /** The name, as Java prints it. */
  toString(): string {
    return `name:${this.getName()} (${this.getName()})`;
  }
}
