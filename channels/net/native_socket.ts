import { abi, C, E } from "../../ffi/abi/mod.ts";
import { isIpv6Enabled } from "../../ffi/net/ipv6.ts";
import { isListening, socketDomain } from "../../ffi/net/listening.ts";
import { decodeSockaddr, encodeSockaddr, type SocketName } from "../../ffi/net/sockaddr.ts";
import { bindSocket, getIntOption, localName, openSocket, peerName } from "../../ffi/net/socket.ts";
import { refuseOtherCopy, wrongArgument } from "../../spi/support/arguments.ts";
import {
  AlreadyBoundException,
  IllegalArgumentException,
  UnresolvedAddressException,
  UnsupportedAddressTypeException,
  UnsupportedOperationException,
} from "../../spi/exceptions/mod.ts";
import { socketError } from "../../spi/support/system_error.ts";
import { Descriptor, inspectDescriptor } from "../descriptor/descriptor.ts";
import { addressError } from "./address_error.ts";
import { Inet6Address, makeAddress } from "./inet_address.ts";
import { type ProtocolFamily, StandardProtocolFamily } from "./protocol_family.ts";
import { NetlinkSocketAddress, PacketSocketAddress, RawSocketAddress } from "./raw_socket_address.ts";
import {
  InetSocketAddress,
  type SocketAddress,
  type SocketAddressLike,
  toSocketAddress,
  unixAddress,
  UnixDomainSocketAddress,
} from "./socket_address.ts";
import { NativeOption, type SocketOption } from "./socket_option.ts";

const FAMILY_NAMES = new Map<number, string>([[C.AF_INET, "INET"], [C.AF_INET6, "INET6"], [C.AF_UNIX, "UNIX"]]);
if (abi.os === "linux") FAMILY_NAMES.set(abi.constants.AF_PACKET, "PACKET").set(abi.constants.AF_NETLINK, "NETLINK");

export function addressOfName(name: SocketName): SocketAddress {
  if ("bytes" in name) return RawSocketAddress.of(name.bytes);
  if ("path" in name) return unixAddress(name.path);
  return new InetSocketAddress(makeAddress(name.ip, null, name.scope), name.port);
}

function domainOf(family: ProtocolFamily): number {
  if (family === StandardProtocolFamily.INET6) return C.AF_INET6;
  if (family === StandardProtocolFamily.INET) return C.AF_INET;
  if (family === StandardProtocolFamily.UNIX) return C.AF_UNIX;
  if (typeof family?.name !== "function") throw wrongArgument(family, "family", "a StandardProtocolFamily");
  refuseOtherCopy(family, "family");
  throw new UnsupportedOperationException(`the protocol family ${family.name()} is not supported`);
}

function defaultFamily(): ProtocolFamily {
  return isIpv6Enabled() ? StandardProtocolFamily.INET6 : StandardProtocolFamily.INET;
}

/** Without a family the socket is dual-stack, or IPv4 where the system has no IPv6 or has it switched off. */
export function createSocket(family: ProtocolFamily | undefined, type: number): { fd: number; domain: number } {
  let domain = domainOf(family === undefined ? defaultFamily() : family);
  let fd = openSocket(domain, type);
  if (fd === -E.EAFNOSUPPORT && family === undefined) fd = openSocket(domain = C.AF_INET, type);
  if (fd === -E.EAFNOSUPPORT) throw new UnsupportedOperationException(`this system has no ${family ?? "IP"} sockets`);
  if (fd < 0) throw socketError(fd, "socket");
  return { fd, domain };
}

/** Null where the family has no names, or the socket has none yet. */
function addressOrNull(name: SocketName | number): SocketAddress | null {
  return typeof name === "number" ? null : addressOfName(name);
}

/** Whether a name is more than what the kernel says of a socket that has none. There is no telling for a raw one. */
function isAssigned(address: SocketAddress | null): boolean {
  if (address instanceof InetSocketAddress) return address.port !== 0;
  if (address instanceof UnixDomainSocketAddress) return address.path !== "";
  if (address instanceof NetlinkSocketAddress) return address.portId !== 0 || address.groups !== 0;
  return address instanceof PacketSocketAddress && address.interfaceIndex !== 0;
}

/** What `adopt` needs to know about a socket of any family. Changes nothing. */
export function inspectSocket(fd: number) {
  const { blocking } = inspectDescriptor(fd, "socket");
  const domain = socketDomain(fd);
  if (domain < 0) throw socketError(domain, "getsockname", `descriptor ${fd}`);
  const type = getIntOption(fd, C.SOL_SOCKET, C.SO_TYPE);
  if (type < 0) throw new IllegalArgumentException(`descriptor ${fd} is a socket of an unknown type`);
  let peer = addressOrNull(peerName(fd, domain));
  // An unconnected netlink socket names the kernel.
  if (peer instanceof NetlinkSocketAddress && !isAssigned(peer)) peer = null;
  const listening = isListening(fd);
  const bound = listening || peer !== null || isAssigned(addressOrNull(localName(fd, domain)));
  return { blocking, type, domain, bound, peer, listening };
}

/** The descriptor of a socket, with what all kinds of socket channel share: a family, a local address, options. */
export class NativeSocket extends Descriptor {
  readonly domain: number;
  bound = false;
  /** What listen(2) is given. The kernel lowers it to its own limit. */
  backlog = 65535;
  /** False while `SO_LINGER` is known to be off, which spares `close` a system call. */
  mayLinger = false;
  /** Asked for on first need, which spares `accept` a system call. */
  #local: SocketAddress | null = null;

