/** One face for asynchronous and selectable socket channels. */
import type { Bytes } from "../../spi/channel.ts";
import { IllegalStateException } from "../../spi/exceptions/mod.ts";
import { OP_CONNECT } from "../../spi/selection_key.ts";
import { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { nativeChannelOf } from "../async/group_member.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import { setKeepsAlive } from "../loop/registration.ts";
import { NativeSocket } from "../net/native_socket.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";

export type StreamChannel = AsynchronousSocketChannel | SocketChannel;

/** The descriptor beneath a selectable channel, if it is one of the library's own. */
export function nativeSocketOf(channel: unknown): NativeSocket | undefined {
  const descriptor = channel && descriptorOf(channel);
  return descriptor instanceof NativeSocket ? descriptor : undefined;
}

const owned = new WeakSet<StreamChannel>();

export class Transport {
  readonly channel: StreamChannel;
  /** The non-blocking channel beneath, which another provider's asynchronous channel does not have. */
  readonly #direct: SocketChannel | undefined;
  readonly #socket: NativeSocket | undefined;
  #keepsAlive = true;

  constructor(channel: StreamChannel) {
    if (owned.has(channel)) throw new IllegalStateException("the channel has a Node socket already");
    this.channel = channel;
    this.#direct = channel instanceof AsynchronousSocketChannel
      ? nativeChannelOf(channel) as SocketChannel | undefined
      : channel.configureBlocking(false);
    this.#socket = nativeSocketOf(this.#direct);
    owned.add(channel);
  }

  get ipv6(): boolean {
    return this.#socket?.ipv6 ?? false;
  }

  get unix(): boolean {
    return this.#socket?.unix ?? false;
  }

  isConnected(): boolean {
    return this.#direct ? this.#direct.isConnected() : this.channel.getRemoteAddress() !== null;
  }

  isConnectionPending(): boolean {
    return this.#direct?.isConnectionPending() ?? false;
  }

  async connect(address: SocketAddress): Promise<void> {
    if (this.channel instanceof AsynchronousSocketChannel) await this.channel.connect(address);
    else if (!this.channel.connect(address)) await this.finishConnect();
  }

  /** For a selectable channel whose connection is pending. */
  async finishConnect(): Promise<void> {
    const channel = this.channel as SocketChannel;
    do await channel.whenReady(OP_CONNECT); while (!channel.finishConnect());
  }

  read(target: Bytes): Promise<number> {
    const channel = this.channel;
    return channel instanceof AsynchronousSocketChannel ? channel.read(target) : channel.readAsync(target);
  }

  /** Writes what fits, before it returns. No other write may be pending. */
  writeNow(sources: Bytes | readonly Bytes[]): number {
    return this.#direct ? this.#direct.write(sources) : 0;
  }

  write(sources: readonly Bytes[]): Promise<number> {
    const channel = this.channel;
    return channel instanceof AsynchronousSocketChannel ? channel.write(sources) : channel.writeAsync(sources);
  }

  /** Reaches the options that asynchronous channels leave out, and ignores those that a Unix socket lacks. */
  setOption<Value>(option: SocketOption<Value>, value: Value): void {
    const channel = this.#direct ?? this.channel;
    if (channel.isOpen() && channel.supportedOptions().has(option)) channel.setOption(option, value);
  }

  getOption<Value>(option: SocketOption<Value>): Value | undefined {
    const channel = this.#direct ?? this.channel;
    return channel.isOpen() && channel.supportedOptions().has(option) ? channel.getOption(option) : undefined;
  }

  keepAlive(on: boolean): void {
    if (on === this.#keepsAlive || !this.#socket) return;
    this.#keepsAlive = on;
    setKeepsAlive(this.channel, on);
  }
}
