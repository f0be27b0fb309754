/** What a batch with `messages` adds: all that is known of each datagram, and the address to answer it from. */
import { settleDescriptors } from "../../ffi/net/message.ts";
import { ExtendedSocketOptions } from "../net/extended_socket_options.ts";
import type { InetAddress } from "../net/inet_address.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import type { BatchContents } from "./batch_contents.ts";
import type { DatagramDescriptor } from "./datagram_descriptor.ts";
import { decodeMessage, prepareFrames } from "./message_receiving.ts";

/** Without IP_PKTINFO there would be no destination, and an echo would silently come from the wrong address. */
export function prepareMessages(socket: DatagramDescriptor): void {
  if (!socket.inet) return prepareFrames(socket);
  if (socket.askedForDetails) return;
  ExtendedSocketOptions.IP_PKTINFO.set(socket, true);
  socket.askedForDetails = true;
}

/** Describes the datagrams that were just appended from one slot. It cannot wait, because a send reuses the slots. */
export function keepMessages(batch: BatchContents, socket: DatagramDescriptor, slot: number): void {
  const envelope = batch.messages.envelope(slot, batch.datagramSize);
  if (socket.unix) settleDescriptors(envelope, "take");
  const coalesced = batch.size - batch.received.length > 1;
  batch.receiver = socket;
  for (let index = batch.received.length; index < batch.size; index++) {
    if (coalesced) {
      envelope.length = envelope.reported = batch.lengths[index];
      envelope.truncated = batch.truncated[index];
    }
    const message = decodeMessage(socket, envelope);
    batch.received.push(message);
    batch.sources.push(message.destination);
  }
}

/** The address to send a datagram from, if it goes back to its sender by the socket that it came by. */
export function sourceOf(
  batch: BatchContents,
  socket: DatagramDescriptor,
  common: SocketAddress | null,
  index: number,
): InetAddress | undefined {
  if (batch.receiver !== socket || common && !common.equals(batch.addresses[index])) return undefined;
  return batch.sources[index];
}
