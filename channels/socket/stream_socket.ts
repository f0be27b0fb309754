import { E } from "../../ffi/abi/mod.ts";
import { readableBytes } from "../../ffi/descriptor.ts";
import { skipLinger } from "../../ffi/net/linger.ts";
import { restoreName, type SavedName } from "../../ffi/net/socket.ts";
import { IOException } from "../../spi/exceptions/mod.ts";
import { checked, systemError } from "../../spi/support/system_error.ts";
import { addressOfName, NativeSocket } from "../net/native_socket.ts";
import type { SocketAddress } from "../net/socket_address.ts";

/** The names of the native channels' methods with a deadline, which are for the adaptors' timeouts and not for users. */
export const acceptUntil: unique symbol = Symbol("acceptUntil");
export const connectUntil: unique symbol = Symbol("connectUntil");
export const readUntil: unique symbol = Symbol("readUntil");

/** A connected socket's descriptor, and what it remembers of the stream. */
export class StreamSocket extends NativeSocket {
  /** Still in the kernel's form after `accept`, because few servers ask. */
  #remote: SocketAddress | SavedName | null = null;
  inputShut = false;
  outputShut = false;

  /** Whether a read has met a reset. As in Java, only then do later reads that are not awaited fail too. */
  get wasReset(): boolean {
    return this.breakage?.syscall === "read" && this.breakage.result === -E.ECONNRESET;
  }

  get remote(): SocketAddress | null {
    if (Array.isArray(this.#remote)) this.#remote = addressOfName(restoreName(this.#remote, this.domain));
    return this.#remote;
  }

  set remote(address: SocketAddress | SavedName | null) {
    this.#remote = address;
  }

  override noteRead(count: number, room: number): void {
    this.drained = count > 0 && count < room;
  }

  /** These too end a connection, though for a datagram socket or a device they pass. */
  protected override breaksStream(result: number): boolean {
    return result === -E.ECONNABORTED || result === -E.EHOSTUNREACH || result === -E.ENETUNREACH ||
      super.breaksStream(result);
  }

  /** Before a close that must not hold the thread. */
  skipLinger(): void {
    if (this.mayLinger && this.fd >= 0) skipLinger(this.fd);
  }

  available(): number {
    return this.inputShut ? 0 : checked(readableBytes(this.get()), "ioctl");
  }
}

export function streamFailure(result: number, syscall: string, socket: StreamSocket): Error {
  socket.noteFailure(result, syscall);
  const reset = syscall === "read" && result === -E.ECONNRESET;
  return systemError(result, syscall, socket.remote, reset ? socket.resetException : IOException);
}