  constructor(channel: ConstructorParameters<typeof Descriptor>[0], fd: number, domain: number) {
    super(channel, fd);
    this.domain = domain;
  }

  get ipv6(): boolean {
    return this.domain === C.AF_INET6;
  }

  get unix(): boolean {
    return this.domain === C.AF_UNIX;
  }

  /** Whether the family is IPv4 or IPv6. */
  get inet(): boolean {
    return this.domain === C.AF_INET || this.domain === C.AF_INET6;
  }

  /** The address, if it is one that this socket can use. */
  checkAddress(value: SocketAddressLike): SocketAddress {
    const address = toSocketAddress(value);
    if (address instanceof InetSocketAddress && this.inet) {
      if (address.isUnresolved()) throw new UnresolvedAddressException(`${address} has no IP address`);
      if (this.ipv6 || !(address.getAddress() instanceof Inet6Address)) return address;
    } else if (address instanceof UnixDomainSocketAddress && this.unix) {
      if (!address.isAbstract() || abi.os === "linux") return address;
      throw new UnsupportedOperationException("abstract addresses need Linux");
    } else if (address instanceof RawSocketAddress && (this.inet || this.unix)) {
      const name = decodeSockaddr(address.bytes);
      if (name && !("bytes" in name)) return this.checkAddress(addressOfName(name));
    } else if (address instanceof RawSocketAddress) {
      // Only the kernel knows whether an unknown family borrows the addresses of another.
      if (address.family === this.domain || !FAMILY_NAMES.has(this.domain)) return address;
    }
    const family = FAMILY_NAMES.has(this.domain)
      ? `the ${FAMILY_NAMES.get(this.domain)} family`
      : `family ${this.domain}`;
    throw new UnsupportedAddressTypeException(`a channel of ${family} cannot use the address ${address}`);
  }

  /** A checked address as a `struct sockaddr` of this socket's family. */
  encode(address: SocketAddress, syscall: string): Uint8Array {
    if (address instanceof RawSocketAddress) return address.bytes;
    if (address instanceof UnixDomainSocketAddress) {
      const bytes = encodeSockaddr({ path: address.getPath() });
      if (!bytes) throw socketError(-E.ENAMETOOLONG, syscall, address);
      return bytes;
    }
    const host = (address as InetSocketAddress).getAddress()!;
    let ip = host.getAddress();
    if (this.ipv6 && ip.length === 4) {
      ip = host.isAnyLocalAddress() ? new Uint8Array(16) : Uint8Array.of(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 255, 255, ...ip);
    }
    const scope = host instanceof Inet6Address ? host.getScopeId() : 0;
    return encodeSockaddr({ ip, port: (address as InetSocketAddress).getPort(), scope })!;
  }

  /** A checked address to connect or send to. The wildcard means this host. */
  checkRemote(value: SocketAddressLike): SocketAddress {
    const address = this.checkAddress(value);
    if (!(address instanceof InetSocketAddress) || !address.getAddress()!.isAnyLocalAddress()) return address;
    return new InetSocketAddress("127.0.0.1", address.getPort());
  }

  /** Null picks a free port on the wildcard address, or a netlink port id, and leaves any other socket unnamed. */
  bind(local: SocketAddressLike | null): void {
    this.get();
    if (this.bound) throw new AlreadyBoundException(`the channel is bound to ${this.localAddress()} already`);
    const address = local === null ? this.#anyAddress() : this.checkAddress(local);
    if (address && !address.equals(unixAddress(""))) {
      const result = bindSocket(this.fd, this.encode(address, "bind"));
      if (result < 0) throw addressError(result, "bind", address);
    }
    this.rebound();
  }

  /** Notes that the kernel has given the socket a local address, or another one. */
  rebound(): void {
    this.bound = true;
    this.#local = null;
  }

  /** Null while unbound, and for a family without names. Once asked for, it is still known after closing. */
  localAddress(): SocketAddress | null {
    if (this.#local || !this.bound || this.fd < 0) return this.#local;
    const name = localName(this.fd, this.domain);
    if (typeof name === "number" && !this.inet && !this.unix) return null;
    if (typeof name === "number") throw socketError(name, "getsockname");
    return this.#local = addressOfName(name);
  }

  getOption<Value>(supported: ReadonlySet<SocketOption>, option: SocketOption<Value>): Value {
    return this.#checkOption(supported, option).get(this);
  }

  setOption<Value>(supported: ReadonlySet<SocketOption>, option: SocketOption<Value>, value: Value): void {
    this.#checkOption(supported, option);
    if (value === null || value === undefined) {
      throw new IllegalArgumentException(`${option.name()} cannot be ${value}`);
    }
    if (option.name() === "SO_LINGER" || !supported.has(option)) this.mayLinger = true;
    option.set(this, value);
  }

  #anyAddress(): SocketAddress | null {
    if (this.inet) return new InetSocketAddress(0);
    return abi.os === "linux" && this.domain === abi.constants.AF_NETLINK ? NetlinkSocketAddress.from() : null;
  }

  #checkOption<Value>(supported: ReadonlySet<SocketOption>, option: SocketOption<Value>): SocketOption<Value> {
    if (typeof option?.name !== "function") throw wrongArgument(option, "option", "a SocketOption");
    if (!supported.has(option) && !(option instanceof NativeOption && option.universal)) {
      refuseOtherCopy(option, "option");
      throw new UnsupportedOperationException(`the channel does not support ${option.name()}`);
    }
    this.get();
    return option;
  }
}
