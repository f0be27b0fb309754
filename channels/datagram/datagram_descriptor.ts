import { abi, E, linux } from "../../ffi/abi/mod.ts";
import { receiveFrom, sender, senderLength, sendTo } from "../../ffi/net/datagram.ts";
import {
  AlreadyConnectedException,
  IllegalStateException,
  PortUnreachableException,
  SocketException,
} from "../../spi/exceptions/mod.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { addressError } from "../net/address_error.ts";
import { NativeSocket } from "../net/native_socket.ts";
import { InetSocketAddress, type SocketAddress, type SocketAddressLike } from "../net/socket_address.ts";
import { checkInterrupt } from "../descriptor/byte_stream.ts";
import { READABLE, WRITABLE } from "../descriptor/descriptor.ts";
import { SenderCache } from "./sender_cache.ts";

/** What a send gives when it would have to wait, since 0 is the count of an empty datagram. */
export const NO_ROOM = -1;

/** What Linux makes of ICMP errors. With IP_RECVERR it queues each, and also fails the socket's next call with it. */
const ICMP_ERRORS: number[] = [
  E.ECONNREFUSED,
  E.EHOSTUNREACH,
  E.ENETUNREACH,
  E.EHOSTDOWN,
  E.EMSGSIZE,
  E.EACCES,
  E.EPROTO,
  E.ENOPROTOOPT,
  E.EOPNOTSUPP,
  linux.errno.ENONET,
];

const MOST_EXCUSED = 3;

/** A datagram socket's state, and the steps that single datagrams and batches share. */
export class DatagramDescriptor extends NativeSocket {
  remote: SocketAddress | null = null;
  /** Whether addresses have ports, which those of ICMP, raw and Unix sockets do not. */
  udp = false;
  /** Whether the kernel may hand over several datagrams as one (GRO). */
  coalescing = false;
  /** Whether sending several datagrams as one (GSO) works; undefined until first asked. */
  segmenting: boolean | undefined;
  /** Whether this library, not the user, turned on the option that messages need; undefined before the first. */
  askedForDetails: boolean | undefined;
  readonly senders = new SenderCache(this.domain);
  /** An error that a batch took from the kernel behind its datagrams, for the next transfer to throw; or 0. */
  held = 0;
  /** How many errors this transfer has put down to earlier datagrams. */
  #excused = 0;
  #target: SocketAddress | null = null;
  #targetBytes: Uint8Array | null = null;

  /** Other families have a default target, such as the kernel or the bound interface, or else refuse by themselves. */
  get needsPeer(): boolean {
    return this.inet || this.unix;
  }

  /** What every transfer starts with. Sockets that the kernel would not bind by itself can still be bound later. */
  start(blocking: boolean): void {
    this.get();
    if (blocking) checkInterrupt(this);
    if (!this.bound && (this.inet || abi.os === "linux" && this.domain === linux.constants.AF_NETLINK)) this.bind(null);
    this.#excused = 0;
    this.throwHeld();
  }

  hold(result: number): void {
    if (result !== -E.EAGAIN && result !== -E.EINTR && !this.#excuse(result)) this.held = result;
  }

  throwHeld(): void {
    const { held } = this;
    if (held === 0) return;
    this.held = 0;
    throw this.failure(held, "recvfrom", this.remote);
  }

  checkSingle(): void {
    if (this.coalescing) throw new IllegalStateException("after receiving with offload, only such a batch can receive");
  }

  checkTarget(target: SocketAddressLike): SocketAddress {
    return target !== null && target === this.#target ? this.#target : this.checkAddress(target);
  }

  checkPort(address: SocketAddress): void {
    if (this.udp && (address as InetSocketAddress).getPort() === 0) {
      throw new SocketException(`port 0 cannot be reached: ${address}`);
    }
  }

  /** The `struct sockaddr` to send to, or null for the peer. */
  route(target: SocketAddress): Uint8Array | null {
    if (this.remote) {
      if (target === this.remote || target.equals(this.remote)) return null;
      throw new AlreadyConnectedException(`the channel is connected to ${this.remote}, and cannot send to ${target}`);
    }
    if (target !== this.#target) {
      this.checkPort(target);
      this.#targetBytes = this.encode(target, "sendto");
      this.#target = target;
    }
    return this.#targetBytes;
  }

  /** The count, or -1 if nothing came in time. `lastSender` says from whom. */
  receive(blocking: boolean, bytes: Uint8Array, offset: number, length: number, deadline: number = Infinity): number {
    this.start(blocking);
    this.checkSingle();
    for (;;) {
      const result = receiveFrom(this.fd, bytes, offset, length);
      if (result >= 0) return result;
      if (!this.retryReceive(result, blocking, deadline)) return -1;
    }
  }

  lastSender(): SocketAddress {
    return this.senders.decode(sender, 0, senderLength[0]);
  }

  /** The count, or NO_ROOM. A null target is the default one of a socket that needs no peer. */
  send(blocking: boolean, bytes: Uint8Array, offset: number, length: number, target: SocketAddress | null): number {
    this.start(blocking);
    const address = target && this.route(target);
    // As in Java, where this is a write, and writing nothing does nothing.
    if (!address && length === 0) return 0;
    for (;;) {
      const result = sendTo(this.fd, bytes, offset, length, address);
      if (result >= 0) return result;
      if (!this.retrySend(result, blocking, target)) return NO_ROOM;
    }
  }

  /** After a failed call: waits if need be, and says whether to call again. Throws for a real error. */
  retryReceive(result: number, blocking: boolean, deadline: number = Infinity): boolean {
    if (result === -E.EAGAIN) {
      this.#excused = 0;
      return blocking && this.wait(READABLE, deadline);
    }
    if (result === -E.EINTR || this.#excuse(result)) return true;
    throw this.failure(result, "recvfrom", this.remote);
  }

  retrySend(result: number, blocking: boolean, target: SocketAddress | null): boolean {
    // A second try of a datagram that is too long would queue its error twice.
    if (result === -E.EINTR || result !== -E.EMSGSIZE && this.#excuse(result)) return true;
    // On Linux ENOBUFS means a datagram too long to allocate, which waiting does not cure.
    const queueFull = result === -E.ENOBUFS && this.unix && abi.os === "darwin";
    if (result !== -E.EAGAIN && !queueFull) throw this.failure(result, "sendto", target);
    // Polling does not promise room at a Unix target on macOS, or on Linux while unconnected, so it would spin.
    if (blocking && (queueFull || this.unix && !this.remote)) this.pause(1);
    else if (blocking) this.wait(WRITABLE);
    return blocking;
  }

  failure(result: number, syscall: string, peer: SocketAddress | null): Error {
    return result === -E.ECONNREFUSED && peer instanceof InetSocketAddress
      ? systemError(result, syscall, peer, PortUnreachableException)
      : addressError(result, syscall, peer);
  }

  /**
   * On an unconnected socket, an ICMP error is about an earlier datagram, and reporting it has cleared it. Only by coming
   * again and again does one show that it is the call's own.
   */
  #excuse(result: number): boolean {
    if (!this.inet || this.remote || !ICMP_ERRORS.includes(-result)) return false;
    return this.udp && result === -E.ECONNREFUSED || this.#excused++ < MOST_EXCUSED;
  }
}
