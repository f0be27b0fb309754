import { now } from "../../ffi/thread/clock.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  AlreadyConnectedException,
  AsynchronousCloseException,
  ClosedChannelException,
  ConnectionPendingException,
  IllegalStateException,
  NotYetConnectedException,
  ReadPendingException,
  WritePendingException,
} from "../../spi/exceptions/mod.ts";
import { isBytes } from "../../spi/support/arguments.ts";
import type { ShareToken } from "../../spi/support/mailbox.ts";
import { park } from "../../spi/support/park.ts";
import { millisecondsOf } from "../../spi/time_unit.ts";
import { memoryOf } from "../buffer/byte_buffer.ts";
import { type Buffers, checkBuffers, checkSource, checkTarget, remainingIn } from "../buffer/remaining.ts";
import { descriptorOf, WRITABLE } from "../descriptor/descriptor.ts";
import { Completion } from "../loop/completion.ts";
import { Retry } from "../loop/operation.ts";
import { closedMeanwhile } from "../loop/registration.ts";
import type { SocketAddress, SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import type { NativeSocketChannel } from "../socket/native_socket_channel.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";
import type { StreamSocket } from "../socket/stream_socket.ts";
import { AsynchronousSocketChannel } from "./asynchronous_socket_channel.ts";
import { lookUpOf } from "./connecting.ts";
import { GroupMember } from "./group_member.ts";
import type { NativeGroup } from "./native_group.ts";
import { Read, type Transfer, Write } from "./transfers.ts";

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
class Connect extends Retry<null> {
  readonly #channel: SocketChannel;

  constructor(member: GroupMember<SocketChannel>, interest: number, attempt: () => null | undefined) {
    super(member.registration, interest, attempt);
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
  readonly #read: Read;
  readonly #write: Write;
  #connecting = false;
  #connected: boolean;

  constructor(group: NativeGroup, native: SocketChannel) {
    super(group.provider());
    this.#member = new GroupMember(this, group, native);
    this.#native = native;
    this.#socket = descriptorOf(native) as StreamSocket;
    this.#read = new Read(this.#member.registration, this.#socket, group.usesRing);
    this.#write = new Write(this.#member.registration, this.#socket);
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
    const target = parameters[0];
    const plain = parameters.length === 1 && !this.#socket.inputShut && this.#isPlain(this.#read, target, true);
    return plain ? this.#read.beginPlainly(target as Bytes) : this.#parse(this.#read, ...parameters);
  }

  write(...parameters: unknown[]): Promise<number> {
    const source = parameters[0];
    const plain = parameters.length === 1 && !this.#socket.outputShut && this.#isPlain(this.#write, source, false);
    return plain ? this.#write.beginPlainly(source as Bytes) : this.#parse(this.#write, ...parameters);
  }

  /** One read that blocks the thread, for an InputStream. Like Java's, it ignores interrupts. */
  readBlocking(target: Bytes): number {
    return this.#transferBlocking(this.#read, checkTarget(target));
  }

  /** Likewise one write, which may be short. */
  writeBlocking(source: Bytes): number {
    return this.#transferBlocking(this.#write, checkSource(source));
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
    const lookingUp = new Connect(this.#member, 0, () => undefined);
    lookingUp.wait(completion);
    lookUp().then((addresses) => {
      const usable = addresses.find((address) => this.#canUse(address)) ?? addresses[0];
      const address = this.#socket.checkRemote(usable);
      if (lookingUp.withdraw()) this.#connectTo(address, completion);
    }).catch((error) => lookingUp.cancel(error));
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
    new Connect(this.#member, WRITABLE, attempt).start(completion);
  }

  #ensureConnected(): void {
    if (!this.#connected) throw new NotYetConnectedException("connect the channel first");
  }

  #ensureFree(transfer: Transfer): void {
    this.#ensureConnected();
    if (!transfer.timedOut && !transfer.isPending()) return;
    const reading = transfer === this.#read;
    const name = reading ? "read" : "write";
    if (transfer.timedOut) throw new IllegalStateException(`no ${name} is allowed after one has timed out`);
    throw new (reading ? ReadPendingException : WritePendingException)(`another ${name} is still pending`);
  }

  /** Whether a call with one buffer would pass every check, as nearly all of a server's do. */
  #isPlain(transfer: Transfer, buffer: unknown, filling: boolean): boolean {
    const memory = memoryOf(buffer);
    const usable = memory
      ? memory.address() !== 0 && !(filling && memory.readOnly)
      : isBytes(buffer) && buffer.length > 0;
    return usable && this.#connected && !transfer.timedOut && !transfer.isPending() && this.#native.isOpen();
  }

  /** Every form of `read` and `write`, told apart by the number of arguments. */
  #parse(transfer: Transfer, ...parameters: unknown[]): Promise<number> {
    const form = formOf(parameters.length);
    const completion = new Completion<number>(parameters, form, parameters.length > 2);
    const check = transfer === this.#read ? checkTarget : checkSource;
    const first = parameters[0];
    let buffers: Buffers;
    if (form === TIMED_VECTOR) buffers = checkBuffers(first, parameters[1] as number, parameters[2] as number, check);
    else if (Array.isArray(first)) buffers = checkBuffers(first, undefined, undefined, check);
    else buffers = check(first);
    const untimed = form === PLAIN || parameters[form - 2] === 0;
    const timeout = untimed ? 0 : millisecondsOf(parameters[form - 2], parameters[form - 1]);
    return this.#start(transfer, buffers, timeout, completion);
  }

  #start(transfer: Transfer, buffers: Buffers, timeout: number, completion: Completion<number>): Promise<number> {
    if (completion.failIfClosed(this.#native)) return completion.returned!;
    this.#ensureFree(transfer);
    if (completion.failIfAborted()) return completion.returned!;

    if (transfer === this.#read && this.#socket.inputShut) completion.complete(-1);
    else if (transfer === this.#write && this.#socket.outputShut) completion.fail(outputShutDown());
    else if (remainingIn(buffers) === 0) completion.complete(0);
    else transfer.begin(buffers, completion, timeout);
    return completion.returned!;
  }

  #transferBlocking(transfer: Transfer, buffer: Bytes): number {
    ensureOpen(this);
    this.#ensureFree(transfer);
    if (transfer === this.#read && this.#socket.inputShut) return -1;
    if (transfer === this.#write && this.#socket.outputShut) throw outputShutDown();
    for (let wasReady = false; this.isOpen();) {
      const count = transfer.transfer(buffer);
      if (count !== undefined) return count;
      // Readiness that was in vain may be a condition that no call clears.
      if (wasReady) park(-1, 0, now() + 1);
      wasReady = park(this.#socket.fd, transfer.interest, Infinity);
    }
    throw closedMeanwhile();
  }
}
