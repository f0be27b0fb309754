/** Addresses of the families that Java lacks. Each holds a `struct sockaddr`, which the subclasses can read. */
import { abi, linux, S } from "../../ffi/abi/mod.ts";
import { Struct } from "../../ffi/memory.ts";
import { interfaceIndex, interfaceName } from "../../ffi/net/resolver.ts";
import { familyOf } from "../../ffi/net/sockaddr.ts";
import { IllegalArgumentException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { checkBytes, checkInteger, describe, isBytes, MAX_INT, wrongArgument } from "../../spi/support/arguments.ts";
import { checkOptions } from "../../spi/support/options.ts";
import { hashText, SocketAddress } from "./abstract_socket_address.ts";

const { constants: { AF_NETLINK, AF_PACKET }, structs: { sockaddr_ll, sockaddr_nl } } = linux;
const MAX_UINT = 2 ** 32 - 1;
const FAMILY_BYTES = 2;

/** By their numbers in `sll_pkttype`. */
const PACKET_TYPES = ["host", "broadcast", "multicast", "otherhost", "outgoing", "loopback", "user", "kernel"] as const;
const PACKET_KEYS = ["interface", "protocol", "hardwareAddress", "hardwareType", "packetType"];

/** Whom a frame was for: this host, all, a group or another host; or "outgoing" if this host sent it. */
export type PacketType = "host" | "broadcast" | "multicast" | "otherhost" | "outgoing" | "loopback" | "user" | "kernel";

/** What a `PacketSocketAddress` is made from. */
export interface PacketAddressFields {
  /** The interface's name or index. Binding to 0 hears every interface. */
  interface: string | number;
  /** The EtherType, such as 0x0806 for ARP. By default 0, with which `bind` keeps the socket's own. */
  protocol?: number;
  /** The link-layer address, as bytes or as "02:00:00:00:00:01". By default none. */
  hardwareAddress?: Uint8Array | string;
  /** The `ARPHRD_*` kind of link. Only the kernel's own addresses need it. */
  hardwareType?: number;
  /** Whom the frame was for. Only the kernel's own addresses need it. */
  packetType?: PacketType;
}

function hex(bytes: Uint8Array, separator: string): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(separator);
}

function linuxSockaddr(family: number, size: number, kind: string): Struct {
  if (abi.os !== "linux") throw new UnsupportedOperationException(`${kind} addresses need Linux`);
  const struct = new Struct(size);
  struct.set(S.sockaddr.sa_family, family);
  return struct;
}

function checkInterface(value: string | number): number {
  if (typeof value !== "string") return checkInteger(value, "interface", 0, MAX_INT);
  const index = value.includes("\0") ? 0 : interfaceIndex(value);
  if (index === 0) throw new IllegalArgumentException(`there is no interface named ${describe(value)}`);
  return index;
}

function checkHardwareAddress(value: Uint8Array | string): Uint8Array {
  if (isBytes(value)) return new Uint8Array(checkBytes(value, "hardwareAddress"));
  if (typeof value !== "string" || !/^([\da-f]{2}([:-][\da-f]{2})*)?$/i.test(value)) {
    throw wrongArgument(value, "hardwareAddress", 'a Uint8Array or text like "02:00:00:00:00:01"');
  }
  return Uint8Array.from(value.match(/\w\w/g) ?? [], (pair) => parseInt(pair, 16));
}

/**
 * An address of any family, as the bytes of its `struct sockaddr`.
 *
 * @example
 * ```ts
 * import { RawSocketAddress } from "@nio/channels";
 *
 * // Linux's struct sockaddr_vm: the family AF_VSOCK, padding, a port and a context id.
 * const address = RawSocketAddress.of(new Uint8Array(Uint32Array.of(40, 5000, 1, 0).buffer));
 * address.bytes.length; // 16
 * ```
 */
export class RawSocketAddress extends SocketAddress {
  readonly #bytes: Uint8Array;

  /** Use `of`. */
  protected constructor(bytes: Uint8Array) {
    super();
    this.#bytes = bytes;
  }

