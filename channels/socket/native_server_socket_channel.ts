import { E } from "../../ffi/abi/mod.ts";
import { sharedAccept } from "../../ffi/device/shared_calls.ts";
import { environmentVariable } from "../../ffi/runtime/process.ts";
import { accept, listen, saveName } from "../../ffi/net/socket.ts";
import { refuseWaitOptions } from "../../spi/asynchronous_channel.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { checkInteger, MAX_INT } from "../../spi/support/arguments.ts";
import {
  BindException,
  NotYetBoundException,
  SocketTimeoutException,
  UnsupportedOperationException,
} from "../../spi/exceptions/mod.ts";
import type { SelectorProvider } from "../../spi/selector_provider.ts";
import { socketError, systemError } from "../../spi/support/system_error.ts";
import { afterListen } from "../net/fast_open_option.ts";
import { NativeSocket } from "../net/native_socket.ts";
import { type SocketAddress, type SocketAddressLike, toSocketAddress, unixAddress } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { TCP_SERVER_OPTIONS, UNIX_SERVER_OPTIONS } from "../net/supported_options.ts";
import { checkInterrupt } from "../descriptor/byte_stream.ts";
import { descriptorOf, READABLE } from "../descriptor/descriptor.ts";
import { NativeSocketChannel } from "./native_socket_channel.ts";
import { ServerSocket } from "./server_socket.ts";
import { ServerSocketChannel } from "./server_socket_channel.ts";
import type { SocketChannel } from "./socket_channel.ts";
import { acceptUntil } from "./stream_socket.ts";

function temporaryPath(): SocketAddressLike {
  return { path: `${environmentVariable("TMPDIR") || "/tmp"}/socket_${crypto.randomUUID().slice(0, 13)}` };
}

export class NativeServerSocketChannel extends ServerSocketChannel {
  readonly #socket: NativeSocket;
  #adaptor: ServerSocket | undefined;

  constructor(provider: SelectorProvider, fd: number, domain: number, listening = false) {
    super(provider);
    this.#socket = new NativeSocket(this, fd, domain);
    this.#socket.bound = listening;
    this.#socket.localAddress();
  }

  bind(local: SocketAddressLike | null, backlog = 0): this {
    const socket = this.#socket;
    checkInteger(backlog, "backlog", -MAX_INT - 1, MAX_INT);
    ensureOpen(this);
    if (socket.unix && !socket.bound && local !== null && toSocketAddress(local).equals(unixAddress(""))) {
      throw new BindException("a server cannot be bound to the empty path");
    }
    socket.bind(local === null && socket.unix ? temporaryPath() : local);
    if (backlog > 0) socket.backlog = backlog;
    const result = listen(socket.fd, socket.backlog);
    const address = socket.localAddress();
    socket.bound = result === 0;
    if (result < 0) throw socketError(result, "listen", address);
    afterListen(socket);
    return this;
  }

  accept(extra?: unknown): SocketChannel | null {
    refuseWaitOptions(extra);
    return this[acceptUntil](Infinity);
  }

  [acceptUntil](deadline: number): SocketChannel | null {
    const socket = this.#socket;
    ensureOpen(this);
    if (this.isBlocking()) checkInterrupt(socket);
    if (!socket.bound) throw new NotYetBoundException("bind the channel before accepting");
    for (;;) {
      const fd = socket.mayBlock ? sharedAccept(socket.fd) : accept(socket.fd);
      if (fd >= 0) return this.#accepted(fd);
      if (fd !== -E.EAGAIN) throw systemError(fd, "accept", socket.localAddress());
      if (!this.isBlocking()) return null;
      if (!socket.wait(READABLE, deadline)) throw new SocketTimeoutException("accept timed out");
    }
  }

  getLocalAddress(): SocketAddress | null {
    ensureOpen(this);
    return this.#socket.bound ? this.#socket.localAddress() : null;
  }

  getOption<Value>(option: SocketOption<Value>): Value {
    return this.#socket.getOption(this.supportedOptions(), option);
  }

  setOption<Value>(option: SocketOption<Value>, value: Value): this {
    this.#socket.setOption(this.supportedOptions(), option, value);
    return this;
  }

  supportedOptions(): ReadonlySet<SocketOption> {
    return this.#socket.inet ? TCP_SERVER_OPTIONS : UNIX_SERVER_OPTIONS;
  }

  socket(): ServerSocket {
    if (!this.#socket.inet) throw new UnsupportedOperationException("only an IP channel has a ServerSocket");
    return this.#adaptor ??= new ServerSocket(this);
  }

  override toString(): string {
    return `ServerSocketChannel[${this.isOpen() ? this.getLocalAddress() ?? "unbound" : "closed"}]`;
  }

  protected implCloseSelectableChannel(): void {
    this.#socket.close();
  }

  #accepted(fd: number): SocketChannel {
    const channel = new NativeSocketChannel(this.provider(), fd, this.#socket.domain, saveName());
    // A connection inherits the listener's options.
    if (this.#socket.mayLinger) (descriptorOf(channel) as NativeSocket).mayLinger = true;
    return channel;
  }
}
