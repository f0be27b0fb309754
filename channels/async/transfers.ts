/** The reads and writes of an asynchronous socket. */
import { MAX_TRANSFER } from "../../ffi/io.ts";
import { addressOf, holds } from "../../ffi/memory.ts";
import { receiveAt, sendAt, sendResult, socketCalls } from "../../ffi/net/stream.ts";
import { NOT_SUBMITTED, type Ring, RING_ENTRIES, type RingRequest } from "../../ffi/ring/ring.ts";
import type { Bytes } from "../../spi/channel.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { drainWith, fillWith, isByteBuffer } from "../buffer/byte_buffer.ts";
import { advance, type Buffers, bytesOf, isList, positionOf, remainingIn, remainingOf } from "../buffer/remaining.ts";
import { ByteStream } from "../descriptor/byte_stream.ts";
import { type Descriptor, READABLE, WRITABLE } from "../descriptor/descriptor.ts";
import type { Completion } from "../loop/completion.ts";
import { Operation } from "../loop/operation.ts";
import type { Registration } from "../loop/registration.ts";

/** A plain IOException, as Java's asynchronous channels fail with. */
function failure(result: number, syscall: string, socket: Descriptor): Error {
  socket.noteFailure(result);
  return systemError(result, syscall);
}

const stream = new ByteStream(socketCalls, failure);

abstract class Transfer extends Operation<number> {
  protected readonly socket: Descriptor;
  protected buffers: Buffers | undefined;

  constructor(registration: Registration, interest: number, socket: Descriptor) {
    super(registration, interest);
    this.socket = socket;
  }

  /** One call: the count, or undefined if it would have to wait. */
  abstract transfer(buffers: Buffers): number | undefined;

  /** `buffers` are not empty. */
  begin(buffers: Buffers, completion: Completion<number>, timeout: number): void {
    this.buffers = buffers;
    if (this.isLikelyToWait()) this.wait(completion, timeout);
    else this.start(completion, timeout);
  }

  protected abstract isLikelyToWait(): boolean;

  protected attempt(): number | undefined {
    return this.transfer(this.buffers!);
  }

  protected override reset(): void {
    this.buffers = undefined;
  }
}

export type { Transfer };

/** A write is always a direct call, so that what fits the socket is on its way however the thread then ends. */
export class Write extends Transfer {
  constructor(registration: Registration, socket: Descriptor) {
    super(registration, WRITABLE, socket);
  }

  transfer(sources: Buffers): number | undefined {
    const { socket } = this;
    const result = isByteBuffer(sources) ? drainWith(sources, sendAt, socket.fd) : null;
    if (result !== null && result > 0) return result;
    if (result !== null && !stream.retry(socket, false, sendResult(result), WRITABLE)) return undefined;
    const count = stream.write(socket, false, sources);
    // A buffer that its owner has used up meanwhile would never stop being ready.
    return count === 0 && remainingIn(sources) > 0 ? undefined : count;
  }

  protected isLikelyToWait(): boolean {
    return false;
  }
}

/** The reads whose sockets have been found readable in this poll. */
const ready: Read[] = [];
/** Those of them that the ring has not taken. */
const direct: Read[] = [];
/** Fewer do not make up for the ring's own cost. */
const SMALLEST_BATCH = 3;

/** With a ring, the reads that are ready together share one system call. */
export class Read extends Transfer implements RingRequest {
  readonly #usesRing: boolean;
  /** Whether the last read emptied the socket. */
  #drained = false;
  /** How far the buffer was moved on while the ring had it, so that no other read of the batch takes the same room. */
  #reserved = 0;

  constructor(registration: Registration, socket: Descriptor, usesRing: boolean) {
    super(registration, READABLE, socket);
    this.#usesRing = usesRing;
  }

  transfer(targets: Buffers): number | undefined {
    const { socket } = this;
    const room = remainingIn(targets);
    const result = isByteBuffer(targets) ? fillWith(targets, receiveAt, socket.fd) : null;
    if (result !== null && result >= 0) return this.#received(result, room);
    if (result !== null && !stream.retry(socket, false, result, READABLE)) return undefined;
    const count = stream.read(socket, false, targets);
    if (count === 0) return room === 0 ? 0 : undefined;
    return this.#received(Math.max(count, 0), room);
  }

  override ready(readiness: number): boolean {
    if (!this.#usesRing || isList(this.buffers!)) return super.ready(readiness);
    if (ready.push(this) === 1) this.registration.reactor.afterEvents(Read.#receiveAll);
    return false;
  }

  /** The result of a receive in the ring. */
  complete(result: number): void {
    const target = this.buffers as Bytes;
    advance(target, -this.#reserved);
    this.#reserved = 0;
    if (result === NOT_SUBMITTED) {
      direct.push(this);
      return;
    }
    try {
      if (result < 0) {
        stream.retry(this.socket, false, result, READABLE);
        return;
      }
      const count = this.#received(result, remainingOf(target));
      advance(target, result);
      this.finish(count);
    } catch (error) {
      this.cancel(error);
    }
  }

  /** The poller still has the socket, and will say at no cost whether more has come. */
  protected isLikelyToWait(): boolean {
    return this.#drained && (this.registration.polledFor & READABLE) !== 0;
  }

  static #receiveAll(): void {
    const ring = ready.length >= SMALLEST_BATCH ? ready[0].registration.reactor.ring() : undefined;
    let queued = 0;
    for (const read of ready) {
      if (!read.isPending()) continue;
      if (!ring || !read.#enqueue(ring)) direct.push(read);
      else if (++queued % RING_ENTRIES === 0) ring.submit();
    }
    if (queued % RING_ENTRIES !== 0) ring!.submit();
    for (const read of direct) read.#receiveDirectly();
    ready.length = direct.length = 0;
  }

  #receiveDirectly(): void {
    super.ready(READABLE);
  }

  /** No user's code runs before the ring is submitted, so the kernel can fill the buffer itself. */
  #enqueue(ring: Ring): boolean {
    const target = this.buffers as Bytes;
    let bytes;
    try {
      bytes = bytesOf(target);
    } catch {
      // The direct call reports it.
      return false;
    }
    const start = positionOf(target);
    const length = Math.min(remainingOf(target), MAX_TRANSFER);
    if (length === 0 || !holds(bytes, start, length)) return false;
    ring.receive(this, this.socket.fd, addressOf(bytes) + start, length);
    this.#reserved = length;
    advance(target, length);
    return true;
  }

  #received(count: number, room: number): number {
    this.#drained = count > 0 && count < room;
    if (count > 0) return count;
    if (this.socket.streamError !== 0) throw systemError(this.socket.streamError, "read");
    return -1;
  }
}
