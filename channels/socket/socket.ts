import { C, E } from "../../ffi/abi/mod.ts";
import { sendUrgent } from "../../ffi/net/stream.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { checkBoolean, checkInteger } from "../../spi/support/arguments.ts";
import {
  AlreadyConnectedException,
  IllegalArgumentException,
  SocketException,
  SocketTimeoutException,
  UnknownHostException,
} from "../../spi/exceptions/mod.ts";
import { socketError } from "../../spi/support/system_error.ts";
import type { ByteBuffer } from "../buffer/byte_buffer.ts";
import { InetAddress } from "../net/inet_address.ts";
import { asBlockingSocket, asSocket, deadlineAfter, SendingAdaptor } from "../net/socket_adaptor.ts";
import { InetSocketAddress, type SocketAddressLike, toSocketAddress } from "../net/socket_address.ts";
import { booleanOption } from "../net/socket_option.ts";
import { StandardSocketOptions as O } from "../net/standard_socket_options.ts";
import { descriptorOf, WRITABLE } from "../descriptor/descriptor.ts";
import { ChannelInputStream, ChannelOutputStream, ensureBlocking } from "../io/channel_streams.ts";
import type { InputStream } from "../io/input_stream.ts";
import type { OutputStream } from "../io/output_stream.ts";
import type { NativeSocketChannel } from "./native_socket_channel.ts";
import { connectUntil, readUntil, type StreamSocket } from "./stream_socket.ts";
import type { SocketChannel } from "./socket_channel.ts";

const SO_OOBINLINE = booleanOption("SO_OOBINLINE", [C.SOL_SOCKET, C.SO_OOBINLINE]);
SO_OOBINLINE.universal = true;

const stateOf = (socket: Socket) => descriptorOf(socket.getChannel()) as StreamSocket;

class SocketInputStream extends ChannelInputStream {
  readonly #socket: Socket;

  constructor(socket: Socket) {
    super(socket.getChannel());
    this.#socket = socket;
  }