  /** Copies a whole `struct sockaddr`, family included. That of a packet or netlink socket gives the subclass. */
  static of(bytes: Uint8Array | readonly number[]): RawSocketAddress {
    if (!isBytes(bytes) && !Array.isArray(bytes)) throw wrongArgument(bytes, "bytes", "a Uint8Array");
    const copy = isBytes(bytes)
      ? new Uint8Array(checkBytes(bytes, "bytes"))
      : Uint8Array.from(bytes, (byte) => checkInteger(byte, "each byte", 0, 255));
    checkInteger(copy.length, "the length of a struct sockaddr", FAMILY_BYTES, S.sockaddr_storage.size);
    const family = abi.os === "linux" ? familyOf(copy) : null;
    if (family === AF_NETLINK && copy.length >= sockaddr_nl.size) return new NetlinkSocketAddress(copy);
    if (family !== AF_PACKET || copy.length < sockaddr_ll.sll_addr[0]) return new RawSocketAddress(copy);
    // The kernel leaves off what the hardware address does not fill, but takes no address back without it.
    const padded = new Uint8Array(Math.max(copy.length, sockaddr_ll.size));
    padded.set(copy);
    return new PacketSocketAddress(padded);
  }

  /** The platform's `AF_*` number. */
  get family(): number {
    return familyOf(this.#bytes);
  }

  /** A copy of the `struct sockaddr`. */
  get bytes(): Uint8Array {
    return this.#bytes.slice();
  }

  /** Whether `other` has the same bytes. */
  equals(other: unknown): boolean {
    return other instanceof RawSocketAddress && other.#bytes.length === this.#bytes.length &&
      this.#bytes.every((byte, index) => byte === other.#bytes[index]);
  }

  /** A hash that agrees with `equals`. */
  hashCode(): number {
    return hashText(hex(this.#bytes, ""));
  }

  /** A plain object that is taken as this address again. */
  toJSON(): { bytes: number[] } | PacketAddressFields | { portId: number; groups: number } {
    return { bytes: [...this.#bytes] };
  }

  /** The family, and the other bytes in hexadecimal. */
  override toString(): string {
    return `family ${this.family}[${hex(this.#bytes.subarray(FAMILY_BYTES), " ")}]`;
  }
}

/**
 * Where a frame comes from or goes to, on one of Linux's packet sockets.
 *
 * @example
 * ```ts
 * import { PacketSocketAddress } from "@nio/channels";
 *
 * const everyone = PacketSocketAddress.from({ interface: "lo", protocol: 0x0806, hardwareAddress: "ff:ff:ff:ff:ff:ff" });
 * everyone.interfaceName; // "lo"
 * ```
 */
export class PacketSocketAddress extends RawSocketAddress {
  readonly #struct: Struct = new Struct(this.bytes);

  /**
   * The address with these fields.
   *
   * @throws {UnsupportedOperationException} Anywhere but on Linux.
   */
  static from(fields: PacketAddressFields): PacketSocketAddress {
    if (fields === undefined) throw wrongArgument(fields, "fields", "an object");
    const { protocol = 0, hardwareAddress = "", hardwareType = 0, packetType = "host" } = checkOptions(
      fields,
      PACKET_KEYS,
    );
    const hardware = checkHardwareAddress(hardwareAddress);
    const [start] = sockaddr_ll.sll_addr;
    checkInteger(hardware.length, "the length of hardwareAddress", 0, S.sockaddr_storage.size - start);
    if (!PACKET_TYPES.includes(packetType)) throw wrongArgument(packetType, "packetType", PACKET_TYPES.join(" or "));
    const struct = linuxSockaddr(AF_PACKET, Math.max(sockaddr_ll.size, start + hardware.length), "packet");
    struct.view.setUint16(sockaddr_ll.sll_protocol[0], checkInteger(protocol, "protocol", 0, 0xffff));
    struct.set(sockaddr_ll.sll_ifindex, checkInterface(fields.interface));
    struct.set(sockaddr_ll.sll_hatype, checkInteger(hardwareType, "hardwareType", 0, 0xffff));
    struct.set(sockaddr_ll.sll_pkttype, PACKET_TYPES.indexOf(packetType));
    struct.set(sockaddr_ll.sll_halen, hardware.length);
    struct.bytes.set(hardware, start);
    return new PacketSocketAddress(struct.bytes);
  }

  /** The interface's index; 0 stands for all of them. */
  get interfaceIndex(): number {
    return this.#struct.get(sockaddr_ll.sll_ifindex);
  }

  /** The name that the interface has now, or null if there is none with that index. */
  get interfaceName(): string | null {
    return interfaceName(this.interfaceIndex);
  }

  /** The EtherType, such as 0x0800 for IPv4. */
  get protocol(): number {
    return this.#struct.view.getUint16(sockaddr_ll.sll_protocol[0]);
  }

  /** A copy of the link-layer address: for a received frame, its source's. */
  get hardwareAddress(): Uint8Array {
    const [start] = sockaddr_ll.sll_addr;
    return this.#struct.bytes.slice(start, start + this.#struct.get(sockaddr_ll.sll_halen));
  }

  /** The `ARPHRD_*` kind of link, such as 1 for Ethernet. */
  get hardwareType(): number {
    return this.#struct.get(sockaddr_ll.sll_hatype);
  }

  /** Whom a received frame was for. */
  get packetType(): PacketType {
    return PACKET_TYPES[this.#struct.get(sockaddr_ll.sll_pkttype) % PACKET_TYPES.length];
  }

  /** A plain object that is taken as this address again. */
  override toJSON(): PacketAddressFields {
    const { interfaceIndex, protocol, hardwareAddress, hardwareType, packetType } = this;
    return {
      interface: interfaceIndex,
      protocol,
      hardwareAddress: hex(hardwareAddress, ":"),
      hardwareType,
      packetType,
    };
  }

  /** Such as "packet[eth0 0x0800 host 02:00:00:00:00:01]". */
  override toString(): string {
    const link = this.interfaceName ?? (this.interfaceIndex || "any");
    const protocol = "0x" + this.protocol.toString(16).padStart(4, "0");
    return `packet[${[link, protocol, this.packetType, hex(this.hardwareAddress, ":")].join(" ").trimEnd()}]`;
  }
}

/**
 * One end of one of Linux's netlink sockets.
 *
 * @example
 * ```ts
 * import { NetlinkSocketAddress } from "@nio/channels";
 *
 * const kernel = NetlinkSocketAddress.from({ portId: 0 });
 * kernel.groups; // 0
 * ```
 */
export class NetlinkSocketAddress extends RawSocketAddress {
  readonly #struct: Struct = new Struct(this.bytes);

  /**
   * The address with this port id and this mask of multicast groups, both 0 by default.
   *
   * @throws {UnsupportedOperationException} Anywhere but on Linux.
   */
  static from(fields: { portId?: number; groups?: number } = {}): NetlinkSocketAddress {
    const { portId = 0, groups = 0 } = checkOptions(fields, ["portId", "groups"], { pid: "portId", port: "portId" });
    const struct = linuxSockaddr(AF_NETLINK, sockaddr_nl.size, "netlink");
    struct.set(sockaddr_nl.nl_pid, checkInteger(portId, "portId", 0, MAX_UINT));
    // A mask made with `|` is negative if it has the last group.
    struct.set(sockaddr_nl.nl_groups, checkInteger(groups, "groups", -MAX_INT - 1, MAX_UINT));
    return new NetlinkSocketAddress(struct.bytes);
  }

  /** The socket's number. As a sender or target, 0 is the kernel; `bind` picks a free one for it. */
  get portId(): number {
    return this.#struct.get(sockaddr_nl.nl_pid) >>> 0;
  }

  /** The mask of multicast groups. */
  get groups(): number {
    return this.#struct.get(sockaddr_nl.nl_groups) >>> 0;
  }

  /** A plain object that is taken as this address again. */
  override toJSON(): { portId: number; groups: number } {
    return { portId: this.portId, groups: this.groups };
  }

  /** Such as "netlink[portId=0 groups=0x1]". */
  override toString(): string {
    return `netlink[portId=${this.portId} groups=0x${this.groups.toString(16)}]`;
  }
}
