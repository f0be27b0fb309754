import { abi, C, E } from "../../ffi/abi/mod.ts";
import { sharedSocketCalls } from "../../ffi/device/shared_calls.ts";
import { bindToDevice, boundDevice, disconnect, receiveFrom } from "../../ffi/net/datagram.ts";
import { bindSocket, connect } from "../../ffi/net/socket.ts";
import { ensureOpen } from "../../spi/abstract_interruptible_channel.ts";
import { refuseWaitOptions, type WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  AlreadyConnectedException,
  NotYetConnectedException,
  UnsupportedOperationException,
} from "../../spi/exceptions/mod.ts";
import { OP_WRITE } from "../../spi/selection_key.ts";
import type { SelectorProvider } from "../../spi/selector_provider.ts";
import { socketError } from "../../spi/support/system_error.ts";
import { BufferList } from "../buffer/buffer_list.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import {
  advance,
  bytesOf,
  checkBuffers,
  checkSource,
  checkTarget,
  positionOf,
  remainingOf,
} from "../buffer/remaining.ts";
import { addressError } from "../net/address_error.ts";
import type { InetAddress } from "../net/inet_address.ts";
import type { NetworkInterface } from "../net/network_interface.ts";
import { InetSocketAddress, type SocketAddress, type SocketAddressLike } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import {
  OTHER_DATAGRAM_OPTIONS,
  RAW_IP_OPTIONS,
  UDP_OPTIONS,
  UNIX_DATAGRAM_OPTIONS,
} from "../net/supported_options.ts";
import { retryWhenReady } from "../select/awaiting.ts";
import { ByteStream } from "../descriptor/byte_stream.ts";
import { DatagramChannel, splitSignal } from "./datagram_channel.ts";
import { DatagramDescriptor, NO_ROOM } from "./datagram_descriptor.ts";
import { DatagramSocket } from "./datagram_socket.ts";
import type { MembershipKey } from "./membership_key.ts";
import { Memberships } from "./memberships.ts";
import type { ReceivedMessage, ReceiveMessageOptions, SendMessageOptions } from "./message.ts";
import { receiveMessageFrom, receiveModeOf } from "./message_receiving.ts";
import { AWAITED_SEND_KEYS, OutgoingMessage } from "./message_sending.ts";
import { renewSocket } from "./renewal.ts";

const stream = new ByteStream(sharedSocketCalls, (result, syscall, descriptor) => {
  const socket = descriptor as DatagramDescriptor;
  return socket.failure(result, syscall, socket.remote);
});

const NOTHING = new Uint8Array(0);

/** More than any UDP or default Unix datagram, which bounds the copy for a gathering write. */
const LARGEST_JOINED = 1 << 24;
const LARGEST_REUSED = 1 << 16;
let reused: ByteBuffer | undefined;

/** The buffers as one datagram, however many they are. It is good until the next call. */
function joined(buffers: readonly Bytes[], length: number): ByteBuffer {
  const whole = length > LARGEST_REUSED ? ByteBuffer.allocate(length) : reused ??= ByteBuffer.allocate(LARGEST_REUSED);
  whole.clear();
  for (const buffer of buffers) whole.put(bytesOf(buffer), positionOf(buffer), remainingOf(buffer));
  return whole.flip();
}

function isWildcard(local: SocketAddress | null): boolean {
  return (local as InetSocketAddress).getAddress()!.isAnyLocalAddress();
}

export class NativeDatagramChannel extends DatagramChannel {
  readonly #socket: DatagramDescriptor;
  readonly #type: number;
  #memberships: Memberships | undefined;
  #adaptor: DatagramSocket | undefined;
  /** Whether a link-local peer, not the user, has tied the socket to an interface. */
  #deviceFromPeer = false;
  /** For a renewal on macOS: the options that have been set, defined ones too, and whether no address was chosen. */
  #setOptions: Set<SocketOption> | undefined;
  #wasWildcard = false;

  constructor(provider: SelectorProvider, fd: number, domain: number, type: number, udp: boolean) {
    super(provider);
    this.#type = type;
    this.#socket = new DatagramDescriptor(this, fd, domain);
    this.#socket.udp = udp;
  }

  bind(local: SocketAddressLike | null): this {
    this.#socket.bind(local);
    return this;
  }

