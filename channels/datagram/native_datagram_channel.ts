import { C, E } from "../../ffi/abi/mod.ts";
import { disconnect, receiveFrom, SenderName, sendTo } from "../../ffi/datagram.ts";
import { socketCalls } from "../../ffi/io.ts";
import { connect } from "../../ffi/socket.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  AlreadyConnectedException,
  NotYetConnectedException,
  UnsupportedOperationException,
} from "../../spi/exceptions.ts";
import type { SelectorProvider } from "../../spi/selector_provider.ts";
import { socketError } from "../../spi/system_error.ts";
import { BufferList } from "../buffer/buffer_list.ts";
import { advance, bytesOf, checkBuffers, checkSource, checkTarget, positionOf, remainingOf } from "../buffer/window.ts";
import type { InetAddress } from "../net/inet_address.ts";
import type { NetworkInterface } from "../net/network_interface.ts";
import { InetSocketAddress, type SocketAddress, type SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { UDP_OPTIONS, UNIX_OPTIONS } from "../net/supported_options.ts";
import { ByteStream, checkInterrupt } from "../select/byte_stream.ts";
import { READABLE, WRITABLE } from "../select/descriptor.ts";
import { DatagramChannel } from "./datagram_channel.ts";
import { DatagramEndpoint } from "./datagram_endpoint.ts";
import { DatagramSocket } from "./datagram_socket.ts";
import { type MembershipKey, Memberships } from "./membership.ts";

const stream = new ByteStream(
  socketCalls,
  (result, syscall, socket) => (socket as DatagramEndpoint).failure(result, syscall),
);
const sender = new SenderName();

export class NativeDatagramChannel extends DatagramChannel {
  readonly #socket: DatagramEndpoint;
  #memberships: Memberships | undefined;
  #adaptor: DatagramSocket | undefined;

  constructor(provider: SelectorProvider, fd: number, domain: number) {
    super(provider);
    this.#socket = new DatagramEndpoint(this, fd, domain);
  }

  bind(local: SocketAddressLike | null): this {
    this.#socket.bind(local);
    return this;
  }

  connect(remote: SocketAddressLike): this {
    const socket = this.#socket;
    const address = socket.checkPeer(remote);
    ensureOpen(this);
    if (socket.remote) throw new AlreadyConnectedException(`the channel is connected to ${socket.remote} already`);
    socket.ensureBound();
    const result = connect(socket.fd, socket.encode(address, "connect"));
    if (result < 0) throw socketError(result, "connect", address);
    socket.remote = address;
    socket.rebound();
    const discarded = new Uint8Array(1);
    while (socketCalls.read(socket.fd, discarded, 0, 1) >= 0);
    return this;
  }

  disconnect(): this {
    const socket = this.#socket;
    if (!this.isConnected()) return this;
    const before = socket.localAddress();
    const result = disconnect(socket.fd);
    if (result < 0) throw socketError(result, "connect", socket.remote);
    socket.remote = null;
    socket.rebound();
    const after = socket.localAddress();
    // Linux gives up a port that it chose itself.
    if (after instanceof InetSocketAddress && after.getPort() === 0 && socket.hasPorts) {
      socket.bound = false;
      socket.bind(new InetSocketAddress(after.getAddress(), (before as InetSocketAddress).getPort()));
    }
    return this;
  }

  isConnected(): boolean {
    return this.#socket.remote !== null && this.isOpen();
  }

  send(source: Bytes, target: SocketAddressLike): number {
    const socket = this.#socket;
    const bytes = bytesOf(checkSource(source));
    const name = socket.targetName(target);
    this.#begin();
    const start = positionOf(source), length = remainingOf(source);
    for (;;) {
      const result = name
        ? sendTo(socket.fd, bytes, start, length, name)
        : socketCalls.write(socket.fd, bytes, start, length);
      if (result >= 0) {
        advance(source, result);
        return result;
      }
      if (
        !socket.retry(
          result,
          this.isBlocking(),
          WRITABLE,
          "sendto",
          "equals" in target ? target : socket.checkRemote(target),
        )
      ) return 0;
    }
  }

  /** `deadline` is for the adaptor's timeout. */
  receive(target: Bytes, deadline: number = Infinity): SocketAddress | null {
    const socket = this.#socket;
    const bytes = bytesOf(checkTarget(target));
    this.#begin();
    for (;;) {
      const result = receiveFrom(socket.fd, bytes, positionOf(target), remainingOf(target), sender);
      if (result >= 0) {
        advance(target, result);
        return socket.senderOf(sender.bytes, 0, sender.length[0]);
      }
      if (!socket.retry(result, this.isBlocking(), READABLE, "recvfrom", undefined, deadline)) return null;
    }
  }

  read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    return stream.read(this.#connected(targets), this.isBlocking(), targets, offset, length);
  }

  write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    const socket = this.#connected(sources);
    if (!Array.isArray(sources) || sources.length <= C.IOV_MAX) {
      return stream.write(socket, this.isBlocking(), sources, offset, length);
    }
    // More buffers than one call takes would make two datagrams, so they are joined first.
    const buffers = checkBuffers(sources, offset, length, checkSource);
    const list = new BufferList(buffers);
    if (list.remaining > 2 ** 24) throw socketError(-E.EMSGSIZE, "write", socket.remote);
    const joined = new Uint8Array(list.remaining);
    buffers.reduce((at, buffer) => {
      joined.set(bytesOf(buffer).subarray(positionOf(buffer), positionOf(buffer) + remainingOf(buffer)), at);
      return at + remainingOf(buffer);
    }, 0);
    const count = stream.write(socket, this.isBlocking(), joined);
    list.advance(count);
    return count;
  }

  join(group: InetAddress, networkInterface: NetworkInterface, source?: InetAddress): MembershipKey {
    return (this.#memberships ??= new Memberships(this, this.#socket)).join(group, networkInterface, source);
  }

  getLocalAddress(): SocketAddress | null {
    ensureOpen(this);
    return this.#socket.localAddress();
  }

  getRemoteAddress(): SocketAddress | null {
    ensureOpen(this);
    return this.#socket.remote;
  }

  getOption<Value>(option: SocketOption<Value>): Value {
    return this.#socket.getOption(this.supportedOptions(), option);
  }

  setOption<Value>(option: SocketOption<Value>, value: Value): this {
    this.#socket.setOption(this.supportedOptions(), option, value);
    return this;
  }

  supportedOptions(): ReadonlySet<SocketOption> {
    return this.#socket.unix ? UNIX_OPTIONS : UDP_OPTIONS;
  }

  socket(): DatagramSocket {
    if (this.#socket.unix) throw new UnsupportedOperationException("a Unix domain channel has no DatagramSocket");
    return this.#adaptor ??= new DatagramSocket(this);
  }

  override toString(): string {
    return `DatagramChannel[${
      this.isOpen() ? `local=${this.getLocalAddress()} remote=${this.#socket.remote}` : "closed"
    }]`;
  }

  protected implCloseSelectableChannel(): void {
    this.#socket.close();
  }

  #begin(): void {
    this.#socket.ensureBound();
    if (this.isBlocking()) checkInterrupt(this.#socket);
  }

  #connected(buffers: unknown): DatagramEndpoint {
    if (buffers === null) checkSource(buffers, "buffer");
    ensureOpen(this);
    if (!this.#socket.remote) {
      throw new NotYetConnectedException("read and write need a connected channel; use receive and send");
    }
    return this.#socket;
  }
}
