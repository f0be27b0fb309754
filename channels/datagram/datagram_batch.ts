import {
  canSegment,
  MAX_MESSAGES,
  MAX_SEGMENTED_BYTES,
  MAX_SEGMENTS,
  Messages,
  NAME_SIZE,
  refusedSegments,
  startCoalescing,
} from "../../ffi/datagram_batch.ts";
import { checkBoolean, checkInteger, wrongArgument } from "../../spi/arguments.ts";
import type { Bytes } from "../../spi/channel.ts";
import { IllegalArgumentException, IndexOutOfBoundsException, NotYetConnectedException } from "../../spi/exceptions.ts";
import { printAsString } from "../../spi/inspect.ts";
import { advance, bytesOf, checkSource, positionOf, remainingOf } from "../buffer/window.ts";
import { type SocketAddress, type SocketAddressLike, toSocketAddress } from "../net/socket_address.ts";
import { descriptorOf } from "../select/descriptor.ts";
import type { DatagramChannel } from "./datagram_channel.ts";
import { DatagramEndpoint } from "./datagram_endpoint.ts";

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

function endpointOf(channel: DatagramChannel): DatagramEndpoint {
  const socket = descriptorOf(channel);
  if (socket instanceof DatagramEndpoint) return socket;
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
  readonly #capacity: number;
  readonly #datagramSize: number;
  readonly #gso: boolean;
  readonly #gro: boolean;
  readonly #messages: Messages;
  readonly #offsets: number[] = [];
  readonly #lengths: number[] = [];
  readonly #addresses: (SocketAddress | null)[] = [];
  readonly #truncated: boolean[] = [];
  /** For each message of a send, the index after its last datagram. */
  readonly #ends: number[] = [];
  #size = 0;
  #sent = 0;

  static {
    printAsString(this);
  }

  /** Room for `capacity` datagrams (1024 at most) of up to `datagramSize` bytes each. */
  constructor(capacity: number, datagramSize: number, options: DatagramBatchOptions = {}) {
    if (typeof options !== "object" || options === null) throw wrongArgument(options, "options", "an object");
    this.#gso = checkBoolean(options.gso ?? false, "gso");
    this.#gro = checkBoolean(options.gro ?? false, "gro");
    this.#capacity = checkInteger(capacity, "capacity", 1, MAX_MESSAGES);
    this.#datagramSize = checkInteger(
      datagramSize,
      "datagramSize",
      this.#gro ? LARGEST_COALESCED : 1,
      LARGEST_DATAGRAM,
    );
    this.#messages = new Messages(capacity, capacity * datagramSize);
  }

  /** How many datagrams the batch holds. */
  size(): number {
    return this.#size;
  }

  /** How many of them, at the end, have not been sent. */
  remaining(): number {
    return this.#size - this.#sent;
  }

  /** Empties the batch. */
  clear(): this {
    this.#size = this.#sent = 0;
    return this;
  }

  /** Makes the next `send` start at `index`: 0 to send all again, or further on to skip a datagram that failed. */
  rewind(index = 0): this {
    this.#sent = checkInteger(index, "index", 0, this.#size);
    return this;
  }

  /** Appends a copy of a datagram, perhaps with its own target. Returns false, taking nothing, if the batch is full. */
  add(source: Bytes, target?: SocketAddressLike): boolean {
    const address = target === undefined ? null : toSocketAddress(target);
    const bytes = bytesOf(checkSource(source));
    const length = remainingOf(source);
    if (length > this.#datagramSize) {
      throw new IllegalArgumentException(`${length} bytes exceed the batch's datagramSize of ${this.#datagramSize}`);
    }
    const last = this.#size - 1;
    const offset = last < 0 ? 0 : this.#offsets[last] + this.#lengths[last];
    if (this.#size >= this.#capacity || offset + length > this.array().length) return false;
    const start = positionOf(source);
    this.array().set(length === bytes.length ? bytes : bytes.subarray(start, start + length), offset);
    advance(source, length);
    this.#append(offset, length, address, false);
    return true;
  }

  /** A datagram's bytes: a view, good until the batch is refilled. */
  get(index: number): Uint8Array {
    const offset = this.offset(index);
    return this.array().subarray(offset, offset + this.#lengths[index]);
  }

  /** The memory of all datagrams, for use with `offset` and `length` where a view each is too costly. */
  array(): Uint8Array {
    return bytesOf(this.#messages.data);
  }

  /** Where a datagram starts in `array()`. */
  offset(index: number): number {
    return this.#offsets[this.#check(index)];
  }

  /** How many bytes of a datagram the batch holds. */
  length(index: number): number {
    return this.#lengths[this.#check(index)];
  }

  /** The sender of a received datagram; the target of an added one, or null. */
  address(index: number): SocketAddress | null {
    return this.#addresses[this.#check(index)];
  }

  /** Whether a received datagram was longer than `datagramSize`, and lost its end. */
  isTruncated(index: number): boolean {
    return this.#truncated[this.#check(index)];
  }

  /** Replaces the contents with the datagrams that are waiting, and counts them. A blocking channel waits for one. */
  receive(channel: DatagramChannel): number {
    const socket = endpointOf(channel);
    const messages = this.#messages;
    const room = this.#datagramSize;
    this.array();
    socket.start(channel.isBlocking());
    if (!this.#gro) socket.checkSingle();
    else if (socket.udp) socket.coalescing ||= startCoalescing(socket.fd);
    this.clear();
    for (let index = 0; index < this.#capacity; index++) {
      messages.prepareReceive(index, index * room, room, socket.coalescing);
    }
    let count;
    while ((count = messages.receive(socket.fd, this.#capacity)) < 0) {
      if (!socket.retryReceive(count, channel.isBlocking())) return 0;
    }
    for (let index = 0; index < count; index++) {
      const sender = socket.senders.decode(messages.names, index * NAME_SIZE, messages.nameLength(index));
      const length = messages.length(index);
      const step = socket.coalescing && messages.segment(index) || room;
      const truncated = messages.truncated(index);
      let done = 0;
      do {
        this.#append(index * room + done, Math.min(step, length - done), sender, truncated && done + step >= length);
      } while ((done += step) < length);
    }
    return this.#size;
  }

  /**
   * Sends the remaining datagrams: to `target` if given, else each to its own address, else to the channel's peer.
   * Returns how many went, which is all of them on a blocking channel. After an exception, `remaining` is still right.
   */
  send(channel: DatagramChannel, target?: SocketAddressLike): number {
    const socket = endpointOf(channel);
    const common = target === undefined ? null : socket.checkTarget(target);
    const first = this.#sent;
    this.array();
    socket.start(channel.isBlocking());
    let segmenting = this.#gso && socket.udp && (socket.segmenting ??= canSegment(socket.fd));
    while (this.#sent < this.#size) {
      const result = this.#messages.send(socket.fd, this.#prepareSend(socket, common, segmenting));
      if (result > 0) this.#sent = this.#ends[result - 1];
      else if (segmenting && refusedSegments(result)) segmenting = false;
      else if (
        !socket.retrySend(result, channel.isBlocking(), common ?? this.#addresses[this.#sent] ?? socket.remote)
      ) {
        break;
      }
    }
    return this.#sent - first;
  }

  /** The counts. */
  toString(): string {
    return `DatagramBatch[size=${this.#size} remaining=${this.remaining()} capacity=${this.#capacity}]`;
  }

  /** Returns the number of messages. */
  #prepareSend(socket: DatagramEndpoint, common: SocketAddress | null, segmenting: boolean): number {
    const offsets = this.#offsets;
    const lengths = this.#lengths;
    let count = 0;
    for (let index = this.#sent; index < this.#size && count < this.#capacity; count++) {
      const own = this.#addresses[index];
      const target = common ?? (own ? socket.checkTarget(own) : socket.remote);
      if (!target) throw new NotYetConnectedException(`datagram ${index} has no target, and the channel no peer`);
      const end = segmenting ? this.#endOfRun(index, common !== null) : index + 1;
      const length = offsets[end - 1] + lengths[end - 1] - offsets[index];
      const segment = end - index > 1 ? lengths[index] : 0;
      this.#messages.prepareSend(count, offsets[index], length, socket.route(target), segment);
      this.#ends[count] = index = end;
    }
    return count;
  }

  /** A run lies back to back, has one target, and has one length but for a shorter last datagram. */
  #endOfRun(start: number, oneTarget: boolean): number {
    const segment = this.#lengths[start];
    const limit = Math.min(this.#size, start + Math.min(MAX_SEGMENTS, Math.floor(MAX_SEGMENTED_BYTES / segment)));
    let end = start + 1;
    while (
      end < limit && this.#lengths[end - 1] === segment && this.#lengths[end] > 0 && this.#lengths[end] <= segment &&
      this.#offsets[end] === this.#offsets[end - 1] + segment &&
      (oneTarget || this.#addresses[end] === this.#addresses[start])
    ) end++;
    return end;
  }

  #append(offset: number, length: number, address: SocketAddress | null, truncated: boolean): void {
    const index = this.#size++;
    this.#offsets[index] = offset;
    this.#lengths[index] = length;
    this.#addresses[index] = address;
    this.#truncated[index] = truncated;
  }

  #check(index: number): number {
    if (checkInteger(index, "index") >= 0 && index < this.#size) return index;
    throw new IndexOutOfBoundsException(`index ${index} is out of bounds for size ${this.#size}`);
  }
}
