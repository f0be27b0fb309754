/**
 * `socket.channel`. The runtime's socket and the channel each own a descriptor of the same connection. The peer sees
 * the connection end only when both are closed, so closing either closes the other.
 */
import net, { type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { IllegalStateException } from "../../spi/exceptions/mod.ts";
import { AsynchronousChannelProvider } from "../../spi/asynchronous_channel_provider.ts";
import { checkInteger } from "../../spi/support/arguments.ts";
import { StandardSocketOptions } from "../net/standard_socket_options.ts";
import { beforeHandleCloses, duplicateDescriptor, socketInside } from "./internals.ts";
import { nativeSocketOf, selectableOf, type StreamChannel, trySetOption } from "./stream_channel.ts";

type Paired = Socket & { channel?: StreamChannel };

const channels = new WeakMap<Socket, StreamChannel | undefined>();
/** Channels that have a socket, and those among them that the program has seen. */
const paired = new WeakSet<StreamChannel>();
const shown = new WeakSet<StreamChannel>();

const FORWARDED = `channel localAddress localFamily localPort remoteAddress remoteFamily remotePort
  address ref unref setNoDelay setKeepAlive resetAndDestroy`.split(/\s+/);

const CHANNEL: PropertyDescriptor = {
  configurable: true,
  get(this: Socket) {
    return showChannel(this);
  },
};

/** For sockets that lack these methods, as Deno's do. */
const TYPE_OF_SERVICE = {
  setTypeOfService(this: Paired, value: number): Socket {
    checkInteger(value, "tos", 0, 255);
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
  if (!inner) return Object.defineProperty(socket, "channel", CHANNEL);
  if (!("channel" in inner)) return socket;
  // Around a plain stream, TLS knows nothing of the connection.
  for (const name of inner instanceof net.Socket ? ["channel"] : FORWARDED) {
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
  return channels.get(socket);
}

export function ensureUnpaired(channel: StreamChannel): void {
  if (paired.has(channel)) throw new IllegalStateException("the channel has a Node socket already");
}

/** Makes `channel` the socket's channel, in place of any other. */
export function pair(socket: Socket, channel: StreamChannel): void {
  if (!channels.has(socket)) {
    const destroy = socket._destroy;
    socket._destroy = (...parameters) => {
      channels.get(socket)?.close();
      Reflect.apply(destroy, socket, parameters);
    };
  }
  channels.set(socket, channel);
  paired.add(channel);
  if (socket.destroyed) return channel.close();
  nativeSocketOf(channel)?.addWatcher({
    // A failed attempt closes its channel too, so during a connect it is the connector that decides.
    unwatch: () => void (channels.get(socket) === channel && !socket.connecting && socket.destroy()),
  });
}

/** The socket's channel, which from now on stays open as long as the socket does. */
export function showChannel(socket: Socket): StreamChannel | undefined {
  if (!channels.get(socket) && (socket.destroyed || !socket.pending)) adopt(socket);
  const channel = channels.get(socket);
  if (channel) shown.add(channel);
  return channel;
}

/** Forgets the socket's channel unless the program has seen it, and says whether it did. */
export function releaseUnseen(socket: Socket): boolean {
  if (shown.has(channels.get(socket)!)) return false;
  channels.set(socket, undefined);
  return true;
}

/** Closes the channel with the socket's handle too, for the ways of closing that leave `destroy` out. */
export function closeWithHandle(socket: Socket, channel: StreamChannel): void {
  beforeHandleCloses(socket, () => channel.close());
}

function adopt(socket: Socket): void {
  const provider = AsynchronousChannelProvider.system();
  const fd = socket.destroyed ? undefined : duplicateDescriptor(socket);
  if (fd === undefined) {
    const closed = provider.openAsynchronousSocketChannel(null);
    closed.close();
    return pair(socket, closed);
  }
  const channel = provider.adoptAsynchronousSocketChannel(fd, null);
  pair(socket, channel);
  closeWithHandle(socket, channel);
}
