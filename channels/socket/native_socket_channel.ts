import { E } from "../../ffi/abi/mod.ts";
import { sharedCalls } from "../../ffi/device/shared_calls.ts";
import { receiveAt, sendAt, sendResult, socketCalls } from "../../ffi/net/stream.ts";
import { connect, connectResult, peek, type SavedName, shutdown } from "../../ffi/net/socket.ts";
import { refuseWaitOptions } from "../../spi/asynchronous_channel.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  AlreadyConnectedException,
  ClosedChannelException,
  ConnectionPendingException,
  NoConnectionPendingException,
  NotYetConnectedException,
  SocketTimeoutException,
  UnsupportedOperationException,
} from "../../spi/exceptions/mod.ts";
import { park } from "../../spi/support/park.ts";
import { OP_CONNECT, OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import type { SelectorProvider } from "../../spi/selector_provider.ts";
import { checked } from "../../spi/support/system_error.ts";
import { addressError } from "../net/address_error.ts";
import { drainWith, fillWith, isByteBuffer } from "../buffer/byte_buffer.ts";
import { checkBuffers, checkSource, checkTarget } from "../buffer/remaining.ts";
import type { SocketAddress, SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { TCP_OPTIONS, UNIX_OPTIONS } from "../net/supported_options.ts";
import { ByteStream, checkInterrupt, type Failure } from "../descriptor/byte_stream.ts";
import { READABLE, WRITABLE } from "../descriptor/descriptor.ts";
import { type DescriptorLike, numbersOf, receive, type ReceivedDescriptors, send } from "./descriptor_passing.ts";
import { lingerInterruptibly } from "./lingering.ts";
import { Socket } from "./socket.ts";
import { SocketChannel } from "./socket_channel.ts";
import { connectUntil, readUntil, streamFailure, StreamSocket } from "./stream_socket.ts";

const UNCONNECTED = 0;
const PENDING = 1;
const CONNECTED = 2;

/** How often a blocking connect retries a Unix server whose backlog is full, which no poller can wait for. */
const BACKLOG_RETRY_MS = 5;

const failure: Failure = (result, syscall, socket) => streamFailure(result, syscall, socket as StreamSocket);
const stream = new ByteStream(socketCalls, failure);
const sharedStream = new ByteStream(sharedCalls("socket", false), failure);
const peeking = new ByteStream({ ...socketCalls, read: peek }, failure);

export class NativeSocketChannel extends SocketChannel {
  readonly #socket: StreamSocket;
  #state = UNCONNECTED;
  #adaptor: Socket | undefined;

  /** `remote` is the peer of a socket that is connected already, or with `pending` is on its way. */
  constructor(
    provider: SelectorProvider,
    fd: number,
    domain: number,
    remote: SocketAddress | SavedName | null = null,
    pending = false,
  ) {
    super(provider);
    this.#socket = new StreamSocket(this, fd, domain);
    this.#socket.remote = remote;
    if (remote) this.#enter(pending ? PENDING : CONNECTED);
    else this.#socket.reportableOps = 0;
  }

  bind(local: SocketAddressLike | null): this {
    ensureOpen(this);
    if (this.#state === PENDING) throw new ConnectionPendingException("the channel is connecting");
    this.#socket.bind(local);
    return this;
  }

  connect(remote: SocketAddressLike, extra?: unknown): boolean {
    refuseWaitOptions(extra);
    return this[connectUntil](remote, Infinity);
  }

  [connectUntil](remote: SocketAddressLike, deadline: number): boolean {
    const socket = this.#socket;
    const address = socket.checkRemote(remote);
    ensureOpen(this);
    if (this.#state === CONNECTED) throw new AlreadyConnectedException(`the channel is connected to ${socket.remote}`);
    if (this.#state === PENDING) throw new ConnectionPendingException("the channel is connecting: call finishConnect");
    return this.#closeOnFailure(() => {
      const name = socket.encode(address, "connect");
      let result;
      if (this.isBlocking()) checkInterrupt(socket);
      for (;;) {
        result = socket.withoutBlocking(() => connect(socket.fd, name));
        if (result !== -E.EAGAIN || !socket.unix || !this.isBlocking()) break;
        socket.pause(BACKLOG_RETRY_MS);
      }
      return this.#started(result, address) || (this.isBlocking() && this.#finish(deadline));
    });
  }

  /**
   * For the asynchronous connect, on a non-blocking channel: starts to connect, or goes on, and
   * returns true once connected. A Unix server whose backlog is full leaves the channel unconnected, to try again.
   */
  tryConnect(remote: SocketAddress): boolean {
    if (this.#state !== UNCONNECTED) return this.finishConnect();
    const socket = this.#socket;
    const address = socket.checkRemote(remote);
    return this.#closeOnFailure(() => {
      const result = connect(socket.get(), socket.encode(address, "connect"));
      return !(result === -E.EAGAIN && socket.unix) && this.#started(result, address);
    });
  }

  finishConnect(): boolean {
    ensureOpen(this);
    if (this.#state === UNCONNECTED) throw new NoConnectionPendingException("call connect first");
    return this.#state === CONNECTED || this.#closeOnFailure(() => this.#finish(Infinity));
  }

  isConnected(): boolean {
    return this.#state === CONNECTED && this.isOpen();
  }

  isConnectionPending(): boolean {
    return this.#state === PENDING && this.isOpen();
  }

  getLocalAddress(): SocketAddress | null {
    ensureOpen(this);
    return this.#socket.localAddress();
  }

  getRemoteAddress(): SocketAddress | null {
    ensureOpen(this);
    return this.#socket.remote;
  }

  read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    const socket = this.#socket;
    const plain = this.#isPlain(offset, length) && !socket.inputShut && !socket.wasReset && isByteBuffer(targets);
    const result = plain ? fillWith(targets, receiveAt, socket.fd) : null;
    return result !== null && result > 0 ? result : this.#read(result, targets, offset, length);
  }

  override peek(target: Bytes): number {
    const socket = this.#readable(checkTarget(target));
    return socket.inputShut ? -1 : peeking.read(socket, this.isBlocking(), target);
  }

  /** A blocking read into a buffer with room, which gives 0 at the deadline. */
  [readUntil](target: Bytes, deadline: number): number {
    const socket = this.#readable(target);
    if (socket.inputShut) return -1;
    checkInterrupt(socket);
    for (;;) {
      const count = this.#stream().read(socket, false, target);
      if (count !== 0 || !socket.wait(READABLE, deadline)) return count;
    }
  }

  write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    const socket = this.#socket;
    const plain = this.#isPlain(offset, length) && !socket.outputShut && isByteBuffer(sources);
    const result = plain ? drainWith(sources, sendAt, socket.fd) : null;
    return result !== null && result > 0 ? result : this.#write(result, sources, offset, length);
  }

  sendDescriptors(source: Bytes, descriptors: readonly DescriptorLike[]): number {
    this.#ensureUnix();
    const fds = numbersOf(descriptors);
    return send(this.#writable(source), this.isBlocking(), failure, source, fds);
  }

  receiveDescriptors(target: Bytes, limit?: number): ReceivedDescriptors {
    this.#ensureUnix();
    const socket = this.#readable(target);
    if (socket.inputShut) return { count: -1, descriptors: [], truncated: false };
    return receive(socket, this.isBlocking(), failure, target, limit);
  }

  shutdownInput(): this {
    const socket = this.#connected(true);
    if (!socket.inputShut) checked(shutdown(socket.fd, "input"), "shutdown", socket.remote);
    socket.inputShut = true;
    return this;
  }

  shutdownOutput(): this {
    const socket = this.#connected(true);
    if (!socket.outputShut) checked(shutdown(socket.fd, "output"), "shutdown", socket.remote);
    socket.outputShut = true;
    return this;
  }

  getOption<Value>(option: SocketOption<Value>): Value {
    return this.#socket.getOption(this.supportedOptions(), option);
  }

  setOption<Value>(option: SocketOption<Value>, value: Value): this {
    this.#socket.setOption(this.supportedOptions(), option, value);
    return this;
  }

  supportedOptions(): ReadonlySet<SocketOption> {
    return this.#socket.inet ? TCP_OPTIONS : UNIX_OPTIONS;
  }

  socket(): Socket {
    if (!this.#socket.inet) throw new UnsupportedOperationException("only an IP channel has a Socket");
    return this.#adaptor ??= new Socket(this);
  }

  override toString(): string {
    if (!this.isOpen()) return "SocketChannel[closed]";
    const state = ["unconnected", "connecting", "connected"][this.#state];
    return `SocketChannel[${state} local=${this.#socket.localAddress()} remote=${this.#socket.remote}]`;
  }

  protected implCloseSelectableChannel(): void {
    // One slow peer must not stall a thread that serves many. A blocking channel's keys are all cancelled.
    if (!this.isBlocking() || (this.#socket.isWatched() && !this.isRegistered())) this.#socket.skipLinger();
    else lingerInterruptibly(this.#socket);
    try {
      // An adaptor still knows its local port after closing.
      if (this.#adaptor) this.#socket.localAddress();
    } finally {
      this.#socket.close();
    }
  }

  /** Whether a read or write is of the kind that a select loop makes, which needs one system call and no wait. */
  #isPlain(offset: number | undefined, length: number | undefined): boolean {
    return offset === undefined && length === undefined && !this.isBlocking() && !this.#socket.mayBlock &&
      this.isConnected();
  }

  /** All of `read` but the plain success. `tried` is the result of the call that has been made, if one has. */
  #read(tried: number | null, targets: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    if (tried === 0) return -1;
    if (tried !== null && !stream.retry(this.#socket, false, tried, READABLE)) return 0;
    if (offset !== undefined && this.#socket.inputShut) checkBuffers(targets, offset, length, checkSource);
    const socket = this.#readable(targets);
    return socket.inputShut ? -1 : this.#stream().read(socket, this.isBlocking(), targets, offset, length);
  }

  #write(tried: number | null, sources: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    if (tried && !stream.retry(this.#socket, false, sendResult(tried), WRITABLE)) return 0;
    if (offset !== undefined && this.#socket.outputShut) checkBuffers(sources, offset, length, checkSource);
    return this.#stream().write(this.#writable(sources), this.isBlocking(), sources, offset, length);
  }

  #stream(): ByteStream {
    return this.#socket.mayBlock ? sharedStream : stream;
  }

  #enter(state: number): void {
    this.#state = state;
    this.#socket.reportableOps = state === CONNECTED ? OP_READ | OP_WRITE : OP_CONNECT;
    this.#socket.rebound();
  }

  /** Takes the result of the system call, and returns whether the channel is connected already. */
  #started(result: number, address: SocketAddress): boolean {
    // After EINTR the connection goes on being made.
    if (result < 0 && result !== -E.EINPROGRESS && result !== -E.EINTR) throw addressError(result, "connect", address);
    this.#socket.remote = address;
    this.#enter(result === 0 ? CONNECTED : PENDING);
    return result === 0;
  }

  #finish(deadline: number): boolean {
    const socket = this.#socket;
    if (!this.isBlocking()) {
      if (!park(socket.fd, WRITABLE, 0)) return false;
    } else if (!socket.wait(WRITABLE, deadline)) {
      throw new SocketTimeoutException(`connect to ${socket.remote} timed out`);
    }
    const result = connectResult(socket.get());
    if (result < 0) throw addressError(result, "connect", socket.remote);
    this.#enter(CONNECTED);
    return true;
  }

  #closeOnFailure(attempt: () => boolean): boolean {
    try {
      return attempt();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  #ensureUnix(): void {
    if (!this.#socket.unix) throw new UnsupportedOperationException("only a Unix domain channel carries descriptors");
  }

  #readable(targets: unknown): StreamSocket {
    const socket = this.#connected(targets);
    if (socket.wasReset) throw streamFailure(-E.ECONNRESET, "read", socket);
    return socket;
  }

  #writable(sources: unknown): StreamSocket {
    const socket = this.#connected(sources);
    if (socket.outputShut) throw new ClosedChannelException("the channel's output has been shut down");
    return socket;
  }

  /** As in Java, a null buffer is noticed before the channel's state. */
  #connected(buffers: unknown): StreamSocket {
    if (this.isConnected()) return this.#socket;
    if (buffers === null) checkSource(buffers, "buffer");
    ensureOpen(this);
    throw new NotYetConnectedException("the channel is not connected");
  }
}
