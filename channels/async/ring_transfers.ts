/** Reading and writing through the ring. Bytes are copied, so the kernel never holds a user's buffer. */
import { E } from "../../ffi/abi/mod.ts";
import { copyBytes } from "../../ffi/memory.ts";
import { WRITABLE } from "../../ffi/poller/types.ts";
import { IllegalStateException } from "../../spi/exceptions/mod.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { BufferList } from "../buffer/buffer_list.ts";
import type { Bytes } from "../../spi/channel.ts";
import { advance, bytesOf, positionOf, remainingOf } from "../buffer/remaining.ts";
import { socketBytes } from "./transfer.ts";
import { type Buffers, isList, remainingIn } from "../buffer/remaining.ts";
import { Operation } from "./ring_operation.ts";
import { LARGEST_BATCHED_WRITE } from "./ring_reactor.ts";

const changed = () => new IllegalStateException("the buffer was changed during the operation");

/** Puts as many of `length` bytes as fit, and returns the count. */
function fill(targets: Buffers, data: Uint8Array, offset: number, length: number): number {
  if (isList(targets)) return targets.reduce((done, next) => done + fill(next, data, offset + done, length - done), 0);
  const count = Math.min(length, remainingOf(targets));
  copyBytes(bytesOf(targets), positionOf(targets), data, offset, count);
  advance(targets, count);
  return count;
}

export class Receive extends Operation<Buffers, number> {
  /** Whether the last read emptied the socket. */
  #drained = false;
  /** Bytes that arrived for a buffer that could no longer take them. The next read gets them. */
  #held: Uint8Array | undefined;

  /** Moves held bytes into `targets`, and returns the count. */
  takeHeld(targets: Buffers): number {
    const held = this.#held;
    if (!held) return 0;
    const count = fill(targets, held, 0, held.length);
    this.#held = count < held.length ? held.subarray(count) : undefined;
    return count;
  }

  protected submit(targets: Buffers): void {
    const room = remainingIn(targets);
    if (room === 0 || this.#held) this.complete(this.takeHeld(targets));
    else this.reactor.ring.receive(this.enlist(), this.socket.fd, room, this.#drained);
  }

  protected override finish(targets: Buffers, result: number, data: Uint8Array, offset: number): boolean {
    // Every receive buffer was taken, and has been given back since.
    if (result === -E.ENOBUFS) return false;
    if (result < 0) throw systemError(result, "read");
    if (result === 0) return this.complete(-1);
    let count = 0;
    try {
      const room = remainingIn(targets);
      if (result > room) throw changed();
      this.#drained = result < room;
      count = fill(targets, data, offset, result);
    } finally {
      if (count < result) this.#held = data.slice(offset + count, offset + result);
    }
    return this.complete(count);
  }
}

export class Send extends Operation<Buffers, number> {
  protected submit(sources: Buffers): void {
    const { reactor, socket } = this;
    const length = remainingIn(sources);
    // A lone write goes out at once, as in Java: there is nothing to share a call with.
    if (!reactor.isBusy || length === 0 || length > LARGEST_BATCHED_WRITE || !reactor.canStage()) {
      const count = socketBytes.write(socket, false, sources);
      if (count > 0 || length === 0) this.complete(count);
      else this.poll(WRITABLE);
      return;
    }
    const id = this.enlist();
    if (isList(sources)) sources.reduce((done, next) => done + this.#stage(id, done, next), 0);
    else this.#stage(id, 0, sources);
    reactor.ring.send(id, socket.fd, reactor.stagedAt(id), length);
  }

  protected override finish(sources: Buffers, result: number): boolean {
    if (result < 0) throw systemError(result, "write");
    if (result > remainingIn(sources)) throw changed();
    if (isList(sources)) new BufferList(sources).advance(result);
    else advance(sources, result);
    return this.complete(result);
  }

  #stage(id: number, at: number, source: Bytes): number {
    const length = remainingOf(source);
    this.reactor.stage(id, at, bytesOf(source), positionOf(source), length);
    return length;
  }
}
