/** Descriptors over a connected Unix socket: an ordinary read or write whose system call also carries them. */
import { abi, E } from "../../ffi/abi/mod.ts";
import { DESCRIPTOR_READY, pollOne } from "../../ffi/poller/pollfd.ts";
import { sharedSocketCalls } from "../../ffi/device/shared_calls.ts";
import { socketCalls } from "../../ffi/net/stream.ts";
import { MAX_DESCRIPTORS, receiveRights, type Rights, sendRights } from "../../ffi/net/message.ts";
import { checkInteger, MAX_INT, wrongArgument } from "../../spi/support/arguments.ts";
import type { Bytes } from "../../spi/channel.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { checkSource, checkTarget, remainingOf } from "../buffer/remaining.ts";
import { ByteStream, type Failure } from "../descriptor/byte_stream.ts";
import { type Descriptor, WRITABLE } from "../descriptor/descriptor.ts";

/** A descriptor's number, or a channel that has one. */
export type DescriptorLike = number | { fd(): number };

/** What `receiveDescriptors` got. */
export interface ReceivedDescriptors {
  /** How many bytes were read, or -1 at the end of the stream. */
  count: number;
  /** New close-on-exec descriptors, which the caller must `adopt` or close. */
  descriptors: number[];
  /** Whether more were sent than the limit, or than the process may open. Those have been closed. */
  truncated: boolean;
}

export function numbersOf(descriptors: readonly DescriptorLike[]): number[] {
  if (!Array.isArray(descriptors)) throw wrongArgument(descriptors, "descriptors", "an array");
  checkInteger(descriptors.length, "the number of descriptors", 0, MAX_DESCRIPTORS);
  return Array.from(
    descriptors,
    (item) => checkInteger(typeof item?.fd === "function" ? item.fd() : item, "each descriptor", 0, MAX_INT),
  );
}

/**
 * macOS takes what the peer has not read out of the sender's buffer size, and refuses control data beyond that size
 * with EMSGSIZE. So it means "full" unless it also comes from a socket that has room.
 */
function sendWhenRoom(fd: number, attempt: () => number): number {
  const result = attempt();
  if (result !== -E.EMSGSIZE || abi.os !== "darwin") return result;
  const events = pollOne(fd, WRITABLE, -1, 0);
  return events > 0 && events & DESCRIPTOR_READY ? attempt() : -E.EAGAIN;
}

export function send(socket: Descriptor, blocking: boolean, failure: Failure, source: Bytes, fds: number[]): number {
  if (remainingOf(checkSource(source)) === 0) {
    throw new IllegalArgumentException("descriptors travel with at least one byte, but the source has none");
  }
  let unsent = fds.length > 0;
  const write: typeof socketCalls.write = (fd, bytes, offset, length) => {
    if (!unsent) return sharedSocketCalls.write(fd, bytes, offset, length);
    const result = sendWhenRoom(fd, () => sendRights(fd, bytes, offset, length, fds));
    unsent = result < 0;
    return result;
  };
  // macOS ignores MSG_DONTWAIT here.
  const guarded: typeof write = (...range) => socket.withoutBlocking(() => write(...range));
  const calls = { ...socketCalls, write: abi.os === "darwin" ? guarded : write };
  return new ByteStream(calls, failure).write(socket, blocking, source);
}

export function receive(
  socket: Descriptor,
  blocking: boolean,
  failure: Failure,
  target: Bytes,
  limit: number = MAX_DESCRIPTORS,
): ReceivedDescriptors {
  checkInteger(limit, "limit", 0);
  const rights: Rights = { descriptors: [], truncated: false };
  const read: typeof socketCalls.read = (fd, bytes, offset, length) =>
    receiveRights(fd, bytes, offset, length, limit, rights);
  const count = new ByteStream({ ...socketCalls, read }, failure).read(socket, blocking, checkTarget(target));
  return { count, ...rights };
}
