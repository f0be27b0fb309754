import { now } from "../../ffi/thread/clock.ts";
import { checkInteger, checkTimeout } from "../../spi/support/arguments.ts";
import { ClosedChannelException, SocketException } from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import type { NativeSocket } from "./native_socket.ts";
import type { NetworkChannel } from "./network_channel.ts";
import type { InetSocketAddress } from "./socket_address.ts";
import type { SocketOption } from "./socket_option.ts";
import { StandardSocketOptions as O } from "./standard_socket_options.ts";

const MISUSE = /^(AlreadyBound|AlreadyConnected|NotYetBound|NotYetConnected|UnresolvedAddress|UnsupportedAddressType)/;

/** Runs a channel's operation with the exceptions that `java.net` has for its misuse. A close is passed on as it is. */
export function asBlockingSocket<Result>(operation: () => Result): Result {
  try {
    return operation();
  } catch (cause) {
    if (!MISUSE.test((cause as Error).name)) throw cause;
    throw new SocketException((cause as Error).message, { cause });
  }
}

/** The same for the other operations, for which a closed channel is a `SocketException` too. */
export function asSocket<Result>(operation: () => Result): Result {
  try {
    return asBlockingSocket(operation);
  } catch (cause) {
    if (!(cause instanceof ClosedChannelException)) throw cause;
    throw new SocketException(cause.message, { cause });
  }
}

/** The `now()` at which a timeout in milliseconds runs out; 0 never does. */
export function deadlineAfter(timeout: number): number {
  return checkTimeout(timeout) === 0 ? Infinity : now() + Math.ceil(timeout);
}

/** What `Socket`, `ServerSocket` and `DatagramSocket` share. Each is a view with no state but its timeout. */
export abstract class SocketAdaptor<Channel extends NetworkChannel> implements Disposable {
  readonly #channel: Channel;
  #timeout = 0;

  static {
    printAsString(this);
  }

  /** Use the channel's `socket()`. */
  constructor(channel: Channel) {
    this.#channel = channel;
  }

  /** The channel behind the view. */
  getChannel(): Channel {
    return this.#channel;
  }

  /** Whether the socket has, or had, a local address. */
  isBound(): boolean {
    return this.getLocalSocketAddress() !== null;
  }

  /** The local address, or null while unbound. */
  getLocalSocketAddress(): InetSocketAddress | null {
    return (descriptorOf(this.#channel) as NativeSocket).localAddress() as InetSocketAddress | null;
  }

  /** The local port, or -1 while unbound. */
  getLocalPort(): number {
    return this.getLocalSocketAddress()?.getPort() ?? -1;
  }

  /**
   * How many milliseconds a read, receive or accept of this view waits; 0 for no limit.
   *
   * @throws {SocketException} If the socket is closed.
   */
  getSoTimeout(): number {
    this.ensureOpen();
    return this.#timeout;
  }

  /**
   * Limits the waits of this view, which then throw `SocketTimeoutException`. The channel's own do not.
   *
   * @throws {SocketException} If the socket is closed.
   */
  setSoTimeout(timeout: number): void {
    this.ensureOpen();
    this.#timeout = checkTimeout(timeout);
  }

  /**
   * Reads an option of the channel.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  getOption<Value>(option: SocketOption<Value>): Value {
    return asSocket(() => this.#channel.getOption(option));
  }

  /**
   * Sets an option of the channel.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  setOption<Value>(option: SocketOption<Value>, value: Value): this {
    asSocket(() => this.#channel.setOption(option, value));
    return this;
  }

  /** The options that the channel takes. */
  supportedOptions(): ReadonlySet<SocketOption> {
    return this.#channel.supportedOptions();
  }

  /**
   * `SO_REUSEADDR`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  getReuseAddress(): boolean {
    return this.getOption(O.SO_REUSEADDR);
  }

  /**
   * Sets `SO_REUSEADDR`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  setReuseAddress(on: boolean): void {
    this.setOption(O.SO_REUSEADDR, on);
  }

  /**
   * `SO_RCVBUF`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  getReceiveBufferSize(): number {
    return this.getOption(O.SO_RCVBUF);
  }

  /**
   * Sets `SO_RCVBUF`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  setReceiveBufferSize(size: number): void {
    this.setOption(O.SO_RCVBUF, checkInteger(size, "size", 1));
  }

  /** Whether the channel is closed. */
  isClosed(): boolean {
    return !this.#channel.isOpen();
  }

  /** Closes the channel. */
  close(): void {
    this.#channel.close();
  }

  /** Closes the channel, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The view and its channel. */
  toString(): string {
    return `${this.constructor.name}[${this.#channel}]`;
  }

  /** Throws `SocketException` if the channel is closed. */
  protected ensureOpen(): void {
    if (this.isClosed()) throw new SocketException("the socket is closed");
  }
}

/** What the two views that send have in common. */
export abstract class SendingAdaptor<Channel extends NetworkChannel> extends SocketAdaptor<Channel> {
  /**
   * `SO_SNDBUF`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  getSendBufferSize(): number {
    return this.getOption(O.SO_SNDBUF);
  }

  /**
   * Sets `SO_SNDBUF`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  setSendBufferSize(size: number): void {
    this.setOption(O.SO_SNDBUF, checkInteger(size, "size", 1));
  }

  /**
   * `IP_TOS`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  getTrafficClass(): number {
    return this.getOption(O.IP_TOS);
  }

  /**
   * Sets `IP_TOS`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  setTrafficClass(trafficClass: number): void {
    this.setOption(O.IP_TOS, trafficClass);
  }
}
