/**
 * The engine on io_uring. Reads and small writes are the ring's own operations, submitted in batches. Accepts,
 * connects and large writes are non-blocking calls, repeated when a poll in the ring says so.
 */
import { E } from "../../ffi/abi/mod.ts";
import { allocatePages, freePages, Ring } from "../../ffi/io_uring.ts";
import type { Bytes } from "../../spi/channel.ts";
import { AsynchronousCloseException, IllegalStateException } from "../../spi/exceptions.ts";
import { systemError } from "../../spi/system_error.ts";
import { advance, bytesOf, positionOf, remainingOf } from "../buffer/window.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import { type Descriptor, descriptorOf, READABLE, WRITABLE } from "../select/descriptor.ts";
import type { ServerSocketChannel } from "../socket/server_socket_channel.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";
import type { Outcome } from "./completion.ts";
import type { Direction, Engine, Port } from "./engine.ts";
import { LARGEST_BATCHED_WRITE, RingReactor, type Waiter } from "./ring_reactor.ts";
import { SelectorEngine } from "./selector_engine.ts";
import { hasRemaining, socketBytes } from "./transfer.ts";

/** Uses a selector for as long as no ring is to be had. */
export class RingEngine implements Engine {
  readonly #fallback = new SelectorEngine();
  #reactor: RingReactor | undefined;

  attach(channel: SocketChannel | ServerSocketChannel): Port {
    const reactor = this.#open();
    return reactor ? new RingPort(reactor, channel) : this.#fallback.attach(channel);
  }

  /** The reactor, or undefined where the kernel or a sandbox refuses. */
  #open(): RingReactor | undefined {
    if (this.#reactor?.isOpen) return this.#reactor;
    const ring = Ring.open();
    return this.#reactor = typeof ring === "number" ? undefined : new RingReactor(ring);
  }

  transferFile(reading: boolean, fd: number, bytes: Uint8Array, position: number): Promise<number> | undefined {
    const reactor = this.#open();
    const pages = reactor && allocatePages(bytes.length);
    if (!reactor || typeof pages !== "object") return undefined;
    if (!reading) pages.bytes.set(bytes);
    reactor.retain();
    return new Promise((resolve, reject) => {
      const onCompletion = (result: number) => {
        if (reading && result > 0) bytes.set(pages.bytes.subarray(0, result));
        freePages(pages);
        reactor.release();
        resolve(result);
      };
      reactor.ring.transferFile(reactor.enlist({ onCompletion, onFailure: reject }), reading, fd, pages, position);
    });
  }
}

const WOULD_BLOCK = Symbol();

/** The operation in one direction of a socket. */
class Operation implements Waiter {
  readonly #reactor: RingReactor;
  readonly #descriptor: Descriptor;
  readonly #interest: number;
  #id = 0;
  #outcome: Outcome<unknown> | undefined;
  /** The buffer of a receive or send, or else the call to repeat. */
  #buffer: Bytes | undefined;
  #call: (() => unknown) | undefined;
  #cancelled: { reason: unknown } | undefined;
  #drained = false;
  /** Bytes that arrived for a buffer that could no longer take them. The next read gets them. */
  #held: Uint8Array | undefined;

  constructor(reactor: RingReactor, descriptor: Descriptor, interest: number) {
    this.#reactor = reactor;
    this.#descriptor = descriptor;
    this.#interest = interest;
  }

  transfer(buffer: Bytes, outcome: Outcome<unknown>): void {
    this.#outcome = outcome;
    this.#buffer = buffer;
    this.#guarded(0, undefined, 0);
  }

  repeat(call: () => unknown, outcome: Outcome<unknown>): void {
    this.#outcome = outcome;
    this.#call = call;
    this.#guarded(0, undefined, 0);
  }

  /** Moves held bytes into the first of `targets` that has room. Returns the count. */
  takeHeld(targets: Bytes | readonly Bytes[]): number {
    const held = this.#held;
    const target = held && [targets].flat().find(hasRemaining);
    if (!held || !target) return 0;
    const count = Math.min(held.length, remainingOf(target));
    bytesOf(target).set(held.subarray(0, count), positionOf(target));
    advance(target, count);
    this.#held = count < held.length ? held.subarray(count) : undefined;
    return count;
  }

