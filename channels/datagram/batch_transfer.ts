/** Moving a batch's contents through a socket. */
import {
  canSegment,
  MAX_SEGMENTED_BYTES,
  MAX_SEGMENTS,
  NAME_SIZE,
  refusedSegments,
  startCoalescing,
} from "../../ffi/net/datagram_batch.ts";
import { messageFlags } from "../../ffi/net/message.ts";
import { NotYetConnectedException } from "../../spi/exceptions/mod.ts";
import type { InetAddress } from "../net/inet_address.ts";
import type { SocketAddress } from "../net/socket_address.ts";
import type { BatchContents } from "./batch_contents.ts";
import { keepMessages, prepareMessages, sourceOf } from "./batch_messages.ts";
import type { DatagramDescriptor } from "./datagram_descriptor.ts";
import { answerControl, isFromBroadcast } from "./message_sending.ts";

export function receiveBatch(
  batch: BatchContents,
  socket: DatagramDescriptor,
  blocking: boolean,
  gro: boolean,
): number {
  const { messages, capacity, datagramSize: room, keepsMessages } = batch;
  socket.start(blocking);
  if (!gro) socket.checkSingle();
  else if (socket.udp) socket.coalescing ||= startCoalescing(socket.fd);
  if (keepsMessages) prepareMessages(socket);
  const withControl = keepsMessages || socket.coalescing;
  const flags = keepsMessages ? messageFlags(socket.domain) : 0;
  batch.clear();
  for (let index = 0; index < capacity; index++) messages.prepareReceive(index, index * room, room, withControl);
  let count;
  while ((count = messages.receive(socket.fd, capacity, flags)) < 0) {
    if (!socket.retryReceive(count, blocking)) return 0;
  }
  socket.hold(messages.stoppedBy);
  let sender: SocketAddress | null = null;
  for (let index = 0; index < count; index++) {
    if (!messages.repeatsSender(index)) {
      sender = socket.senders.decode(messages.names, index * NAME_SIZE, messages.nameLength(index));
    }
    const length = Math.min(messages.length(index), room);
    const step = socket.coalescing && messages.segment(index) || room;
    const truncated = messages.truncated(index);
    let done = 0;
    do {
      batch.append(index * room + done, Math.min(step, length - done), sender, truncated && done + step >= length);
    } while ((done += step) < length);
    if (keepsMessages) keepMessages(batch, socket, index);
  }
  return batch.size;
}

/** `common` is the target of all, or null for each datagram's own. */
export function sendBatch(
  batch: BatchContents,
  socket: DatagramDescriptor,
  blocking: boolean,
  gso: boolean,
  common: SocketAddress | null,
): number {
  const { messages, sent: first } = batch;
  socket.start(blocking);
  let segmenting = gso && socket.udp && (socket.segmenting ??= canSegment(socket.fd));
  while (batch.sent < batch.size) {
    const result = messages.send(socket.fd, prepareSend(batch, socket, common, segmenting));
    if (result > 0) {
      batch.sent = batch.ends[result - 1];
      socket.noteProgress();
    }
    const error = result > 0 ? messages.stoppedBy : result;
    if (error === 0) continue;
    if (isFromBroadcast(error, sourceOf(batch, socket, common, batch.sent))) batch.sources[batch.sent] = undefined;
    else if (segmenting && refusedSegments(error)) segmenting = false;
    else if (!socket.retrySend(error, blocking, common ?? batch.addresses[batch.sent] ?? socket.remote)) break;
  }
  return batch.sent - first;
}

/** Returns the number of messages. A bad target throws only once all ahead of it have been sent. */
function prepareSend(
  batch: BatchContents,
  socket: DatagramDescriptor,
  common: SocketAddress | null,
  segmenting: boolean,
): number {
  const { messages, offsets, lengths, addresses } = batch;
  let count = 0;
  let target: SocketAddress | null | undefined;
  let route: Uint8Array | null = null;
  let source: InetAddress | undefined;
  let control: Uint8Array | undefined;
  for (let index = batch.sent; index < batch.size && count < batch.capacity; count++) {
    const next = common ?? addresses[index];
    try {
      if (next !== target) route = routeOf(socket, target = next, index);
    } catch (error) {
      if (count === 0) throw error;
      break;
    }
    const from = sourceOf(batch, socket, common, index);
    if (from !== source) control = (source = from) && answerControl(socket, from!);
    const end = segmenting ? endOfRun(batch, index, common !== null) : index + 1;
    const length = offsets[end - 1] + lengths[end - 1] - offsets[index];
    messages.prepareSend(count, offsets[index], length, route, end - index > 1 ? lengths[index] : 0, control);
    batch.ends[count] = index = end;
  }
  return count;
}

function routeOf(socket: DatagramDescriptor, target: SocketAddress | null, index: number): Uint8Array | null {
  if (target) return socket.route(socket.checkTarget(target));
  if (socket.remote || !socket.needsPeer) return null;
  throw new NotYetConnectedException(`datagram ${index} has no target, and the channel no peer`);
}

/** A run lies back to back, has one target and one source, and has one length but for a shorter last datagram. */
function endOfRun(
  { offsets, lengths, addresses, sources, size }: BatchContents,
  start: number,
  oneTarget: boolean,
): number {
  const segment = lengths[start];
  const limit = Math.min(size, start + Math.min(MAX_SEGMENTS, Math.floor(MAX_SEGMENTED_BYTES / segment)));
  let end = start + 1;
  while (
    end < limit && lengths[end - 1] === segment && lengths[end] > 0 && lengths[end] <= segment &&
    offsets[end] === offsets[end - 1] + segment &&
    (oneTarget && !sources[start] || addresses[end] === addresses[start]) && sources[end] === sources[start]
  ) end++;
  return end;
}
