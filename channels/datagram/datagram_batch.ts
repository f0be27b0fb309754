import { MAX_MESSAGES } from "../../ffi/net/datagram_batch.ts";
import { checkBoolean, checkInteger, wrongArgument } from "../../spi/support/arguments.ts";
import type { Bytes } from "../../spi/channel.ts";
import { IllegalArgumentException, IndexOutOfBoundsException } from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { refuseNearMisses } from "../../spi/support/options.ts";
import { advance, bytesOf, checkSource, positionOf, remainingOf } from "../buffer/remaining.ts";
import { type SocketAddress, type SocketAddressLike, toSocketAddress } from "../net/socket_address.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import { BatchContents } from "./batch_contents.ts";
import { receiveBatch, sendBatch } from "./batch_transfer.ts";
import type { DatagramChannel } from "./datagram_channel.ts";
import { DatagramDescriptor } from "./datagram_descriptor.ts";

/** The offloads of a `DatagramBatch`. They are for UDP on Linux, and change nothing elsewhere. */
export interface DatagramBatchOptions {
  /** Sends each run of equally long datagrams for one address through the network stack as one. */
  gso?: boolean;
  /**
   * Lets the kernel deliver such runs as one, so a receive may give more datagrams than the capacity. It needs a
   * `datagramSize` of at least 65535, and from then on the channel can be read only by batches with `gro`.
   */
  gro?: boolean;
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

  static {
    printAsString(this);
  }

  /** Room for `capacity` datagrams (1024 at most) of up to `datagramSize` bytes each. */
  constructor(capacity: number, datagramSize: number, options: DatagramBatchOptions = {}) {
    if (typeof options !== "object" || options === null) throw wrongArgument(options, "options", "an object");
    refuseNearMisses(options, ["gso", "gro"]);
    this.#gso = checkBoolean(options.gso ?? false, "gso");
    this.#gro = checkBoolean(options.gro ?? false, "gro");
    this.#contents = new BatchContents(
      checkInteger(capacity, "capacity", 1, MAX_MESSAGES),
      checkInteger(datagramSize, "datagramSize", this.#gro ? LARGEST_COALESCED : 1, LARGEST_DATAGRAM),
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
    this.#contents.clear();
    return this;
  }

  /** Makes the next `send` start at `index`: 0 to send all again, or further on to skip a datagram that failed. */
  rewind(index = 0): this {
    this.#contents.sent = checkInteger(index, "index", 0, this.#contents.size);
    return this;
  }

  /** Appends a copy of a datagram, perhaps with its own target. Returns false, taking nothing, if the batch is full. */
  add(source: Bytes, target?: SocketAddressLike): boolean {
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
   * Replaces the contents with the datagrams that are waiting, and counts them. A blocking channel waits for one.
   *
   * @throws {IOException} As the channel's `receive` does.
   */
  receive(channel: DatagramChannel): number {
    const socket = socketOf(channel);
    this.array();
    return receiveBatch(this.#contents, socket, channel.isBlocking(), this.#gro);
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
    this.array();
    return sendBatch(this.#contents, socket, channel.isBlocking(), this.#gso, common);
  }

  /** The counts. */
  toString(): string {
    return `DatagramBatch[size=${this.#contents.size} remaining=${this.remaining()} capacity=${this.#contents.capacity}]`;
  }

  #check(index: number): number {
    if (checkInteger(index, "index") >= 0 && index < this.#contents.size) return index;
    throw new IndexOutOfBoundsException(`index ${index} is out of bounds for size ${this.#contents.size}`);
  }
}