  cancel(reason: unknown): void {
    if (this.#id === 0 || this.#cancelled) return;
    this.#cancelled = { reason };
    this.#reactor.cancel(this.#id, () => this.#id !== 0);
  }

  onCompletion(result: number, data: Uint8Array, offset: number): void {
    this.#id = 0;
    this.#guarded(result, data, offset);
  }

  onFailure(error: unknown): void {
    try {
      this.cancel(error);
    } catch {
      // The ring itself is broken, so no completion will come.
      this.#id = 0;
      this.#take()?.fail(error);
    }
  }

  /** Without `data` it starts the operation; with it, it takes in a completion. */
  #guarded(result: number, data: Uint8Array | undefined, offset: number): void {
    if (!this.#outcome) return;
    try {
      // ENOBUFS: every receive buffer was taken, and has been given back since.
      const again = !data || this.#call || result === -E.ECANCELED || result === -E.ENOBUFS || result === -E.EAGAIN;
      if (!again) this.#finish(result, data, offset);
      else if (this.#cancelled) throw this.#cancelled.reason;
      else this.#start();
    } catch (error) {
      this.#take()!.fail(error);
    }
  }

  #start(): void {
    const reactor = this.#reactor, { fd } = this.#descriptor, buffer = this.#buffer;
    if (!buffer) {
      const result = this.#call!();
      if (result !== WOULD_BLOCK) return this.#take()!.complete(result);
      return reactor.ring.poll(this.#id = reactor.enlist(this), fd, this.#interest);
    }
    const bytes = bytesOf(buffer), length = remainingOf(buffer);
    if (length === 0) this.#take()!.complete(0);
    else if (this.#interest === READABLE) {
      reactor.ring.receive(this.#id = reactor.enlist(this), fd, length, this.#drained);
    } else if (length <= LARGEST_BATCHED_WRITE && reactor.canStage()) {
      this.#id = reactor.enlist(this);
      reactor.ring.send(this.#id, fd, reactor.stage(this.#id, bytes, positionOf(buffer), length), length);
    } else {
      this.#buffer = undefined;
      this.#call = directly(this.#descriptor, false, buffer);
      this.#start();
    }
  }

  #finish(result: number, data: Uint8Array, offset: number): void {
    const buffer = this.#buffer!, reading = this.#interest === READABLE;
    // The end of the stream stays there to be read, so a close that races it wins.
    if (result === 0 && this.#cancelled?.reason instanceof AsynchronousCloseException) throw this.#cancelled.reason;
    if (result < 0) throw systemError(result, reading ? "read" : "write");
    this.#drained = result < remainingOf(buffer);
    try {
      const bytes = bytesOf(buffer);
      if (result > remainingOf(buffer)) throw new IllegalStateException("the buffer was changed during the operation");
      if (reading) bytes.set(data.subarray(offset, offset + result), positionOf(buffer));
    } catch (error) {
      if (reading && result > 0) this.#held = data.slice(offset, offset + result);
      throw error;
    }
    advance(buffer, result);
    this.#take()!.complete(reading && result === 0 ? -1 : result);
  }

  #take(): Outcome<unknown> | undefined {
    const outcome = this.#outcome;
    this.#outcome =
      this.#buffer =
      this.#call =
      this.#cancelled =
        undefined;
    return outcome;
  }
}

function directly(descriptor: Descriptor, reading: boolean, buffers: Bytes | readonly Bytes[]): () => unknown {
  return () => {
    const count = reading
      ? socketBytes.read(descriptor, false, buffers)
      : socketBytes.write(descriptor, false, buffers);
    return count !== 0 || !hasRemaining(buffers) ? count : WOULD_BLOCK;
  };
}

class RingPort implements Port {
  readonly #reactor: RingReactor;
  readonly #channel: SocketChannel | ServerSocketChannel;
  readonly #descriptor: Descriptor;
  readonly #input: Operation;
  readonly #output: Operation;

  constructor(reactor: RingReactor, channel: SocketChannel | ServerSocketChannel) {
    this.#reactor = reactor;
    this.#channel = channel;
    this.#descriptor = descriptorOf(channel)!;
    this.#input = new Operation(reactor, this.#descriptor, READABLE);
    this.#output = new Operation(reactor, this.#descriptor, WRITABLE);
    reactor.retain();
  }

  accept(outcome: Outcome<SocketChannel>): void {
    this.#input.repeat(() => (this.#channel as ServerSocketChannel).accept() ?? WOULD_BLOCK, outcome);
  }

  connect(address: SocketAddress, outcome: Outcome<void>): void {
    const socket = this.#channel as SocketChannel;
    const call = () =>
      (!socket.isConnectionPending() && socket.connect(address)) || socket.finishConnect() ? undefined : WOULD_BLOCK;
    this.#output.repeat(call, outcome);
  }

  read(targets: Bytes | readonly Bytes[], outcome: Outcome<number>): void {
    const held = this.#input.takeHeld(targets);
    if (held > 0) outcome.complete(held);
    else if (Array.isArray(targets)) this.#input.repeat(directly(this.#descriptor, true, targets), outcome);
    else this.#input.transfer(targets as Bytes, outcome);
  }

  /** A lone write goes out at once, as in Java: there is nothing to share a call with. */
  write(sources: Bytes | readonly Bytes[], outcome: Outcome<number>): void {
    if (this.#reactor.isBusy && !Array.isArray(sources)) this.#output.transfer(sources as Bytes, outcome);
    else this.#output.repeat(directly(this.#descriptor, false, sources), outcome);
  }

  cancel(direction: Direction, reason: unknown): void {
    (direction === "input" ? this.#input : this.#output).cancel(reason);
  }

  flush(): void {
    this.#reactor.ring.flush();
  }

  close(): void {
    this.#reactor.release();
  }
}
