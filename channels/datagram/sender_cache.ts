import { decodeSockaddr, unnamed } from "../../ffi/net/sockaddr.ts";
import { addressOfName } from "../net/native_socket.ts";
import type { SocketAddress } from "../net/socket_address.ts";

/** Turns a `struct sockaddr` into an address, and makes no new one while the sender stays the same. */
export class SenderCache {
  readonly #domain: number;
  #bytes = new Uint8Array(0);
  #address: SocketAddress | null = null;

  constructor(domain: number) {
    this.#domain = domain;
  }

  decode(bytes: Uint8Array, offset: number, length: number): SocketAddress {
    const known = this.#bytes;
    if (this.#address && known.length === length) {
      let index = 0;
      while (index < length && known[index] === bytes[offset + index]) index++;
      if (index === length) return this.#address;
    }
    this.#bytes = bytes.slice(offset, offset + length);
    // An unnamed socket comes with no bytes at all.
    return this.#address = addressOfName(decodeSockaddr(this.#bytes) ?? unnamed(this.#domain));
  }
}
