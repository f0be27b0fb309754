import { resolveAsync } from "../../ffi/net/async_resolver.ts";
import { interfaceIndex, localHostName, resolve, reverseResolve } from "../../ffi/net/resolver.ts";
import { checkWaitOptions, type WaitOptions } from "../../spi/asynchronous_channel.ts";
import { checkInteger, checkString, describe, isBytes, MAX_INT, wrongArgument } from "../../spi/support/arguments.ts";
import { IllegalArgumentException, UnknownHostException } from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { unlessAborted, within } from "../loop/time_limit.ts";
import { formatIp, formatShortIp, parseIpv4, parseIpv6 } from "./ip_literal.ts";

/** An IPv4-mapped address becomes an IPv4 address. Takes `bytes` over. */
export function makeAddress(bytes: Uint8Array, host: string | null = null, scope = 0, zone?: string): InetAddress {
  const mapped = bytes.length === 16 && bytes.subarray(0, 12).every((byte, i) => byte === (i < 10 ? 0 : 0xff));
  return bytes.length === 4 || mapped
    ? new Inet4Address(bytes.slice(-4), host)
    : new Inet6Address(bytes, host, scope, zone ?? (scope === 0 ? "" : String(scope)));
}

/** The name that an address was made with or has looked up, or null. */
export function knownHostName(address: InetAddress): string | null {
  const text = InetAddress.prototype.toString.call(address);
  return text.slice(0, -address.getHostAddress().length - 1) || null;
}

/** The address as most programs write it, with its scope if it has one. */
export function shortLiteral(address: InetAddress): string {
  const full = address.getHostAddress();
  if (!(address instanceof Inet6Address)) return full;
  return full.replace(/^[^%]*/, formatShortIp([...address.getAddress()]));
}

