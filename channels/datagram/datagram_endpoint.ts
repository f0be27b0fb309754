import { E } from "../../ffi/abi/mod.ts";
import { decodeSockaddr } from "../../ffi/sockaddr.ts";
import {
  AlreadyConnectedException,
  PortUnreachableException,
  SocketException,
  SocketTimeoutException,
} from "../../spi/exceptions.ts";
import { socketError, systemError } from "../../spi/system_error.ts";
import { addressOfEndpoint, NativeSocket } from "../net/native_socket.ts";
import { InetSocketAddress, type SocketAddress, type SocketAddressLike } from "../net/socket_address.ts";

/** The descriptor of a datagram socket. It remembers the last target and sender, so a steady exchange allocates nothing. */
export class DatagramEndpoint extends NativeSocket {
  remote: SocketAddress | null = null;
  /** False for ICMP and raw sockets. */
  hasPorts = true;
  #target: SocketAddressLike | undefined;
  #targetName: Uint8Array | undefined;
  #sender: SocketAddress | undefined;
  #senderName: Uint8Array = new Uint8Array(0);

  ensureBound(): void {
    this.get();
    if (this.bound) return;
    if (this.hasPorts) this.bind(null);
    else this.rebound();
  }

  checkPeer(value: SocketAddressLike): SocketAddress {
    const address = this.checkRemote(value);
    if (this.hasPorts && address instanceof InetSocketAddress && address.getPort() === 0) {
      throw new SocketException(`cannot send to port 0 of ${address}`);
    }
    return address;
  }

  /** The `struct sockaddr` to send to; null if the socket is connected to the target. */
  targetName(target: SocketAddressLike): Uint8Array | null {
    if (this.remote) {
      if (this.remote.equals(target) || this.remote.equals(this.checkRemote(target))) return null;
      throw new AlreadyConnectedException(`the channel is connected to ${this.remote} and sends nowhere else`);
    }
    if (!this.#target || target !== this.#target) {
      this.#targetName = this.encode(this.checkPeer(target), "sendto");
      // A plain object could be changed before it comes again.
      this.#target = "equals" in target ? target : undefined;
    }
    return this.#targetName!;
  }

  /** The address in `length` bytes of `names` from `offset` on. */
  senderOf(names: Uint8Array, offset: number, length: number): SocketAddress {
    let same = length === this.#senderName.length;
    for (let i = 0; same && i < length; i++) same = names[offset + i] === this.#senderName[i];
    if (same && this.#sender) return this.#sender;
    this.#senderName = names.slice(offset, offset + length);
    return this.#sender = addressOfEndpoint(decodeSockaddr(this.#senderName) ?? { path: "" });
  }

  failure(result: number, syscall: string, address: unknown = this.remote): Error {
    if (result === -E.ECONNREFUSED && !this.unix) {
      return systemError(result, syscall, address, PortUnreachableException);
    }
    return socketError(result, syscall, address);
  }

  /** After a failed call: waits if the channel blocks, and says whether to call again. Throws for a real error. */
  retry(
    result: number,
    blocking: boolean,
    interest: number,
    syscall: string,
    address?: unknown,
    deadline: number = Infinity,
  ): boolean {
    // A refusal left over from before a disconnect is about nobody.
    if (result === -E.EINTR || (result === -E.ECONNREFUSED && !this.remote && !this.unix)) return true;
    if (result !== -E.EAGAIN) throw this.failure(result, syscall, address);
    if (blocking && !this.wait(interest, deadline)) throw new SocketTimeoutException("no datagram arrived in time");
    return blocking;
  }
}
