import { now } from "../../ffi/thread/clock.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  AlreadyConnectedException,
  AsynchronousCloseException,
  ClosedChannelException,
  ConnectionPendingException,
  IllegalStateException,
  InterruptedByTimeoutException,
  IOException,
  NotYetConnectedException,
  ReadPendingException,
  WritePendingException,
} from "../../spi/exceptions/mod.ts";
import type { ShareToken } from "../../spi/support/mailbox.ts";
import { park } from "../../spi/support/park.ts";
import { timeoutError } from "../../spi/support/system_error.ts";
import { timeoutOf } from "../../spi/support/timeouts.ts";
import { millisecondsOf } from "../../spi/time_unit.ts";
import { type Buffers, checkBuffers, checkSource, checkTarget, remainingIn } from "../buffer/remaining.ts";
import { descriptorOf, READABLE, WRITABLE } from "../descriptor/descriptor.ts";
import { Completion } from "../loop/completion.ts";
import { type Attempt, attemptNow, Operation } from "../loop/operation.ts";
import { closedMeanwhile } from "../loop/registration.ts";
import type { SocketAddress, SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { readNow, startChunkRead, startRead, startWrite, writeNow, writePlainly } from "../select/transfers.ts";
import type { NativeSocketChannel } from "../socket/native_socket_channel.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";
import type { StreamSocket } from "../socket/stream_socket.ts";
import { AsynchronousSocketChannel } from "./asynchronous_socket_channel.ts";
import { READ_CHUNK } from "./chunks.ts";
import { lookUpOf } from "./connecting.ts";
import { GroupMember } from "./group_member.ts";
import type { NativeGroup } from "./native_group.ts";

/** Where the attachment stands among the arguments of each form of `read` and `write`. */
const PLAIN = 1;
const TIMED = 3;
const TIMED_VECTOR = 5;

function formOf(argumentCount: number): number {
  if (argumentCount > TIMED + 2) return TIMED_VECTOR;
  return argumentCount > PLAIN + 2 ? TIMED : PLAIN;
}

const outputShutDown = () => new ClosedChannelException("the channel's output has been shut down");

/** However a connect fails, the channel is closed. */
class Connect extends Operation<null> {
  readonly #channel: SocketChannel;

  constructor(member: GroupMember<SocketChannel>, interest: number, attempt: Attempt<null>, end: Completion<null>) {
    super(member.registration, interest, attempt, end, false);
    this.#channel = member.native;
  }

  override cancel(reason: unknown): void {
    super.cancel(reason);
    // A close that is under way needs no second one.
    if (!(reason instanceof AsynchronousCloseException)) this.#channel.close();
  }
}

export class NativeAsynchronousSocketChannel extends AsynchronousSocketChannel {
  readonly #member: GroupMember<SocketChannel>;
  readonly #native: SocketChannel;
  readonly #socket: StreamSocket;
  /** The directions in which an operation has timed out, as READABLE and WRITABLE. */
  #timedOut = 0;
  #connecting = false;
  #connected: boolean;

  constructor(group: NativeGroup, native: SocketChannel) {
    super(group.provider());
    this.#member = new GroupMember(this, group, native);
    this.#native = native;
    this.#socket = descriptorOf(native) as StreamSocket;
    // Java's asynchronous channels report a reset with no subclass.
    this.#socket.resetException = IOException;
    this.#connected = native.isConnected();
  }

  bind(local: SocketAddressLike | null): this {
    ensureOpen(this);
    if (this.#connecting) throw new ConnectionPendingException("the channel is connecting");
    this.#native.bind(local);
    return this;
  }

  connect(remote: SocketAddressLike, ...parameters: unknown[]): Promise<null> {
    const completion = new Completion<null>(parameters);
    completion.limitTo(timeoutOf(this));
    if (completion.failIfClosed(this)) return completion.returned!;
    const lookUp = lookUpOf(remote);
    const address = lookUp ? undefined : this.#socket.checkRemote(remote);
    if (this.#connected) throw new AlreadyConnectedException("the channel is connected already");
    if (this.#connecting) throw new ConnectionPendingException("the channel is connecting already");
    this.#connecting = true;
    if (completion.failIfAborted()) this.close();
    else if (address) this.#connectTo(address, completion);
    else this.#connectByName(lookUp!, completion);
    return completion.returned!;
  }

  getRemoteAddress(): SocketAddress | null {
    ensureOpen(this);
    return this.#connected ? this.#native.getRemoteAddress() : null;
  }

  shutdownInput(): this {
    ensureOpen(this);
    this.#ensureConnected();
    this.#native.shutdownInput();
    return this;
  }

  shutdownOutput(): this {
    ensureOpen(this);
    this.#ensureConnected();
    this.#native.shutdownOutput();
    return this;
  }

  read(...parameters: unknown[]): Promise<number> {
    return this.#transfer(READABLE, parameters);
  }

  write(...parameters: unknown[]): Promise<number> {
    const isPlain = parameters.length === 1 && !Array.isArray(parameters[0]) && this.isOpen() && timeoutOf(this) === 0;
    if (!isPlain) return this.#transfer(WRITABLE, parameters);
    const source = checkSource(parameters[0]);
    this.#ensureFree(WRITABLE);
    return writePlainly(this.#native, source);
  }

  [READ_CHUNK](limit: number, options: WaitOptions): Promise<Uint8Array | null> {
    const completion = new Completion<Uint8Array | null>([options]);
    if (!this.#mayStart(READABLE, completion)) return completion.returned!;
    if (this.#socket.inputShut) completion.complete(null);
    else startChunkRead(this.#native, limit, completion);
    return completion.returned!;
  }

  /** One read that blocks the thread, for an InputStream. Like Java's, it ignores interrupts. */
  readBlocking(target: Bytes): number {
    return this.#transferBlocking(READABLE, checkTarget(target));
  }

  /** Likewise one write, which may be short. */
  writeBlocking(source: Bytes): number {
    return this.#transferBlocking(WRITABLE, checkSource(source));
  }

  isOpen(): boolean {
    return this.#native.isOpen();
  }

  close(): void {
    this.#native.close();
  }

  getLocalAddress(): SocketAddress | null {
    return this.#native.getLocalAddress();
  }

  setOption<T>(option: SocketOption<T>, value: T): this {
    this.#native.setOption(this.#member.checkOption(option), value);
    return this;
  }

  getOption<T>(option: SocketOption<T>): T {
    return this.#native.getOption(this.#member.checkOption(option));
  }

  supportedOptions(): ReadonlySet<SocketOption> {
    return this.#member.supportedOptions();
  }

  override fd(): number {
    return this.#native.fd();
  }

  override detach(): number {
    return this.#native.detach();
  }

  override share(): ShareToken<"channel"> {
    return this.#native.share();
  }

  override toString(): string {
    if (!this.isOpen()) return "AsynchronousSocketChannel[closed]";
    if (!this.#connected) {
      return `AsynchronousSocketChannel[${this.#connecting ? "connection-pending" : "unconnected"}]`;
    }
    return `AsynchronousSocketChannel[connected local=${this.getLocalAddress()} remote=${this.getRemoteAddress()}]`;
  }

  /** The operation with no interest is how a close or an abort is heard during the look-up. */
  #connectByName(lookUp: () => Promise<SocketAddress[]>, completion: Completion<null>): void {
    const lookingUp = new Connect(this.#member, 0, () => undefined, completion);
    lookingUp.wait();
    lookUp().then((addresses) => {
      const usable = addresses.find((address) => this.#canUse(address)) ?? addresses[0];
      const address = this.#socket.checkRemote(usable);
      if (lookingUp.withdraw()) this.#connectTo(address, completion);
    }).catch((error) => {
      completion.fail(error);
      lookingUp.cancel(error);
    });
  }

  #canUse(address: SocketAddress): boolean {
    try {
      this.#socket.checkRemote(address);
      return true;
    } catch {
      return false;
    }
  }

  #connectTo(address: SocketAddress, completion: Completion<null>): void {
    const attempt = () => {
      if (!(this.#native as NativeSocketChannel).tryConnect(address)) return undefined;
      this.#connecting = false;
      this.#connected = true;
      return null;
    };
    if (!attemptNow(attempt, completion)) new Connect(this.#member, WRITABLE, attempt, completion).wait();
  }

  #ensureConnected(): void {
    if (!this.#connected) throw new NotYetConnectedException("connect the channel first");
  }

  #ensureFree(direction: number): void {
    this.#ensureConnected();
    const reading = direction === READABLE;
    const name = reading ? "read" : "write";
    if (this.#timedOut & direction) throw new IllegalStateException(`no ${name} is allowed after one has timed out`);
    if (!this.#member.registration.hasQueue(direction)) return;
    throw new (reading ? ReadPendingException : WritePendingException)(`another ${name} is still pending`);
  }

  /** Throws for a call in the wrong state. Returns false if a close or an abort has failed the completion. */
  #mayStart<Result>(direction: number, completion: Completion<Result>): boolean {
    if (completion.failIfClosed(this.#native)) return false;
    this.#ensureFree(direction);
    completion.limitTo(timeoutOf(this));
    return !completion.failIfAborted();
  }

  /** Every form of `read` and `write`, told apart by the number of arguments. */
  #transfer(direction: number, parameters: unknown[]): Promise<number> {
    const form = formOf(parameters.length);
    const completion = new Completion<number>(parameters, form, parameters.length > 2);
    const reading = direction === READABLE;
    const check = reading ? checkTarget : checkSource;
    const first = parameters[0];
    let buffers: Buffers;
    if (form === TIMED_VECTOR) buffers = checkBuffers(first, parameters[1] as number, parameters[2] as number, check);
    else if (Array.isArray(first)) buffers = checkBuffers(first, undefined, undefined, check);
    else buffers = check(first);
    if (form !== PLAIN && parameters[form - 2] !== 0) {
      this.#limit(direction, completion, millisecondsOf(parameters[form - 2], parameters[form - 1]));
    }
    if (!this.#mayStart(direction, completion)) return completion.returned!;

    if (reading && this.#socket.inputShut) completion.complete(-1);
    else if (!reading && this.#socket.outputShut) completion.fail(outputShutDown());
    else if (remainingIn(buffers) === 0) completion.complete(0);
    else if (reading) startRead(this.#native, buffers, completion);
    else startWrite(this.#native, buffers, completion);
    return completion.returned!;
  }

  #limit(direction: number, completion: Completion<number>, timeout: number): void {
    completion.limitTo(timeout, () => {
      this.#timedOut |= direction;
      return new InterruptedByTimeoutException(`the operation did not end within ${timeout} ms`);
    });
  }

  #transferBlocking(direction: number, buffer: Bytes): number {
    ensureOpen(this);
    this.#ensureFree(direction);
    if (direction === READABLE && this.#socket.inputShut) return -1;
    const timeout = timeoutOf(this);
    const deadline = timeout === 0 ? Infinity : now() + timeout;
    for (let wasReady = false; this.isOpen();) {
      const count = direction === READABLE ? readNow(this.#native, buffer) : writeNow(this.#native, buffer);
      if (count !== undefined) return count;
      if (now() >= deadline) throw timeoutError("the wait", timeout);
      // Readiness that was in vain may be a condition that no call clears.
      if (wasReady) park(-1, 0, now() + 1);
      wasReady = park(this.#socket.fd, direction, deadline);
    }
    throw closedMeanwhile();
  }
}
