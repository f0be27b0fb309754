/** The same operations on asynchronous and selectable socket channels, of any provider. */
import { IllegalArgumentException, IOException } from "../../spi/exceptions/mod.ts";
import { OP_CONNECT } from "../../spi/selection_key.ts";
import { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { nativeChannelOf } from "../async/group_member.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import { NativeSocket } from "../net/native_socket.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { SocketChannel } from "../socket/socket_channel.ts";

export type StreamChannel = AsynchronousSocketChannel | SocketChannel;

export function isStreamChannel(value: unknown): value is StreamChannel {
  return value instanceof AsynchronousSocketChannel || value instanceof SocketChannel;
}

/** The selectable channel that is, or lies beneath, this one. Another provider's asynchronous channel has none. */
export function selectableOf(channel: StreamChannel): SocketChannel | undefined {
  return channel instanceof SocketChannel ? channel : nativeChannelOf(channel) as SocketChannel | undefined;
}

/** The descriptor of a socket or server channel, if it is one of the library's own. */
export function nativeSocketOf(channel: object): NativeSocket | undefined {
  const descriptor = descriptorOf(nativeChannelOf(channel) ?? channel);
  return descriptor instanceof NativeSocket ? descriptor : undefined;
}

/** Whether node:net knows the channel's kind of socket, and may use it without blocking. */
export function canHandOver(channel: object): boolean {
  const socket = nativeSocketOf(channel);
  return socket !== undefined && (socket.inet || socket.unix) && !socket.mayBlock;
}

export function isConnected(channel: StreamChannel): boolean {
  return selectableOf(channel)?.isConnected() ?? channel.getRemoteAddress() !== null;
}

export async function connectChannel(channel: StreamChannel, address: SocketAddress): Promise<void> {
  if (channel instanceof AsynchronousSocketChannel) await channel.connect(address);
  else if (!channel.connect(address)) await whenConnected(channel);
}

export async function whenConnected(channel: SocketChannel): Promise<void> {
  do await channel.whenReady(OP_CONNECT); while (!channel.finishConnect());
}

/** Like Node, it ignores an option that the socket lacks, and a refusal: macOS refuses any once the peer has reset. */
export function trySetOption<Value>(channel: StreamChannel, option: SocketOption<Value>, value: Value): void {
  const target = selectableOf(channel) ?? channel;
  try {
    if (target.supportedOptions().has(option)) target.setOption(option, value);
  } catch (error) {
    if (!(error instanceof IOException || error instanceof IllegalArgumentException)) throw error;
  }
}
