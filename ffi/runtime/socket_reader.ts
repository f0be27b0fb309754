/** A socket that the runtime reads in its own event loop. On Deno this needs no permission. */
import { host } from "../abi/host.ts";
import { builtinModule } from "./process.ts";

export interface SocketReader {
  ref(): void;
  unref(): void;
  /** Closes the descriptor at once. */
  destroy(): void;
}

interface BunSocket {
  ref(): void;
  unref(): void;
  terminate(): void;
}

interface NodeNet {
  Socket: new (options: object) => SocketReader & {
    on(event: string, listener: () => void): void;
  };
}

declare const Bun: { connect(options: object): Promise<BunSocket> };

function readOnBun(fd: number, onData: () => void): SocketReader | undefined {
  let opened: BunSocket | undefined;
  const open = (socket: BunSocket) => opened = socket;
  Bun.connect({ fd, socket: { open, data: onData } }).catch(() => {});
  const socket = opened;
  return socket && { ref: () => socket.ref(), unref: () => socket.unref(), destroy: () => socket.terminate() };
}

function readOnNodeNet(fd: number, onData: () => void): SocketReader | undefined {
  const { Socket } = builtinModule<NodeNet>("node:net")!;
  // `onread` spares each byte the way through a stream.
  const onread = { buffer: new Uint8Array(16), callback: onData };
  const socket = new Socket({ fd, readable: true, writable: false, onread });
  socket.on("error", () => {});
  return socket;
}

/**
 * Hands `fd` to the runtime, which calls `onData` for whatever arrives. Undefined, with the descriptor still the
 * caller's, where the runtime cannot take one.
 */
export function readInEventLoop(fd: number, onData: () => void): SocketReader | undefined {
  try {
    return host.runtime === "bun" ? readOnBun(fd, onData) : readOnNodeNet(fd, onData);
  } catch {
    return undefined;
  }
}
