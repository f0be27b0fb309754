/** The descriptors of the Unix sockets that Java has no way to open. */
import { abi, C } from "../../ffi/abi/mod.ts";
import { close } from "../../ffi/descriptor.ts";
import { openSocketPair } from "../../ffi/net/socket.ts";
import { wrongArgument } from "../../spi/support/arguments.ts";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import type { SelectableChannel } from "../../spi/selectable_channel.ts";
import { socketError } from "../../spi/support/system_error.ts";
import { createSocket } from "../net/native_socket.ts";
import { StandardProtocolFamily } from "../net/protocol_family.ts";

function socketType(type: string): number {
  if (type === "stream") return C.SOCK_STREAM;
  if (type !== "seqpacket") throw wrongArgument(type, "type", '"stream" or "seqpacket"');
  if (abi.os !== "linux") throw new UnsupportedOperationException("seqpacket sockets need Linux");
  return C.SOCK_SEQPACKET;
}

/** Blocking channels for all of the descriptors; or, on failure, for none, and all are closed. */
function adoptAll<Channel extends SelectableChannel>(fds: number[], adopt: (fd: number) => Channel): Channel[] {
  const channels: Channel[] = [];
  try {
    for (const fd of fds) channels.push(adopt(fd));
  } catch (error) {
    fds.slice(channels.length).forEach(close);
    for (const channel of channels) channel.close();
    throw error;
  }
  return channels.map((channel) => channel.configureBlocking(true));
}

export function openPair<Channel extends SelectableChannel>(
  type: string,
  adopt: (fd: number) => Channel,
): [Channel, Channel] {
  const ends = openSocketPair(socketType(type));
  if (typeof ends === "number") throw socketError(ends, "socketpair");
  return adoptAll(ends, adopt) as [Channel, Channel];
}

export function openSeqpacket<Channel extends SelectableChannel>(adopt: (fd: number) => Channel): Channel {
  return adoptAll([createSocket(StandardProtocolFamily.UNIX, socketType("seqpacket")).fd], adopt)[0];
}
