import { checkBytes, checkInstance, checkInteger } from "../../spi/arguments.ts";
import { IllegalArgumentException } from "../../spi/exceptions.ts";
import { printAsString } from "../../spi/inspect.ts";
import { InetAddress } from "../net/inet_address.ts";
import { InetSocketAddress, type SocketAddressLike, toSocketAddress } from "../net/socket_address.ts";

/** Where a packet goes: nowhere yet, a socket address, or an IP address and a port. */
export type PacketDestination = [] | [address: SocketAddressLike] | [address: InetAddress | null, port: number];

/** How much a receive may fill, and how it reports what it did. A receive shortens `getLength` but not the room. */
export let roomOf: (packet: DatagramPacket) => Uint8Array;
export let setReceived: (packet: DatagramPacket, length: number) => void;

/** A datagram for a `DatagramSocket`: a range of an array, and an address. */
export class DatagramPacket {
  #data!: Uint8Array;
  #offset = 0;
  #length = 0;
  #room = 0;
  #address: InetAddress | null = null;
  #port = 0;

  static {
    roomOf = (packet) => packet.#data.subarray(packet.#offset, packet.#offset + packet.#room);
    setReceived = (packet, length) => void (packet.#length = length);
    printAsString(this);
  }

  /** A packet over the first `length` bytes of `data`. */
  constructor(data: Uint8Array, length: number, ...destination: PacketDestination);
  /** A packet over a range of `data`. */
  constructor(data: Uint8Array, offset: number, length: number, ...destination: PacketDestination);
  constructor(data: Uint8Array, ...rest: unknown[]) {
    const [offset, length, address, port] = typeof rest[1] === "number" ? rest : [0, ...rest];
    this.setData(data, offset as number, length as number);
    if (port !== undefined) {
      this.setAddress(address as InetAddress);
      this.setPort(port as number);
    } else if (address !== undefined) this.setSocketAddress(address as SocketAddressLike);
  }

  /** The array. */
  getData(): Uint8Array {
    return this.#data;
  }

  /** Where the datagram starts in the array. */
  getOffset(): number {
    return this.#offset;
  }

  /** The length to send, or the length received. */
  getLength(): number {
    return this.#length;
  }

  /** Sets the array and the range in it, by default all. */
  setData(data: Uint8Array, offset = 0, length?: number): void {
    const size = checkBytes(data, "data").length;
    checkInteger(offset, "offset", 0, size);
    this.#length = this.#room = length === undefined ? size - offset : checkInteger(length, "length", 0, size - offset);
    this.#data = data;
    this.#offset = offset;
  }

  /** Sets the length to send, or the most to receive. */
  setLength(length: number): void {
    this.setData(this.#data, this.#offset, checkInteger(length, "length"));
  }

  /** The IP address of the target or sender, or null. */
  getAddress(): InetAddress | null {
    return this.#address;
  }

  /** Sets the target's IP address. */
  setAddress(address: InetAddress | null): void {
    this.#address = address === null ? null : checkInstance<InetAddress>(address, InetAddress, "address");
  }

  /** The port of the target or sender. */
  getPort(): number {
    return this.#port;
  }

  /** Sets the target's port. */
  setPort(port: number): void {
    this.#port = checkInteger(port, "port", 0, 0xffff);
  }

  /** The address and port together. */
  getSocketAddress(): InetSocketAddress {
    return new InetSocketAddress(this.#address, this.#port);
  }

  /** Sets the address and port together. */
  setSocketAddress(value: SocketAddressLike): void {
    const address = value === null ? null : toSocketAddress(value);
    if (!(address instanceof InetSocketAddress) || address.isUnresolved()) {
      throw new IllegalArgumentException(`a packet needs a resolved internet address, not ${address}`);
    }
    this.#address = address.getAddress();
    this.#port = address.getPort();
  }

  /** The length and the address. */
  toString(): string {
    return `DatagramPacket[${this.#length} bytes, ${this.#address && this.getSocketAddress()}]`;
  }
}
