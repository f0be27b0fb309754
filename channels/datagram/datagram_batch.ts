import { MAX_MESSAGES } from "../../ffi/net/datagram_batch.ts";
import { checkBoolean, checkInteger, wrongArgument } from "../../spi/support/arguments.ts";
import { refuseWaitOptions, type WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  IllegalArgumentException,
  IllegalStateException,
  IndexOutOfBoundsException,
} from "../../spi/exceptions/mod.ts";
import { OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { refuseNearMisses } from "../../spi/support/options.ts";
import { advance, bytesOf, checkSource, positionOf, remainingOf } from "../buffer/remaining.ts";
import { type SocketAddress, type SocketAddressLike, toSocketAddress } from "../net/socket_address.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import { quietOnClose } from "../loop/completion.ts";
import { retryWhenReady } from "../select/awaiting.ts";
import { BatchContents } from "./batch_contents.ts";
import { receiveBatch, sendBatch } from "./batch_transfer.ts";
import type { DatagramChannel } from "./datagram_channel.ts";
import { DatagramDescriptor } from "./datagram_descriptor.ts";
import type { ReceivedMessage } from "./message.ts";

/** The options of a `DatagramBatch`. The offloads, `gso` and `gro`, are for UDP on Linux, and change nothing elsewhere. */
export interface DatagramBatchOptions {
  /** Sends each run of equally long datagrams for one address through the network stack as one. */
  gso?: boolean;
  /**
   * Lets the kernel deliver such runs as one, so a receive may give more datagrams than the capacity. It needs a
   * `datagramSize` of at least 65535, and from then on the channel can be read only by batches with `gro`.
   */
  gro?: boolean;
  /**
   * Keeps what `receiveMessage` would tell of each datagram, for `message`. Receiving then turns on an IP channel's
   * `IP_PKTINFO`, and a datagram that is sent back to its sender leaves from the address that it was sent to.
   */
  messages?: boolean;
}

function isWaitOptions(value: unknown): value is WaitOptions {
  if (typeof value !== "object" || value === null || "port" in value || "path" in value) return false;
  return "signal" in value || "timeout" in value;
}

const LARGEST_COALESCED = 65535;
const LARGEST_DATAGRAM = 1 << 20;

function socketOf(channel: DatagramChannel): DatagramDescriptor {
  const socket = descriptorOf(channel);
  if (socket instanceof DatagramDescriptor) return socket;
  throw wrongArgument(channel, "channel", "a DatagramChannel of the system's provider");
}

/**
 * Reusable room for many datagrams, which move in one system call.
 *
 * @example
 * ```ts
 * import { DatagramBatch, DatagramChannel } from "@nio/channels";
 *
 * using channel = DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
 * const batch = new DatagramBatch(64, 1500);
 * batch.add(Uint8Array.of(1));
 * batch.add(Uint8Array.of(2, 3));
 * batch.send(channel, channel.getLocalAddress()!);
 * batch.receive(channel);
 * batch.get(0); // Uint8Array [1]
 * ```
 */
export class DatagramBatch {
  readonly #gso: boolean;
  readonly #gro: boolean;
  readonly #contents: BatchContents;
  #awaited = false;

  static {
    printAsString(this);
  }

  /** Room for `capacity` datagrams (1024 at most) of up to `datagramSize` bytes each. */
  constructor(capacity: number, datagramSize: number, options: DatagramBatchOptions = {}) {
    if (typeof options !== "object" || options === null) throw wrongArgument(options, "options", "an object");
    refuseNearMisses(options, ["gso", "gro", "messages"]);
    this.#gso = checkBoolean(options.gso ?? false, "gso");
    this.#gro = checkBoolean(options.gro ?? false, "gro");
    this.#contents = new BatchContents(
      checkInteger(capacity, "capacity", 1, MAX_MESSAGES),
      checkInteger(datagramSize, "datagramSize", this.#gro ? LARGEST_COALESCED : 1, LARGEST_DATAGRAM),
      checkBoolean(options.messages ?? false, "messages"),
    );
  }

  /** How many datagrams the batch holds. */
  size(): number {
    return this.#contents.size;
  }

  /** How many of them, at the end, have not been sent. */
  remaining(): number {
    return this.#contents.size - this.#contents.sent;
  }

  /** Empties the batch. */
  clear(): this {
    this.#checkIdle();
    this.#contents.clear();
    return this;
  }

  /** Makes the next `send` start at `index`: 0 to send all again, or further on to skip a datagram that failed. */
  rewind(index = 0): this {
    this.#checkIdle();
    this.#contents.sent = checkInteger(index, "index", 0, this.#contents.size);
    return this;
  }

  /** Appends a copy of a datagram, perhaps with its own target. Returns false, taking nothing, if the batch is full. */
  add(source: Bytes, target?: SocketAddressLike): boolean {
    this.#checkIdle();
    const address = target === undefined ? null : toSocketAddress(target);
    const bytes = bytesOf(checkSource(source));
    const length = remainingOf(source);
    const { capacity, datagramSize, size, offsets, lengths } = this.#contents;
    if (length > datagramSize) {
      throw new IllegalArgumentException(`${length} bytes exceed the batch's datagramSize of ${datagramSize}`);
    }
    const offset = size === 0 ? 0 : offsets[size - 1] + lengths[size - 1];
    if (size >= capacity || offset + length > this.array().length) return false;
    const start = positionOf(source);
    this.array().set(length === bytes.length ? bytes : bytes.subarray(start, start + length), offset);
    advance(source, length);
    this.#contents.append(offset, length, address, false);
    return true;
  }

  /** A datagram's bytes: a view, good until the batch is refilled. */
  get(index: number): Uint8Array {
    const offset = this.offset(index);
    return this.array().subarray(offset, offset + this.#contents.lengths[index]);
  }

  /** The memory of all datagrams, for use with `offset` and `length` where a view each is too costly. */
  array(): Uint8Array {
    return bytesOf(this.#contents.messages.data);
  }

  /** Where a datagram starts in `array()`. */
  offset(index: number): number {
    return this.#contents.offsets[this.#check(index)];
  }

  /** How many bytes of a datagram the batch holds. */
  length(index: number): number {
    return this.#contents.lengths[this.#check(index)];
  }

  /** The sender of a received datagram; the target of an added one, or null. */
  address(index: number): SocketAddress | null {
    return this.#contents.addresses[this.#check(index)];
  }

  /** Whether a received datagram was longer than `datagramSize`, and lost its end. */
  isTruncated(index: number): boolean {
    return this.#contents.truncated[this.#check(index)];
  }

  /**
   * What `receiveMessage` would have told of a received datagram. It stays good after the batch is refilled.
   *
   * @throws {IllegalStateException} If the batch was made without `messages`, or the datagram was added.
   */
  message(index: number): ReceivedMessage {
    const { keepsMessages, received } = this.#contents;
    if (!keepsMessages) throw new IllegalStateException("make the batch with { messages: true } to keep messages");
    if (this.#check(index) < received.length) return received[index];
    throw new IllegalStateException(`datagram ${index} was added, not received, so it has no message`);
  }

  /**
   * Replaces the contents with the datagrams that are waiting, and counts them. A blocking channel waits for one.
   *
   * @throws {IOException} As the channel's `receive` does.
   */
  receive(channel: DatagramChannel): number;
  receive(channel: DatagramChannel, extra?: unknown): number {
    refuseWaitOptions(extra);
    const socket = socketOf(channel);
    this.#checkIdle();
    return this.#receive(socket, channel.isBlocking());
  }

  /**
   * Receives like `receive` once a datagram has come, in either blocking mode, while the event loop runs. Until the
   * promise settles, whatever would change the batch throws `IllegalStateException`.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  receiveAsync(channel: DatagramChannel, options?: WaitOptions): Promise<number> {
    const socket = socketOf(channel);
    return this.#await(channel, OP_READ, () => this.#receive(socket, false) || null, options);
  }

  /**
   * Sends the remaining datagrams: to `target` if given, else each to its own address, else to the channel's peer.
   * Returns how many went, which is all of them on a blocking channel. After an exception, `remaining` is still right.
   *
   * @throws {NotYetConnectedException} If a datagram has no target, and the channel no peer.
   * @throws {IOException} As the channel's `send` does.
   */
  send(channel: DatagramChannel, target?: SocketAddressLike): number {
    const socket = socketOf(channel);
    const common = target === undefined ? null : socket.checkTarget(target);
    this.#checkIdle();
    return this.#send(socket, channel.isBlocking(), common);
  }

  /**
   * Sends all the remaining datagrams like `send`, in either blocking mode, while the event loop runs. Until the promise
   * settles, whatever would change the batch throws `IllegalStateException`. After a rejection, `remaining` is right.
   *
   * @throws {AsynchronousCloseException} As a rejection, if the channel is closed meanwhile.
   */
  sendAsync(channel: DatagramChannel, target?: SocketAddressLike, options?: WaitOptions): Promise<number>;
  /** The same, each datagram to its own target. */
  sendAsync(channel: DatagramChannel, options: WaitOptions): Promise<number>;
  sendAsync(channel: DatagramChannel, second?: SocketAddressLike | WaitOptions, third?: WaitOptions): Promise<number> {
    const [target, options] = isWaitOptions(second) && !third
      ? [undefined, second]
      : [second as SocketAddressLike, third];
    const socket = socketOf(channel);
    const common = target === undefined ? null : socket.checkTarget(target);
    const count = this.remaining();
    return this.#await(channel, OP_WRITE, () => {
      this.#send(socket, false, common);
      return this.remaining() === 0 ? count : null;
    }, options);
  }

  /** The counts. */
  toString(): string {
    return `DatagramBatch[size=${this.#contents.size} remaining=${this.remaining()} capacity=${this.#contents.capacity}]`;
  }

  #receive(socket: DatagramDescriptor, blocking: boolean): number {
    this.array();
    return receiveBatch(this.#contents, socket, blocking, this.#gro);
  }

  #send(socket: DatagramDescriptor, blocking: boolean, common: SocketAddress | null): number {
    this.array();
    return sendBatch(this.#contents, socket, blocking, this.#gso, common);
  }

  #await(channel: DatagramChannel, op: number, call: () => number | null, options?: WaitOptions): Promise<number> {
    this.#checkIdle();
    const result = retryWhenReady(channel, op, call, options);
    this.#awaited = true;
    return quietOnClose(channel, result.finally(() => this.#awaited = false));
  }

  /** A second call would overwrite datagrams that the first has yet to send, or to hand to its caller. */
  #checkIdle(): void {
    if (this.#awaited) {
      throw new IllegalStateException("the batch is in use: await its receiveAsync or sendAsync first");
    }
  }

  #check(index: number): number {
    if (checkInteger(index, "index") >= 0 && index < this.#contents.size) return index;
    throw new IndexOutOfBoundsException(`index ${index} is out of bounds for size ${this.#contents.size}`);
  }
}