/** The address that `host` spells out; null if it is a name to be looked up. */
function literalAddress(host: string | null): InetAddress | null {
  if (host === null || checkString(host, "host") === "") return InetAddress.getLoopbackAddress();
  if (host.includes("\0")) throw new UnknownHostException(`${describe(host)}: a host name cannot contain NUL`);
  const ipv4 = parseIpv4(host);
  if (ipv4) return makeAddress(ipv4);
  if (!/^\[|:/.test(host)) return null;
  const [, text, zone] = /^([^%]*)(?:%(.+))?$/.exec(host.replace(/^\[(.*)\]$/, "$1")) ?? [];
  const ipv6 = text && parseIpv6(text);
  if (!ipv6) throw new UnknownHostException(`${host}: invalid IPv6 address`);
  if (zone === undefined) return makeAddress(ipv6);
  const numeric = /^\d+$/.test(zone) && Number(zone) <= MAX_INT;
  const scope = numeric ? Number(zone) : interfaceIndex(zone);
  if (!numeric && scope === 0) throw new UnknownHostException(`${host}: no such interface`);
  return makeAddress(ipv6, null, scope, numeric ? String(scope) : zone);
}

/** The outcome of a look-up as addresses, IPv4 first as in Java. */
function resolvedAddresses(host: string, found: { ip: Uint8Array; scope: number }[] | string): InetAddress[] {
  if (typeof found === "string" || found.length === 0) {
    throw new UnknownHostException(`${host}: ${found || "no address"}`);
  }
  return found.sort((a, b) => a.ip.length - b.ip.length).map(({ ip, scope }) => makeAddress(ip, host, scope))
    .filter((address, index, all) => all.findIndex((other) => other.equals(address)) === index);
}

/**
 * An IPv4 or IPv6 address, perhaps with a host name.
 *
 * @example
 * ```ts
 * import { InetAddress } from "@nio/channels";
 *
 * InetAddress.getByName("::1").isLoopbackAddress(); // true
 * ```
 */
export abstract class InetAddress {
  /** A plain array takes a third of the memory, which counts with an address for each connection. */
  readonly #bytes: readonly number[];
  #host: string | null;

  static {
    printAsString(this);
  }

  /** For the two subclasses. Use the static methods. */
  constructor(bytes: Uint8Array, host: string | null) {
    const size = this instanceof Inet6Address ? 16 : 4;
    if (typeof bytes !== "object" || bytes?.length !== size) throw wrongArgument(bytes, "bytes", `${size} bytes`);
    this.#bytes = Array.from(bytes).slice();
    this.#host = host === null || host === undefined ? null : checkString(host, "host");
  }

  /**
   * The first address of a host, or the one that a literal spells. A look-up blocks.
   *
   * @throws {UnknownHostException} If the host has no address.
   */
  static getByName(host: string | null): InetAddress {
    return InetAddress.getAllByName(host)[0];
  }

  /**
   * All of a host's addresses, IPv4 first. A look-up blocks.
   *
   * @throws {UnknownHostException} If the host has no address.
   */
  static getAllByName(host: string | null): InetAddress[] {
    const literal = literalAddress(host);
    return literal ? [literal] : resolvedAddresses(host!, resolve(host!));
  }

  /**
   * `getByName`, with the look-up on another thread.
   *
   * @throws {UnknownHostException} As a rejection, if the name has no address.
   */
  static getByNameAsync(host: string | null, options: WaitOptions | undefined): Promise<InetAddress>;
  /** The same, with no limit. */
  static getByNameAsync(host: string | null): Promise<InetAddress>;
  static async getByNameAsync(host: string | null, options?: WaitOptions): Promise<InetAddress> {
    return (await InetAddress.getAllByNameAsync(host, options))[0];
  }

  /**
   * `getAllByName`, with the look-up on another thread. A signal or a timeout ends the wait but not the look-up, which
   * keeps the process alive until it is over.
   *
   * @throws {UnknownHostException} As a rejection, if the name has no address.
   */
  static getAllByNameAsync(host: string | null, options: WaitOptions | undefined): Promise<InetAddress[]>;
  /** The same, with no limit. */
  static getAllByNameAsync(host: string | null): Promise<InetAddress[]>;
  static async getAllByNameAsync(host: string | null, options?: WaitOptions): Promise<InetAddress[]> {
    // As the callback of `map`, it is given an index.
    const limits = checkWaitOptions(typeof options === "number" ? undefined : options);
    limits.signal?.throwIfAborted();
    const literal = literalAddress(host);
    if (literal) return [literal];
    const found = await within(
      limits,
      `the look-up of ${host}`,
      (signal) => unlessAborted(resolveAsync(host!), signal),
    );
    return resolvedAddresses(host!, found);
  }

  /** The address with these four or sixteen bytes, and optionally this name. Nothing is looked up. */
  static getByAddress(...parameters: [address: Uint8Array] | [host: string | null, address: Uint8Array]): InetAddress {
    const [host, bytes] = parameters.length === 1 ? [null, parameters[0]] : parameters;
    if (bytes !== null && !isBytes(bytes)) {
      throw wrongArgument(
        bytes,
        "address",
        typeof bytes === "string" ? "a Uint8Array (getByName takes text)" : "a Uint8Array",
      );
    }
    if (bytes?.length !== 4 && bytes?.length !== 16) throw new UnknownHostException("an IP address has 4 or 16 bytes");
    return makeAddress(
      new Uint8Array(bytes),
      host === null ? null : checkString(host, "host").replace(/^\[(.*)\]$/, "$1"),
    );
  }

  /**
   * The address that `text` spells, IPv6 with or without brackets and scope. Nothing is looked up.
   *
   * @throws {IllegalArgumentException} If `text` is anything else, such as a host name.
   */
  static ofLiteral(text: string): InetAddress {
    try {
      const address = checkString(text, "text") === "" ? null : literalAddress(text);
      if (address) return address;
    } catch (cause) {
      if (!(cause instanceof UnknownHostException)) throw cause;
      throw new IllegalArgumentException(cause.message, { cause });
    }
    throw wrongArgument(text, "text", "an IP address");
  }

  /**
   * The first address of this machine's own name, by a blocking look-up.
   *
   * @throws {UnknownHostException} If the name has no address.
   */
  static getLocalHost(): InetAddress {
    const name = localHostName();
    return name === "localhost" ? InetAddress.getLoopbackAddress() : InetAddress.getByName(name);
  }

  /** 127.0.0.1, named "localhost". */
  static getLoopbackAddress(): InetAddress {
    return makeAddress(Uint8Array.of(127, 0, 0, 1), "localhost");
  }

  /** A copy of the bytes, in network order. */
  getAddress(): Uint8Array {
    return Uint8Array.from(this.#bytes);
  }

  /** The address as text. IPv6 is written in full. */
  getHostAddress(): string {
    return formatIp(this.#bytes);
  }

  /** The name it was made with; else a blocking reverse look-up; else the address as text. */
  getHostName(): string {
    return this.#host ??= this.getCanonicalHostName();
  }

  /** What a blocking reverse look-up says, or else the address as text. */
  getCanonicalHostName(): string {
    return reverseResolve(this.getAddress()) ?? this.getHostAddress();
  }

  /** Whether it is the wildcard. */
  isAnyLocalAddress(): boolean {
    return this.#bytes.every((byte) => byte === 0);
  }

  /** Whether it is in 127/8, or is ::1. */
  isLoopbackAddress(): boolean {
    const bytes = this.#bytes;
    return bytes.length === 4 ? bytes[0] === 127 : bytes.every((byte, i) => byte === (i === 15 ? 1 : 0));
  }

  /** Whether it names a multicast group. */
  isMulticastAddress(): boolean {
    return this.#within(4, 0xe000, 4) || this.#within(16, 0xff00, 8);
  }

  /** Whether it is in 169.254/16 or fe80::/10. */
  isLinkLocalAddress(): boolean {
    return this.#within(4, 0xa9fe, 16) || this.#within(16, 0xfe80, 10);
  }

  /** Whether it is in 10/8, 172.16/12, 192.168/16 or fec0::/10. */
  isSiteLocalAddress(): boolean {
    return this.#within(4, 0x0a00, 8) || this.#within(4, 0xac10, 12) || this.#within(4, 0xc0a8, 16) ||
      this.#within(16, 0xfec0, 10);
  }

  /** Whether it is a multicast group that stays on one interface. */
  isMCNodeLocal(): boolean {
    return this.#hasGroupScope(1);
  }

  /** Whether it is a multicast group that stays on one link, such as 224.0.0/24. */
  isMCLinkLocal(): boolean {
    return (this.#within(4, 0xe000, 16) && this.#bytes[2] === 0) || this.#hasGroupScope(2);
  }

  /** Whether it is a multicast group that stays in one site, such as 239.255/16. */
  isMCSiteLocal(): boolean {
    return this.#within(4, 0xefff, 16) || this.#hasGroupScope(5);
  }

  /** Whether it is a multicast group that stays in one organization, such as 239.192/14. */
  isMCOrgLocal(): boolean {
    return this.#within(4, 0xefc0, 14) || this.#hasGroupScope(8);
  }

  /** Whether it is a multicast group that may be routed anywhere. */
  isMCGlobal(): boolean {
    return (this.#within(4, 0xe000, 4) && this.#bytes[0] !== 239 && !this.isMCLinkLocal()) || this.#hasGroupScope(14);
  }

  /** Whether `other` has the same bytes. Names and scopes do not count. */
  equals(other: unknown): boolean {
    return other instanceof InetAddress && other.#bytes.length === this.#bytes.length &&
      this.#bytes.every((byte, i) => byte === other.#bytes[i]);
  }

  /** A hash of the bytes: for IPv4, the address as an int. */
  hashCode(): number {
    return this.#bytes.reduce((hash, byte, i) => hash + (byte << 24 - i % 4 * 8) | 0, 0);
  }

  /** The address as text, IPv6 in its short form, which `ofLiteral` reads back. */
  toJSON(): string {
    return shortLiteral(this);
  }

  /** "name/address". */
  toString(): string {
    return `${this.#host ?? ""}/${this.getHostAddress()}`;
  }

  #hasGroupScope(scope: number): boolean {
    return this.#within(16, 0xff00, 8) && (this.#bytes[1] & 0xf) === scope;
  }

  #within(length: number, prefix: number, bits: number): boolean {
    return this.#bytes.length === length && ((this.#bytes[0] << 8 | this.#bytes[1]) ^ prefix) >> 16 - bits === 0;
  }
}

/** An IPv4 address. */
export class Inet4Address extends InetAddress {
  /** `InetAddress.ofLiteral` for IPv4 text alone. */
  static override ofLiteral(text: string): Inet4Address {
    if (!parseIpv4(checkString(text, "text"))) throw wrongArgument(text, "text", "an IPv4 address");
    return InetAddress.ofLiteral(text);
  }
}

/** An IPv6 address, perhaps tied to an interface. */
export class Inet6Address extends InetAddress {
  readonly #scope: number;
  readonly #zone: string;

  /** Use the static methods of `InetAddress`. */
  constructor(bytes: Uint8Array, host: string | null, scope = 0, zone = "") {
    super(bytes, host);
    this.#scope = checkInteger(scope, "scope", 0, 2 ** 32 - 1);
    this.#zone = checkString(zone, "zone");
  }

  /** `InetAddress.ofLiteral` for IPv6 text alone. An IPv4-mapped address still gives an `Inet4Address`. */
  static override ofLiteral(text: string): InetAddress {
    if (!checkString(text, "text").includes(":")) throw wrongArgument(text, "text", "an IPv6 address");
    return InetAddress.ofLiteral(text);
  }

  /** The index of the interface that the address is tied to, or 0. */
  getScopeId(): number {
    return this.#scope;
  }

  /** Whether its first twelve bytes are zero. */
  isIPv4CompatibleAddress(): boolean {
    return this.getAddress().subarray(0, 12).every((byte) => byte === 0);
  }

  /** The address in full, with "%scope" if it has one. */
  override getHostAddress(): string {
    return super.getHostAddress() + (this.#zone && "%" + this.#zone);
  }
}