  connect(remote: SocketAddressLike): this {
    const socket = this.#socket;
    const address = socket.checkRemote(remote);
    ensureOpen(this);
    if (this.#type === C.SOCK_STREAM) {
      throw new UnsupportedOperationException(
        "a stream carries no datagrams: use SocketChannel.adopt(channel.detach())",
      );
    }
    if (socket.remote) throw new AlreadyConnectedException(`the channel is connected to ${socket.remote} already`);
    socket.checkPort(address);
    socket.start(false);
    if (abi.os === "darwin" && socket.udp) this.#wasWildcard = isWildcard(socket.localAddress());
    const untied = socket.ipv6 && !boundDevice(socket.fd);
    const result = connect(socket.fd, socket.encode(address, "connect"));
    if (result < 0) throw addressError(result, "connect", address);
    socket.remote = address;
    this.#deviceFromPeer = untied && boundDevice(socket.fd) !== null;
    if (socket.bound) socket.rebound();
    // What waits on a connection of its own is from the peer.
    while (this.#type !== C.SOCK_SEQPACKET && receiveFrom(socket.fd, NOTHING, 0, 0) >= 0);
    return this;
  }

  disconnect(): this {
    if (!this.isConnected()) return this;
    const socket = this.#socket;
    const before = socket.localAddress();
    // An adopted ICMP socket passes for UDP on macOS, but has no port.
    const hasPort = socket.udp && (before as InetSocketAddress).port !== 0;
    if (abi.os === "darwin" && hasPort && !this.#wasWildcard) return this.#renew(before!);
    const device = this.#deviceFromPeer ? null : boundDevice(socket.fd);
    const result = disconnect(socket.fd, socket.domain);
    if (result < 0) throw socketError(result, "disconnect", socket.remote);
    socket.remote = null;
    socket.held = 0;
    if (!(before instanceof InetSocketAddress)) return this;
    socket.rebound();
    // The interface comes first, because it decides which ports are free.
    const tied = device ? bindToDevice(socket.fd, device) : 0;
    this.#keepPort(before.getPort());
    if (tied < 0) throw socketError(tied, "setsockopt", "SO_BINDTODEVICE");
    return this;
  }

  isConnected(): boolean {
    return this.isOpen() && this.#socket.remote !== null;
  }

  getLocalAddress(): SocketAddress | null {
    ensureOpen(this);
    return this.#socket.localAddress();
  }

  getRemoteAddress(): SocketAddress | null {
    ensureOpen(this);
    return this.#socket.remote;
  }

  receive(target: Bytes, extra?: unknown): SocketAddress | null {
    refuseWaitOptions(extra);
    checkTarget(target);
    const count = this.#socket.receive(this.isBlocking(), bytesOf(target), positionOf(target), remainingOf(target));
    if (count < 0) return null;
    advance(target, count);
    return this.#socket.lastSender();
  }

  send(source: Bytes, target: SocketAddressLike, extra?: unknown): number {
    refuseWaitOptions(extra);
    checkSource(source);
    return Math.max(0, this.#send(source, this.#socket.checkTarget(target)));
  }

  override receiveMessage(target: Bytes, options?: ReceiveMessageOptions): ReceivedMessage | null {
    return receiveMessageFrom(this.#socket, this.isBlocking(), checkTarget(target), receiveModeOf(options));
  }

  override sendMessage(source: Bytes, options?: SendMessageOptions): number {
    checkSource(source);
    return Math.max(0, new OutgoingMessage(this.#socket, options).send(this.isBlocking(), source));
  }

  override sendAsync(source: Bytes, target: SocketAddressLike, options?: WaitOptions): Promise<number> {
    checkSource(source);
    const address = this.#socket.checkTarget(target);
    return this.#whenRoom(() => this.#send(source, address), options);
  }

  override sendMessageAsync(source: Bytes, options?: SendMessageOptions & WaitOptions): Promise<number> {
    checkSource(source);
    const [rest, abort] = splitSignal(options);
    // For a closed channel the promise rejects, with no attempt.
    const message = this.isOpen() ? new OutgoingMessage(this.#socket, rest, AWAITED_SEND_KEYS) : null;
    return this.#whenRoom(() => message!.send(false, source), abort);
  }

  read(targets: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    if (!this.isConnected()) {
      // As in Java, a wrong argument is reported before the state.
      if (Array.isArray(targets)) checkBuffers(targets, offset, length, checkSource);
      else checkSource(targets, "target");
    }
    this.#ensureConnected().checkSingle();
    this.#socket.throwHeld();
    return stream.read(this.#socket, this.isBlocking(), targets, offset, length);
  }

  write(sources: Bytes | readonly Bytes[], offset?: number, length?: number): number {
    if (!Array.isArray(sources) && offset === undefined) {
      const source = checkSource(sources);
      return Math.max(0, this.#send(source, this.#ensureConnected().remote));
    }
    const buffers = checkBuffers(sources, offset, length, checkSource);
    const socket = this.#ensureConnected();
    const list = new BufferList(buffers);
    if (list.remaining > LARGEST_JOINED) throw socket.failure(-E.EMSGSIZE, "write", socket.remote);
    const count = Math.max(0, this.#send(joined(buffers, list.remaining), socket.remote));
    list.advance(count);
    return count;
  }

  join(group: InetAddress, networkInterface: NetworkInterface, source?: InetAddress): MembershipKey {
    return (this.#memberships ??= new Memberships(this, this.#socket)).join(group, networkInterface, source);
  }

  getOption<Value>(option: SocketOption<Value>): Value {
    return this.#socket.getOption(this.supportedOptions(), option);
  }

  setOption<Value>(option: SocketOption<Value>, value: Value): this {
    this.#socket.setOption(this.supportedOptions(), option, value);
    if (abi.os === "darwin") (this.#setOptions ??= new Set()).add(option);
    return this;
  }

  supportedOptions(): ReadonlySet<SocketOption> {
    if (this.#socket.inet) return this.#type === C.SOCK_RAW ? RAW_IP_OPTIONS : UDP_OPTIONS;
    return this.#socket.unix ? UNIX_DATAGRAM_OPTIONS : OTHER_DATAGRAM_OPTIONS;
  }

  socket(): DatagramSocket {
    if (!this.#socket.inet) throw new UnsupportedOperationException("only an IP channel has a DatagramSocket");
    return this.#adaptor ??= new DatagramSocket(this);
  }

  override toString(): string {
    if (!this.isOpen()) return "DatagramChannel[closed]";
    const { remote } = this.#socket;
    return `DatagramChannel[${this.getLocalAddress() ?? "unbound"}${remote ? ` remote=${remote}` : ""}]`;
  }

  protected implCloseSelectableChannel(): void {
    this.#socket.close();
  }

  #send(source: Bytes, target: SocketAddress | null): number {
    const bytes = bytesOf(source);
    const count = this.#socket.send(this.isBlocking(), bytes, positionOf(source), remainingOf(source), target);
    if (count > 0) advance(source, count);
    return count;
  }

  #whenRoom(send: () => number, options: WaitOptions | undefined): Promise<number> {
    return retryWhenReady(this, OP_WRITE, () => {
      const count = send();
      return count === NO_ROOM ? null : count;
    }, options);
  }

  #renew(local: SocketAddress): this {
    const socket = this.#socket;
    renewSocket(socket, new Set([...UDP_OPTIONS, ...this.#setOptions ?? []]));
    socket.remote = null;
    socket.held = 0;
    try {
      socket.bind(local);
      this.#memberships?.rejoin();
    } catch (error) {
      // Left unbound, it would bind itself to the wildcard at the next transfer.
      this.close();
      throw error;
    }
    return this;
  }

  /** On disconnecting, Linux gives up a port that it chose itself. */
  #keepPort(port: number): void {
    const socket = this.#socket;
    const now = socket.localAddress() as InetSocketAddress;
    if (now.getPort() !== 0 || port === 0) return;
    const local = new InetSocketAddress(now.getAddress(), port);
    const result = bindSocket(socket.fd, socket.encode(local, "bind"));
    socket.rebound();
    socket.bound = result === 0;
    if (result < 0) throw socketError(result, "bind", local);
  }

  #ensureConnected(): DatagramDescriptor {
    ensureOpen(this);
    if (!this.#socket.remote && this.#socket.needsPeer) {
      throw new NotYetConnectedException("connect the channel, or use send and receive");
    }
    return this.#socket;
  }
}
