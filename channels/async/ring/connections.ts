/** Accepting and connecting through the ring. */
import { S } from "../../../ffi/abi/mod.ts";
import { allocatePages, freePages, type Pages } from "../../../ffi/mapping.ts";
import { saveName } from "../../../ffi/socket.ts";
import { socketError, systemError } from "../../../spi/system_error.ts";
import type { SocketAddress } from "../../net/socket_address.ts";
import { isAboutOneConnection } from "../../socket/native_server_socket_channel.ts";
import { NativeSocketChannel } from "../../socket/native_socket_channel.ts";
import type { ServerSocketChannel } from "../../socket/server_socket_channel.ts";
import type { SocketChannel } from "../../socket/socket_channel.ts";
import { Operation } from "./operation.ts";
import type { RingReactor } from "./reactor.ts";

const NAME_SIZE = S.sockaddr_storage.size;

export class Accept extends Operation<ServerSocketChannel, SocketChannel> {
  /** The peer's address, and then its length. */
  #name: Pages | undefined;

  close(): void {
    if (this.#name) freePages(this.#name);
  }

  protected submit(server: ServerSocketChannel): void {
    // Through the ring alone, a backlog would shrink by only one connection a turn.
    const waiting = server.accept();
    if (waiting) return void this.complete(waiting);
    const name = this.#name ?? allocatePages(NAME_SIZE + 4);
    if (typeof name === "number") throw systemError(name, "mmap");
    this.#name = name;
    this.#words()[NAME_SIZE / 4] = NAME_SIZE;
    this.reactor.ring.accept(this.enlist(), this.socket.fd, name.address, name.address + NAME_SIZE);
  }

  protected finish(server: ServerSocketChannel, result: number): boolean {
    if (isAboutOneConnection(result)) return false;
    if (result < 0) throw systemError(result, "accept", this.socket.localAddress());
    const words = this.#words();
    const remote = saveName(words, words[NAME_SIZE / 4]);
    return this.complete(new NativeSocketChannel(server.provider(), result, this.socket.domain, remote));
  }

  #words(): Int32Array {
    return new Int32Array(this.#name!.bytes.buffer);
  }
}

export class Connect extends Operation<SocketAddress, void> {
  readonly #channel: NativeSocketChannel;
  #name: Uint8Array | undefined;

  constructor(reactor: RingReactor, channel: object) {
    super(reactor, channel);
    this.#channel = channel as NativeSocketChannel;
  }

  protected submit(address: SocketAddress): void {
    // Neither can wait: a Unix socket connects or fails at once, and one that is connecting already is refused.
    if (this.socket.unix || this.#channel.isConnectionPending()) {
      this.#channel.connect(address);
      return void this.complete();
    }
    this.#name = this.socket.encode(address, "connect");
    this.reactor.ring.connect(this.enlist(), this.socket.fd, this.#name);
    if (!this.reactor.isBusy) this.reactor.ring.flush();
  }

  protected finish(address: SocketAddress, result: number): boolean {
    if (result < 0) throw socketError(result, "connect", address);
    this.#channel.noteConnected(address);
    return this.complete();
  }
}
