import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { checkInteger } from "../../spi/support/arguments.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  AlreadyConnectedException,
  AsynchronousCloseException,
  ClosedChannelException,
  ConnectionPendingException,
  NotYetConnectedException,
  ReadPendingException,
  WritePendingException,
} from "../../spi/exceptions/mod.ts";
import type { ShareToken } from "../../spi/support/mailbox.ts";
import { park } from "../../spi/support/park.ts";
import { NONE } from "../../spi/support/short_list.ts";
import { millisecondsOf } from "../../spi/time_unit.ts";
import { isByteBuffer } from "../buffer/byte_buffer.ts";
import { checkBuffers, checkSource, checkTarget } from "../buffer/remaining.ts";
import { InetAddress } from "../net/inet_address.ts";
import type { NativeSocket } from "../net/native_socket.ts";
import { InetSocketAddress, type SocketAddress, type SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { descriptorOf, READABLE, WRITABLE } from "../descriptor/descriptor.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";
import { AsynchronousSocketChannel } from "./asynchronous_socket_channel.ts";
import { Completion } from "../loop/completion.ts";
import { GroupMember } from "./group_member.ts";
import { PendingOperation } from "./pending_operation.ts";
import type { NativeGroup } from "./native_group.ts";
import { socketBytes } from "./transfer.ts";
import { type Buffers, remainingIn } from "../buffer/remaining.ts";

/** How many arguments the forms of `read` and `write` with a timeout have. */
const TIMED = 5;
const TIMED_VECTOR = 7;

const NUMERIC_HOST = /^(\d{1,3}\.){3}\d{1,3}$|:/;

const outputShutDown = () => new ClosedChannelException("the channel's output has been shut down");

export class NativeAsynchronousSocketChannel extends AsynchronousSocketChannel {
  readonly #member: GroupMember<SocketChannel>;
  readonly #input: PendingOperation<number>;
  readonly #output: PendingOperation<number>;
  #connecting = false;
  #connected: boolean;
  #inputShutDown = false;
  #outputShutDown = false;

  constructor(group: NativeGroup, native: SocketChannel) {
    super(group.provider());
    this.#member = new GroupMember(group, native);
    this.#input = new PendingOperation(this.#member.port, "input");
    this.#output = new PendingOperation(this.#member.port, "output");
    this.#connected = native.isConnected();
  }

  bind(local: SocketAddressLike | null): this {
    ensureOpen(this);
    if (this.#connecting) throw new ConnectionPendingException("the channel is connecting");
    this.#member.native.bind(local);
    return this;
  }

  connect(remote: SocketAddressLike, ...parameters: unknown[]): Promise<null> {
    const completion = new Completion<null>(parameters);
    if (this.#member.failIfClosed(completion)) return completion.returned!;
    const address = this.#resolve(remote);
    if (this.#connected) throw new AlreadyConnectedException("the channel is connected already");
    if (this.#connecting) throw new ConnectionPendingException("the channel is connecting already");
    this.#connecting = true;
    const fail = (error: unknown) => {
      completion.fail(error);
      this.close();
    };
    const complete = () => {
      this.#connecting = false;
      this.#connected = true;
      completion.complete(null);
    };
    const start = (address: SocketAddress) => {
      if (this.isOpen()) this.#member.port.connect(address, { complete, fail });
      else fail(new AsynchronousCloseException("the channel was closed during the name look-up"));
    };
    if (completion.failIfAborted()) this.close();
    completion.onAbort(fail);
    if (typeof address !== "function") start(address);
    else if (!completion.isDone()) address().then(start, fail);
    return completion.returned!;
  }

  getRemoteAddress(): SocketAddress | null {
    ensureOpen(this);
    return this.#connected ? this.#member.native.getRemoteAddress() : null;
  }

  shutdownInput(): this {
    ensureOpen(this);
    this.#ensureConnected();
    this.#member.native.shutdownInput();
    this.#inputShutDown = true;
    return this;
  }

  shutdownOutput(): this {
    ensureOpen(this);
    this.#ensureConnected();
    this.#member.port.flush?.();
    this.#member.native.shutdownOutput();
    this.#outputShutDown = true;
    return this;
  }

  read(...parameters: unknown[]): Promise<number> {
    if (parameters.length !== 1 || !isByteBuffer(parameters[0])) return this.#transfer(true, ...parameters);
    return this.#start(true, checkTarget(parameters[0]), 0, new Completion(NONE));
  }

  write(...parameters: unknown[]): Promise<number> {
    if (parameters.length !== 1 || !isByteBuffer(parameters[0])) return this.#transfer(false, ...parameters);
    return this.#start(false, parameters[0], 0, new Completion(NONE));
  }

  /** One read that blocks the thread, for an InputStream. Like Java's, it ignores interrupts. */
  readBlocking(target: Bytes): number {
    return this.#transferBlocking(true, checkTarget(target));
  }

  /** Likewise one write, which may be short. */
  writeBlocking(source: Bytes): number {
    return this.#transferBlocking(false, checkSource(source));
  }

  isOpen(): boolean {
    return this.#member.isOpen();
  }

  close(): void {
    this.#member.close();
  }

  getLocalAddress(): SocketAddress | null {
    return this.#member.native.getLocalAddress();
  }

  setOption<T>(option: SocketOption<T>, value: T): this {
    this.#member.native.setOption(this.#member.checkOption(option), value);
    return this;
  }

  getOption<T>(option: SocketOption<T>): T {
    return this.#member.native.getOption(this.#member.checkOption(option));
  }

  supportedOptions(): ReadonlySet<SocketOption> {
    return this.#member.supportedOptions();
  }

  override fd(): number {
    return this.#member.native.fd();
  }

  override detach(): number {
    return this.#member.detach();
  }

  override share(): ShareToken<"channel"> {
    return this.#member.share();
  }

  override toString(): string {
    if (!this.isOpen()) return "AsynchronousSocketChannel[closed]";
    if (!this.#connected) {
      return `AsynchronousSocketChannel[${this.#connecting ? "connection-pending" : "unconnected"}]`;
    }
    return `AsynchronousSocketChannel[connected local=${this.getLocalAddress()} remote=${this.getRemoteAddress()}]`;
  }

  /** The checked address, or for a host name, what looks it up without blocking. */
  #resolve(remote: SocketAddressLike): SocketAddress | (() => Promise<SocketAddress>) {
    const { hostname, port } = (remote ?? {}) as { hostname?: unknown; port: number };
    if (typeof hostname !== "string" || NUMERIC_HOST.test(hostname)) {
      return (descriptorOf(this.#member.native) as NativeSocket).checkRemote(remote);
    }
    checkInteger(port, "port", 0, 0xffff);
    return async () => new InetSocketAddress(await InetAddress.getByNameAsync(hostname), port);
  }

  #ensureConnected(): void {
    if (!this.#connected) throw new NotYetConnectedException("connect the channel first");
  }

  #freeOperation(reading: boolean): PendingOperation<number> {
    this.#ensureConnected();
    if (reading) this.#input.ensureFree("read", ReadPendingException);
    else this.#output.ensureFree("write", WritePendingException);
    return reading ? this.#input : this.#output;
  }

  /** Every form of `read` and `write`, told apart by the number of arguments. */
  #transfer(reading: boolean, ...parameters: unknown[]): Promise<number> {
    const tail = parameters.length > TIMED ? TIMED_VECTOR - 2 : parameters.length > 3 ? TIMED - 2 : 1;
    const completion = new Completion<number>(parameters, tail, parameters.length > 2);
    const check = reading ? checkTarget : checkSource;
    const buffers = parameters.length > TIMED
      ? checkBuffers(parameters[0], parameters[1] as number, parameters[2] as number, check)
      : Array.isArray(parameters[0])
      ? checkBuffers(parameters[0], undefined, undefined, check)
      : check(parameters[0]);
    const timeout = tail === 1 || parameters[tail - 2] === 0
      ? 0
      : millisecondsOf(parameters[tail - 2], parameters[tail - 1]);
    return this.#start(reading, buffers, timeout, completion);
  }

  #start(reading: boolean, buffers: Buffers, timeout: number, completion: Completion<number>): Promise<number> {
    if (this.#member.failIfClosed(completion)) return completion.returned!;
    const pending = this.#freeOperation(reading);
    if (completion.failIfAborted()) return completion.returned!;

    if (reading && this.#inputShutDown) completion.complete(-1);
    else if (!reading && this.#outputShutDown) completion.fail(outputShutDown());
    else if (remainingIn(buffers) === 0) completion.complete(0);
    else {
      pending.occupy(completion);
      if (reading) this.#member.port.read(buffers, pending);
      else this.#member.port.write(buffers, pending);
      pending.watch(timeout);
    }
    return completion.returned!;
  }

  #transferBlocking(reading: boolean, buffer: Bytes): number {
    ensureOpen(this);
    this.#freeOperation(reading);
    if (reading && this.#inputShutDown) return -1;
    if (!reading && this.#outputShutDown) throw outputShutDown();
    this.#member.port.flush?.();
    const descriptor = descriptorOf(this.#member.native)!;
    while (this.isOpen()) {
      const count = reading
        ? this.#member.port.takeHeld?.(buffer) || socketBytes.read(descriptor, false, buffer)
        : socketBytes.write(descriptor, false, buffer);
      if (count !== 0 || remainingIn(buffer) === 0) return count;
      park(descriptor.fd, reading ? READABLE : WRITABLE, Infinity);
    }
    throw new AsynchronousCloseException("the channel was closed during the operation");
  }
}
