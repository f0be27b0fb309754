import { abi, E } from "../../ffi/abi/mod.ts";
import { receiveFrom, sender, senderLength, sendTo } from "../../ffi/net/datagram.ts";
import {
  AlreadyConnectedException,
  IllegalStateException,
  PortUnreachableException,
  SocketException,
} from "../../spi/exceptions/mod.ts";
import { socketError, systemError } from "../../spi/support/system_error.ts";
import { NativeSocket } from "../net/native_socket.ts";
import { InetSocketAddress, type SocketAddress, type SocketAddressLike } from "../net/socket_address.ts";
import { checkInterrupt } from "../descriptor/byte_stream.ts";
import { READABLE, WRITABLE } from "../descriptor/descriptor.ts";
import { SenderCache } from "./sender_cache.ts";

/** A datagram socket's state, and the steps that single datagrams and batches share. */
export class DatagramDescriptor extends NativeSocket {
  remote: SocketAddress | null = null;
  /** Whether addresses have ports, which those of ICMP, raw and Unix sockets do not. */
  udp = false;
  /** Whether the kernel may hand over several datagrams as one (GRO). */
  coalescing = false;
  /** Whether sending several datagrams as one (GSO) works; undefined until first asked. */
  segmenting: boolean | undefined;
  readonly senders = new SenderCache();
  /** An error that a batch took from the kernel behind its datagrams, for the next transfer to throw; or 0. */
  held = 0;
  #target: SocketAddress | null = null;
  #targetBytes: Uint8Array | null = null;

  /** What every transfer starts with. A Unix socket can stay unnamed, and be bound later. */
  start(blocking: boolean): void {
    this.get();
    if (blocking) checkInterrupt(this);
    if (!this.bound && !this.unix) this.bind(null);
    this.throwHeld();
  }

  hold(result: number): void {
    if (result !== -E.EAGAIN && !this.#passing(result)) this.held = result;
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

  send(blocking: boolean, bytes: Uint8Array, offset: number, length: number, target: SocketAddress): number {
    this.start(blocking);
    const address = this.route(target);
    // As in Java, where this is a write, and writing nothing does nothing.
    if (!address && length === 0) return 0;
    for (;;) {
      const result = sendTo(this.fd, bytes, offset, length, address);
      if (result >= 0) return result;
      if (!this.retrySend(result, blocking, target)) return 0;
    }
  }

  /** After a failed call: waits if need be, and says whether to call again. Throws for a real error. */
  retryReceive(result: number, blocking: boolean, deadline: number = Infinity): boolean {
    if (result === -E.EAGAIN) return blocking && this.wait(READABLE, deadline);
    if (this.#passing(result)) return true;
    throw this.failure(result, "recvfrom", this.remote);
  }

  retrySend(result: number, blocking: boolean, target: SocketAddress | null): boolean {
    if (this.#passing(result)) return true;
    // On Linux ENOBUFS means a datagram too long to allocate, which waiting does not cure.
    const queueFull = result === -E.ENOBUFS && this.unix && abi.os === "darwin";
    if (result !== -E.EAGAIN && !queueFull) throw this.failure(result, "sendto", target);
    // Polling does not promise room at a Unix target on macOS, or on Linux while unconnected, so it would spin.
    if (blocking && (queueFull || this.unix && !this.remote)) this.wait(0, performance.now() + 1);
    else if (blocking) this.wait(WRITABLE);
    return blocking;
  }

  failure(result: number, syscall: string, peer: SocketAddress | null): Error {
    return result === -E.ECONNREFUSED && peer instanceof InetSocketAddress
      ? systemError(result, syscall, peer, PortUnreachableException)
      : socketError(result, syscall, peer);
  }

  /** On an unconnected socket a refusal is left over from a former peer, and reporting it has cleared it. */
  #passing(result: number): boolean {
    return result === -E.EINTR || result === -E.ECONNREFUSED && this.udp && !this.remote;
  }
}