  override available(): number {
    return stateOf(this.#socket).available();
  }

  protected override readSome(target: ByteBuffer): number {
    ensureOpen(this.#socket.getChannel());
    const timeout = this.#socket.getSoTimeout();
    const count = (this.#socket.getChannel() as NativeSocketChannel)[readUntil](target, deadlineAfter(timeout));
    if (count === 0) throw new SocketTimeoutException(`nothing was read in ${timeout} ms`);
    return count;
  }
}

/**
 * A `SocketChannel` as `java.net.Socket`. Its blocking calls need the channel in blocking mode.
 *
 * @example
 * ```ts
 * import { ServerSocketChannel, SocketChannel } from "@nio/channels";
 *
 * using server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * using socket = SocketChannel.open().socket();
 * socket.connect(server.getLocalAddress()!, 1000);
 * socket.getOutputStream().write(Uint8Array.of(1));
 * ```
 */
export class Socket extends SendingAdaptor<SocketChannel> {
  /**
   * Gives the socket a local address; null picks one.
   *
   * @throws {SocketException} If the socket is closed or bound, or the address cannot be used.
   */
  bind(local: SocketAddressLike | null): void {
    asSocket(() => this.getChannel().bind(local));
  }

  /**
   * Connects, giving up and closing after `timeout` milliseconds unless that is 0.
   *
   * @throws {SocketTimeoutException} If the time runs out.
   * @throws {ConnectException} If the connection is refused.
   * @throws {UnknownHostException} If the host name has no address.
   * @throws {ClosedChannelException} If the channel is closed, before or meanwhile.
   * @throws {IllegalBlockingModeException} If the channel is non-blocking.
   */
  connect(remote: SocketAddressLike, timeout = 0): void {
    if (remote === null) throw new IllegalArgumentException("the address cannot be null");
    const [address, deadline] = [toSocketAddress(remote), deadlineAfter(timeout)];
    if (address instanceof InetSocketAddress && address.isUnresolved()) {
      throw new UnknownHostException(address.getHostString());
    }
    ensureOpen(this.getChannel());
    if (this.isConnected()) throw new AlreadyConnectedException("the socket is connected already");
    ensureBlocking(this.getChannel());
    asBlockingSocket(() => (this.getChannel() as NativeSocketChannel)[connectUntil](address, deadline));
  }

  /** Whether the channel is connected. */
  isConnected(): boolean {
    return this.getChannel().isConnected();
  }

  /** The peer's address, or null. */
  getRemoteSocketAddress(): InetSocketAddress | null {
    return stateOf(this).remote as InetSocketAddress | null;
  }

  /** The peer's IP address, or null. */
  getInetAddress(): InetAddress | null {
    return this.getRemoteSocketAddress()?.getAddress() ?? null;
  }

  /** The peer's port, or 0. */
  getPort(): number {
    return this.getRemoteSocketAddress()?.getPort() ?? 0;
  }

  /** The local IP address; the wildcard while unbound or closed. */
  getLocalAddress(): InetAddress {
    return (!this.isClosed() && this.getLocalSocketAddress()?.getAddress()) || InetAddress.getByName("0.0.0.0");
  }

  /**
   * A stream that reads the channel, within the timeout. Closing it closes the channel.
   *
   * @throws {SocketException} If the socket is closed, not connected, or shut down in that direction.
   */
  getInputStream(): InputStream {
    this.#ensureUsable(this.isInputShutdown());
    return new SocketInputStream(this);
  }

  /**
   * A stream that writes the channel. Closing it closes the channel.
   *
   * @throws {SocketException} If the socket is closed, not connected, or shut down in that direction.
   */
  getOutputStream(): OutputStream {
    this.#ensureUsable(this.isOutputShutdown());
    return new ChannelOutputStream(this.getChannel());
  }

  /**
   * Makes reads report the end of the stream.
   *
   * @throws {SocketException} If the socket is not connected.
   */
  shutdownInput(): void {
    ensureOpen(this.getChannel());
    asSocket(() => this.getChannel().shutdownInput());
  }

  /**
   * Sends the end of the stream.
   *
   * @throws {SocketException} If the socket is not connected.
   */
  shutdownOutput(): void {
    ensureOpen(this.getChannel());
    asSocket(() => this.getChannel().shutdownOutput());
  }

  /** Whether input has been shut down. */
  isInputShutdown(): boolean {
    return stateOf(this).inputShut;
  }

  /** Whether output has been shut down. */
  isOutputShutdown(): boolean {
    return stateOf(this).outputShut;
  }

  /**
   * `TCP_NODELAY`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  getTcpNoDelay(): boolean {
    return this.getOption(O.TCP_NODELAY);
  }

  /**
   * Sets `TCP_NODELAY`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  setTcpNoDelay(on: boolean): void {
    this.setOption(O.TCP_NODELAY, on);
  }

  /**
   * `SO_KEEPALIVE`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  getKeepAlive(): boolean {
    return this.getOption(O.SO_KEEPALIVE);
  }

  /**
   * Sets `SO_KEEPALIVE`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  setKeepAlive(on: boolean): void {
    this.setOption(O.SO_KEEPALIVE, on);
  }

  /**
   * `SO_LINGER` in seconds, or -1 when off.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  getSoLinger(): number {
    return this.getOption(O.SO_LINGER);
  }

  /**
   * Sets `SO_LINGER`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  setSoLinger(on: boolean, seconds: number): void {
    this.setOption(O.SO_LINGER, checkBoolean(on, "on") ? seconds : -1);
  }

  /**
   * `SO_OOBINLINE`.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  getOOBInline(): boolean {
    return this.getOption(SO_OOBINLINE);
  }

  /**
   * Sets whether urgent bytes are read with the rest, instead of being dropped.
   *
   * @throws {SocketException} If the socket is closed, or the system refuses.
   */
  setOOBInline(on: boolean): void {
    this.setOption(SO_OOBINLINE, on);
  }

  /**
   * Sends the low eight bits of `data` as TCP urgent data.
   *
   * @throws {SocketException} If the socket is closed, not connected, or shut down in that direction.
   */
  sendUrgentData(data: number): void {
    checkInteger(data, "data");
    this.#ensureUsable(this.isOutputShutdown());
    const socket = stateOf(this);
    socket.noteProgress();
    let result;
    do result = sendUrgent(socket.fd, data); while (
      result === -E.EINTR || (result === -E.EAGAIN && this.getChannel().isBlocking() && socket.wait(WRITABLE))
    );
    if (result < 0) throw socketError(result, "send", socket.remote);
  }

  /** Does nothing, as in Java. */
  setPerformancePreferences(_connectionTime: number, _latency: number, _bandwidth: number): void {}

  #ensureUsable(shutDown: boolean): void {
    this.ensureOpen();
    if (!this.isConnected()) throw new SocketException("the socket is not connected");
    if (shutDown) throw new SocketException("this direction of the socket has been shut down");
  }
}
