/** The reads and writes of an asynchronous socket. */
import { MAX_TRANSFER } from "../../ffi/io.ts";
import { addressOf, holds } from "../../ffi/memory.ts";
import { receiveAt, sendAt, sendResult, socketCalls } from "../../ffi/net/stream.ts";
import { NOT_SUBMITTED, type Ring, RING_ENTRIES, type RingRequest } from "../../ffi/ring/ring.ts";
import { isBytes } from "../../spi/support/arguments.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { memoryOf } from "../buffer/byte_buffer.ts";
import type { ByteMemory } from "../buffer/byte_memory.ts";
import { type Buffers, remainingIn } from "../buffer/remaining.ts";
import { ByteStream } from "../descriptor/byte_stream.ts";
import { type Descriptor, READABLE, WRITABLE } from "../descriptor/descriptor.ts";
import { Completion } from "../loop/completion.ts";
import { Operation } from "../loop/operation.ts";
import type { Registration } from "../loop/registration.ts";

/** A plain IOException, as Java's asynchronous channels fail with. */
function failure(result: number, syscall: string, socket: Descriptor): Error {
  socket.noteFailure(result);
  return systemError(result, syscall);
}

const stream = new ByteStream(socketCalls, failure);

export abstract class Transfer extends Operation<number> {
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

  /** `begin` with no handler, signal or timeout. What ends at once then allocates nothing but its promise. */
  beginPlainly(buffers: Buffers): Promise<number> {
    let count;
    try {
      count = this.isLikelyToWait() ? undefined : this.transfer(buffers);
    } catch (error) {
      const completion = new Completion<number>();
      completion.fail(error);
      return completion.returned!;
    }
    if (count !== undefined && this.registration.fitsInTurn()) return Promise.resolve(count);
    const completion = new Completion<number>();
    if (count === undefined) {
      this.buffers = buffers;
      this.wait(completion);
    } else {
      completion.complete(count, false);
    }
    return completion.returned!;
  }

  protected isLikelyToWait(): boolean {
    return false;
  }

  protected attempt(): number | undefined {
    return this.transfer(this.buffers!);
  }

  protected override reset(): void {
    this.buffers = undefined;
  }
}

/** A write is always a direct call, so that what fits the socket is on its way however the thread then ends. */
export class Write extends Transfer {
  constructor(registration: Registration, socket: Descriptor) {
    super(registration, WRITABLE, socket);
  }

  transfer(sources: Buffers): number | undefined {
    const { socket } = this;
    const result = memoryOf(sources)?.drain(sendAt, socket.fd) ?? null;
    if (result !== null && result > 0) return result;
    if (result !== null && !stream.retry(socket, false, sendResult(result), WRITABLE)) return undefined;
    const count = stream.write(socket, false, sources);
    // A buffer that its owner has used up meanwhile would never stop being ready.
    return count === 0 && remainingIn(sources) > 0 ? undefined : count;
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
  /** What the ring is filling. A buffer's position is past it meanwhile, so that no other read takes the same room. */
  #room = 0;
  #memory: ByteMemory | null = null;

  constructor(registration: Registration, socket: Descriptor, usesRing: boolean) {
    super(registration, READABLE, socket);
    this.#usesRing = usesRing;
  }

  transfer(targets: Buffers): number | undefined {
    const { socket } = this;
    const memory = memoryOf(targets);
    const result = memory?.fill(receiveAt, socket.fd) ?? null;
    if (result !== null && result >= 0) return this.#received(result, memory!.position < memory!.limit);
    if (result !== null && !stream.retry(socket, false, result, READABLE)) return undefined;
    const room = remainingIn(targets);
    const count = stream.read(socket, false, targets);
    if (count === 0) return room === 0 ? 0 : undefined;
    return this.#received(Math.max(count, 0), count < room);
  }

  override ready(readiness: number): boolean {
    const { reactor } = this.registration;
    if (!this.#usesRing || reactor.eventCount < SMALLEST_BATCH) return super.ready(readiness);
    if (ready.push(this) === 1) reactor.afterEvents(Read.#receiveAll);
    return false;
  }

  /** The result of a receive in the ring. */
  complete(result: number): void {
    if (this.#memory) this.#memory.position -= this.#room - Math.max(result, 0);
    this.#memory = null;
    try {
      if (result >= 0) this.finish(this.#received(result, result < this.#room));
      else if (result === NOT_SUBMITTED) direct.push(this);
      else stream.retry(this.socket, false, result, READABLE);
    } catch (error) {
      this.cancel(error);
    }
  }

  /** The poller still has the socket, and will say at no cost whether more has come. */
  protected override isLikelyToWait(): boolean {
    return this.#drained && (this.registration.polledFor & READABLE) !== 0;
  }

  static #receiveAll(): void {
    const ring = ready[0].registration.reactor.ring();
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

  /**
   * No user's code runs before the ring is submitted, so the kernel can fill the buffer itself. Returns false for one
   * that needs the direct call's checks.
   */
  #enqueue(ring: Ring): boolean {
    const target = this.buffers!;
    const memory = memoryOf(target);
    let address = 0;
    if (memory) {
      this.#room = memory.limit - memory.position;
      address = memory.address();
    } else if (isBytes(target)) {
      this.#room = Math.min(target.length, MAX_TRANSFER);
      if (this.#room > 0 && holds(target, 0, this.#room)) address = addressOf(target);
    }
    if (address === 0) return false;
    ring.receive(this, this.socket.fd, address, this.#room);
    if (memory) memory.position = memory.limit;
    this.#memory = memory;
    return true;
  }

  #received(count: number, leftRoom: boolean): number {
    this.#drained = count > 0 && leftRoom;
    if (count > 0) return count;
    if (this.socket.streamError !== 0) throw systemError(this.socket.streamError, "read");
    return -1;
  }
}
