/**
 * What moves the bytes of asynchronous sockets. The channels above check arguments and state, and keep the
 * timeouts and signals; an engine only starts operations and reports how they end.
 */
import type { Bytes } from "../../spi/channel.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import type { ServerSocketChannel } from "../socket/server_socket_channel.ts";
import type { SocketChannel } from "../socket/socket_channel.ts";
import type { Outcome } from "../loop/completion.ts";
import type { Buffers } from "../buffer/remaining.ts";

/** A socket has one operation at most in each direction: accept and read are input, connect and write output. */
export type Direction = "input" | "output";

/**
 * One socket's operations. None throws: each reports to its `outcome` exactly once, possibly before it returns.
 * A pending operation keeps the process alive, and nothing else does.
 */
export interface EngineSocket {
  accept(outcome: Outcome<SocketChannel>): void;
  /** Leaves the native channel connected. */
  connect(address: SocketAddress, outcome: Outcome<void>): void;
  /** There is room in `targets`. Advances them, and gives a positive count or -1. */
  read(targets: Buffers, outcome: Outcome<number>): void;
  /** There are bytes in `sources`. Advances them, and gives a positive count. */
  write(sources: Buffers, outcome: Outcome<number>): void;
  /** Moves bytes that came for a read whose buffer could not take them, and gives the count. */
  takeHeld?(target: Bytes): number;
  /** Ends a pending operation: with `reason` if it has had no effect, and otherwise with its result. */
  cancel(direction: Direction, reason: unknown): void;
  /** Hands a write that is held back for a batch to the kernel, before something that must come after it. */
  flush?(): void;
  /** Lets go of the descriptor, which is closed or detached next. Pending operations have been cancelled. */
  close(): void;
}

export interface Engine {
  /** Takes on a native, non-blocking channel, whose descriptor `descriptorOf` gives. Throws if it cannot. */
  attach(channel: SocketChannel | ServerSocketChannel): EngineSocket;
  /** Fills or writes all of `bytes` at most, for a count or -errno. Undefined if other threads must do it. */
  transferFile?(reading: boolean, fd: number, bytes: Uint8Array, position: number): Promise<number> | undefined;
}
