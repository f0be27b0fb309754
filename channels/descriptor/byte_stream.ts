import { E } from "../../ffi/abi/mod.ts";
import type { ByteCalls } from "../../ffi/io.ts";
import type { Bytes } from "../../spi/channel.ts";
import {
  AsynchronousCloseException,
  ClosedByInterruptException,
  SocketTimeoutException,
} from "../../spi/exceptions/mod.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { BufferList } from "../buffer/buffer_list.ts";
import {
  advance,
  bytesOf,
  checkBuffers,
  checkSource,
  checkTarget,
  positionOf,
  remainingOf,
} from "../buffer/remaining.ts";
import { type Descriptor, READABLE, WRITABLE } from "./descriptor.ts";

/** Makes the exception for a failed "read" or "write". */
export type Failure = (result: number, syscall: string, descriptor: Descriptor) => Error;

/**
 * Every overload of `read` and `write` on a non-blocking descriptor, for sockets, pipes and devices alike.
 * It holds no state, so one instance serves a whole class of channels. The channel checks its own state first.
 */
export class ByteStream {
  readonly #calls: ByteCalls;
  readonly #failure: Failure;

  constructor(calls: ByteCalls, failure: Failure = (result, syscall) => systemError(result, syscall)) {
    this.#calls = calls;
    this.#failure = failure;
  }

  read(
    descriptor: Descriptor,
    blocking: boolean,
    targets: Bytes | readonly Bytes[],
    offset?: number,
    length?: number,
  ): number {
    if (Array.isArray(targets) || offset !== undefined || length !== undefined) {
      return this.#scatter(descriptor, blocking, new BufferList(checkBuffers(targets, offset, length, checkTarget)));
    }
    const target = checkTarget(targets);
    const bytes = bytesOf(target);
    const room = remainingOf(target);
    if (blocking) checkInterrupt(descriptor);
    if (room === 0) return 0;
    let result;
    do result = this.#calls.read(descriptor.fd, bytes, positionOf(target), room); while (
      result < 0 && this.retry(descriptor, blocking, result, READABLE)
    );
    if (result <= 0) return result === 0 ? -1 : 0;
    advance(target, result);
    return result;
  }

  write(
    descriptor: Descriptor,
    blocking: boolean,
    sources: Bytes | readonly Bytes[],
    offset?: number,
    length?: number,
  ): number {
    if (Array.isArray(sources) || offset !== undefined || length !== undefined) {
      return this.#gather(descriptor, blocking, new BufferList(checkBuffers(sources, offset, length, checkSource)));
    }
    const source = checkSource(sources);
    const bytes = bytesOf(source);
    const start = positionOf(source);
    const total = remainingOf(source);
    if (blocking) checkInterrupt(descriptor);
    let written = 0;
    while (written < total) {
      const result = this.#calls.write(descriptor.fd, bytes, start + written, total - written);
      if (result >= 0) {
        advance(source, result);
        written += result;
        if (!blocking) break;
        descriptor.noteProgress();
      } else if (!this.#retryWrite(descriptor, blocking, result, written)) break;
    }
    return written;
  }

  #scatter(descriptor: Descriptor, blocking: boolean, targets: BufferList): number {
    if (blocking) checkInterrupt(descriptor);
    if (targets.remaining === 0) return 0;
    let result;
    do {
      const vector = targets.vector();
      result = vector.count === 0 ? -E.EFAULT : this.#calls.readVector(descriptor.fd, vector);
      vector.clear();
    } while (result < 0 && this.retry(descriptor, blocking, result, READABLE));
    if (result <= 0) return result === 0 ? -1 : 0;
    targets.advance(result);
    return result;
  }

  #gather(descriptor: Descriptor, blocking: boolean, sources: BufferList): number {
    if (blocking) checkInterrupt(descriptor);
    const total = sources.remaining;
    while (sources.remaining > 0) {
      const vector = sources.vector();
      const result = vector.count === 0 ? -E.EFAULT : this.#calls.writeVector(descriptor.fd, vector);
      vector.clear();
      if (result >= 0) {
        sources.advance(result);
        if (!blocking) break;
        descriptor.noteProgress();
      } else if (!this.#retryWrite(descriptor, blocking, result, total - sources.remaining)) break;
    }
    return total - sources.remaining;
  }

  #retryWrite(descriptor: Descriptor, blocking: boolean, result: number, written: number): boolean {
    try {
      return this.retry(descriptor, blocking, result, WRITABLE);
    } catch (error) {
      if (written > 0 && isAsynchronousClose(error)) return false;
      if (error instanceof SocketTimeoutException) error.bytesTransferred = written;
      throw error;
    }
  }

  /** After a failed call: waits if need be, and says whether to call again. Throws for a real error. */
  retry(descriptor: Descriptor, blocking: boolean, result: number, interest: number): boolean {
    if (result === -E.EINTR) return true;
    if (result === -E.EAGAIN) return blocking && descriptor.wait(interest);
    throw this.#failure(result, interest === READABLE ? "read" : "write", descriptor);
  }
}

/** As in Java, an operation that has moved bytes answers such a close with their count; an interrupt still throws. */
export function isAsynchronousClose(error: unknown): boolean {
  return error instanceof AsynchronousCloseException && !(error instanceof ClosedByInterruptException);
}

/** The start of every blocking operation. On an interrupted thread it closes the channel, even if it would not have had to wait. */
export function checkInterrupt(descriptor: Descriptor): void {
  descriptor.noteProgress();
  descriptor.begin();
  descriptor.end(false);
}
