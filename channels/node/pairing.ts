/**
 * `socket.channel`. The runtime's socket and the channel each own a descriptor of the same connection. The peer sees
 * the connection end only when both are closed, so closing either closes the other.
 */
import net, { type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { duplicate } from "../../ffi/descriptor.ts";
import { IllegalStateException } from "../../spi/exceptions/mod.ts";
import { AsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { StandardSocketOptions } from "../net/standard_socket_options.ts";
import { codedError, invalidType } from "./errors.ts";
import { beforeHandleCloses, duplicateDescriptor, socketInside } from "./internals.ts";
import { nativeSocketOf, selectableOf, type StreamChannel, trySetOption } from "./stream_channel.ts";

export type Paired = Socket & { channel?: StreamChannel; setTypeOfService(value: number): Socket };

interface Pairing {
  channel?: StreamChannel;
  /** Whether the program has been given the channel. */
  seen?: boolean;
  /** Whether the socket's handle has a descriptor of the same connection. */
  shared?: boolean;
  /** Whether one of the two has begun to close, so that the other must not close it again. */
  ending?: boolean;
}

const pairings = new WeakMap<Socket, Pairing>();
/** The socket inside each TLS socket. */
const inners = new WeakMap<Socket, Paired>();
const paired = new WeakSet<StreamChannel>();

/** What a TLS socket or an HTTP/2 session does not know when it is put around a plain stream. */
const FORWARDED = `localAddress localFamily localPort remoteAddress remoteFamily remotePort
  address ref unref setNoDelay setKeepAlive resetAndDestroy`.split(/\s+/);

/** One getter for all. With a getter of its own, each socket would have a shape of its own, and slow the runtime down. */
const CHANNEL: PropertyDescriptor = {
  configurable: true,
  get(this: Socket) {
    const inner = inners.get(this);
    return inner ? inner.channel : showChannel(this);
  },
};

/** For sockets that lack these methods, as Deno's do. */
const TYPE_OF_SERVICE = {
  setTypeOfService(this: Paired, value: number): Socket {
    if (typeof value !== "number" || Number.isNaN(value)) throw invalidType("tos", "a number", value);
    if (value !== (value & 0xff)) {
      throw codedError("ERR_OUT_OF_RANGE", `tos must be from 0 to 255, not ${value}`, RangeError);
    }
    const { channel } = this;
    if (channel) trySetOption(channel, StandardSocketOptions.IP_TOS, value);
    else this.once("connect", () => TYPE_OF_SERVICE.setTypeOfService.call(this, value));
    return this;
  },
  getTypeOfService(this: Paired): number {
    const { channel } = this;
    const usable = channel?.isOpen() && nativeSocketOf(channel)?.inet;
    return usable ? selectableOf(channel!)!.getOption(StandardSocketOptions.IP_TOS) : 0;
  },
};

/** Gives the socket its `channel` property, which costs nothing more until it is read. TLS shares that of `inner`. */
export function exposeChannel(socket: Socket, inner: Duplex | undefined = socketInside(socket)): Socket {
  if (!("setTypeOfService" in socket)) Object.assign(socket, TYPE_OF_SERVICE);
  if (inner && !("channel" in inner)) return socket;
  if (inner) inners.set(socket, inner as Paired);
  Object.defineProperty(socket, "channel", CHANNEL);
  if (!inner || inner instanceof net.Socket) return socket;
  for (const name of FORWARDED) {
    const get = (): unknown => {
      const member = Reflect.get(inner, name);
      return typeof member === "function" ? member.bind(inner) : member;
    };
    Object.defineProperty(socket, name, { get, configurable: true });
  }
  return socket;
}

/** The channel that the socket has now. It makes none. */
export function pairedChannel(socket: Socket): StreamChannel | undefined {
  return pairings.get(socket)?.channel;
}

export function ensureUnpaired(channel: StreamChannel): void {
  if (paired.has(channel)) throw new IllegalStateException("the channel has a Node socket already");
}

/** Makes `channel` the socket's channel, in place of any other. */
export function pair(socket: Socket, channel: StreamChannel, seen = false): void {
  if (!pairings.has(socket)) {
    const destroy = socket._destroy;
    socket._destroy = (...parameters) => {
      closeChannel(pairings.get(socket)!);
      Reflect.apply(destroy, socket, parameters);
    };
  }
  const pairing: Pairing = { channel, seen };
  pairings.set(socket, pairing);
  paired.add(channel);
  if (socket.destroyed) return channel.close();
  nativeSocketOf(channel)?.addWatcher({
    unwatch() {
      // A failed attempt closes its channel too, so during a connect it is the connector that decides.
      if (pairing.ending || (socket.connecting && !pairing.shared)) return;
      pairing.ending = true;
      socket.destroy();
    },
  });
}

/** A descriptor for the socket's handle, or -errno: a duplicate if the program holds the channel, else its own. */
export function descriptorFor(socket: Socket): number {
  const pairing = pairings.get(socket)!;
  const channel = pairing.channel!;
  if (pairing.seen) {
    closeWithHandle(socket, pairing);
    return duplicate(channel.fd());
  }
  pairing.ending = true;
  pairing.channel = undefined;
  return channel.detach();
}

function closeWithHandle(socket: Socket, pairing: Pairing): void {
  pairing.shared = true;
  beforeHandleCloses(socket, () => closeChannel(pairing));
}

function closeChannel(pairing: Pairing): void {
  if (pairing.ending) return;
  pairing.ending = true;
  pairing.channel?.close();
}

function showChannel(socket: Socket): StreamChannel | undefined {
  if (!pairedChannel(socket)) adopt(socket);
  const pairing = pairings.get(socket);
  if (pairing) pairing.seen = true;
  return pairing?.channel;
}

/** A socket that has closed gets a closed channel, and one that has yet to connect gets none. */
function adopt(socket: Socket): void {
  const fd = socket.destroyed ? undefined : duplicateDescriptor(socket);
  if (fd !== undefined) {
    pair(socket, AsynchronousSocketChannel.adopt(fd));
    closeWithHandle(socket, pairings.get(socket)!);
  } else if (socket.destroyed || !socket.pending) {
    const closed = AsynchronousChannelProvider.system().openAsynchronousSocketChannel(null);
    closed.close();
    pair(socket, closed);
  }
}
