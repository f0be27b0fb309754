import { checkBytes, checkInstance, checkInteger } from "../../spi/support/arguments.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { InetAddress } from "../net/inet_address.ts";
import { InetSocketAddress, type SocketAddressLike, toSocketAddress } from "../net/socket_address.ts";

/** Where a packet goes: nowhere yet, a socket address, or an IP address and a port. */
export type PacketTarget = [] | [address: SocketAddressLike] | [address: InetAddress | null, port: number];

/** Names the method that is for `DatagramSocket` alone. */
export const fill: unique symbol = Symbol("fill");

/**
 * A range of bytes and an address, for `DatagramSocket`.
 *
 * @example
 * ```ts
 * import { DatagramChannel, DatagramPacket } from "@nio/channels";
 *
 * using socket = DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 }).socket();
 * socket.send(new DatagramPacket(Uint8Array.of(1, 2), 2, socket.getLocalSocketAddress()!));
 * const packet = new DatagramPacket(new Uint8Array(512), 512);
 * socket.receive(packet);
 * packet.getLength(); // 2
 * ```
 */
export class DatagramPacket {
  #data!: Uint8Array;
  #offset = 0;
  #length = 0;
  /** How many bytes a receive may store: the length last set, whatever has been received since. */
  #room = 0;
  #address: InetAddress | null = null;
  #port = 0;

  static {
    printAsString(this);
  }

  /** A packet over the start of `data`. */
  constructor(data: Uint8Array, length: number, ...target: PacketTarget);
  /** A packet over a range of `data`. */
  constructor(data: Uint8Array, offset: number, length: number, ...target: PacketTarget);
  constructor(data: Uint8Array, ...rest: unknown[]) {
    const [offset, length, ...target] = typeof rest[1] === "number" ? rest : [0, ...rest];
    this.setData(data, offset as number, length as number);
    if (target.length === 1) this.setSocketAddress(target[0] as SocketAddressLike);
    else if (target.length > 1) {
      this.setAddress(target[0] as InetAddress);
      this.setPort(target[1] as number);
    }
  }

  /** The whole array, not a copy. */
  getData(): Uint8Array {
    return this.#data;
  }

  /** Uses an array, or a range of it. */
  setData(data: Uint8Array, offset = 0, length?: number): void {
    checkInteger(offset, "offset", 0, checkBytes(data, "data").length);
    const room = data.length - offset;
    this.#length = this.#room = length === undefined ? room : checkInteger(length, "length", 0, room);
    this.#data = data;
    this.#offset = offset;
  }

  /** Where the datagram starts in the array. */
  getOffset(): number {
    return this.#offset;
  }

  /** How many bytes are to be sent, or were received. */
  getLength(): number {
    return this.#length;
  }

  /** Sets how many bytes to send, or to receive at most. */
  setLength(length: number): void {
    this.setData(this.#data, this.#offset, checkInteger(length, "length"));
  }

  /** The IP address of the target or the sender, or null. */
  getAddress(): InetAddress | null {
    return this.#address;
  }

  /** Sets the target's IP address. */
  setAddress(address: InetAddress | null): void {
    this.#address = address === null ? null : checkInstance(address, InetAddress, "address");
  }

  /** The port of the target or the sender, or 0. */
  getPort(): number {
    return this.#port;
  }

  /** Sets the target's port. */
  setPort(port: number): void {
    this.#port = checkInteger(port, "port", 0, 0xffff);
  }

  /** The IP address, or the wildcard, with the port. */
  getSocketAddress(): InetSocketAddress {
    return new InetSocketAddress(this.#address, this.#port);
  }

  /** Sets the target's IP address and port. */
  setSocketAddress(target: SocketAddressLike): void {
    const address = target === null ? null : toSocketAddress(target);
    if (!(address instanceof InetSocketAddress) || address.isUnresolved()) {
      throw new IllegalArgumentException(`a packet needs an IP address and a port, not ${address}`);
    }
    this.#address = address.getAddress();
    this.#port = address.getPort();
  }

  /** @internal Takes the count that `receive` returns for its length. */
  [fill](receive: (data: Uint8Array, offset: number, room: number) => number): void {
    this.#length = receive(this.#data, this.#offset, this.#room);
  }

  /** The length and the address. */
  toString(): string {
    return `DatagramPacket[${this.#length} bytes${this.#address ? ` ${this.getSocketAddress()}` : ""}]`;
  }
}
