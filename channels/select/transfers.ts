/**
 * The one path of an awaited read or write. `readAsync`, asynchronous sockets, Web Streams and the helpers of `Channels`
 * all arrive here with a selectable channel.
 */
import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import type { SelectableChannel } from "../../spi/selectable_channel.ts";
import { OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { ByteBuffer } from "../buffer/byte_buffer.ts";
import { type Buffers, checkBuffers, checkSource, checkTarget, remainingIn } from "../buffer/remaining.ts";
import { descriptorOf, READABLE } from "../descriptor/descriptor.ts";
import { Completion } from "../loop/completion.ts";
import { type Attempt, failOrThrow } from "../loop/operation.ts";
import { registrationOf } from "../loop/registration.ts";
import { fitsInTurn } from "../loop/turns.ts";
import { begin, start, wait, withoutBlocking } from "./awaiting.ts";

export type Readable = SelectableChannel & { read(targets: Buffers): number };
type Writable = SelectableChannel & { write(sources: Buffers): number };

/** The most that one chunk holds. Any datagram fits. */
export const CHUNK_SIZE = 65536;

/** Every chunk is read into this buffer and copied out at once, so a read that waits holds no memory. */
let scratch: ByteBuffer | undefined;

export function readAsync(channel: Readable, targets: Buffers, options?: WaitOptions): Promise<number> {
  const buffers = checkAnyBuffers(targets, checkTarget);
  const completion = begin<number>(channel, options);
  if (!completion.isDone()) startRead(channel, buffers, completion);
  return completion.returned!;
}

export function writeAsync(channel: Writable, sources: Buffers, options?: WaitOptions): Promise<number> {
  const buffers = checkAnyBuffers(sources, checkSource);
  const completion = begin<number>(channel, options);
  if (!completion.isDone()) startWrite(channel, buffers, completion);
  return completion.returned!;
}

export function startRead(channel: Readable, targets: Buffers, completion: Completion<number>): void {
  const attempt = () => readNow(channel, targets);
  if (remainingIn(targets) === 0) start(channel, OP_READ, attempt, completion);
  else startOrWait(channel, attempt, completion);
}

/** Reads up to `limit` bytes into an array of just their size. The result is null at the end of the stream. */
export function startChunkRead(channel: Readable, limit: number, completion: Completion<Uint8Array | null>): void {
  startOrWait(channel, () => {
    scratch ??= ByteBuffer.allocate(CHUNK_SIZE);
    const count = readNow(channel, scratch.clear().limit(limit));
    if (count === undefined) return undefined;
    return count < 0 ? null : scratch.array().slice(0, count);
  }, completion);
}

/** The first attempt is made before this returns, so bytes that fit the socket are sent however the thread then ends. */
export function startWrite(channel: Writable, sources: Buffers, completion: Completion<number>): void {
  start(channel, OP_WRITE, () => writeNow(channel, sources), completion);
}

/**
 * `startWrite` for a caller that has no signal, handler or earlier write. Nearly every write of a server is such a one and
 * ends at once, and it is cheaper to make no completion for it.
 */
export function writePlainly(channel: Writable, sources: Buffers): Promise<number> {
  let count;
  try {
    count = writeNow(channel, sources);
  } catch (error) {
    return failOrThrow(error, new Completion<number>()).returned!;
  }
  if (count !== undefined && fitsInTurn()) return Promise.resolve(count);
  const completion = new Completion<number>();
  if (count === undefined) wait(channel, OP_WRITE, () => writeNow(channel, sources), completion);
  else completion.complete(count);
  return completion.returned!;
}

/**
 * After a read that emptied a socket, the next would nearly always have to wait. If the poller still watches the socket,
 * the first attempt is left out, which saves one of the three system calls of a request and its reply.
 */
function startOrWait<Result>(channel: Readable, attempt: Attempt<Result>, completion: Completion<Result>): void {
  const likelyToWait = descriptorOf(channel)?.drained && registrationOf(channel)!.polledFor & READABLE;
  if (likelyToWait) wait(channel, OP_READ, attempt, completion);
  else start(channel, OP_READ, attempt, completion);
}

const read = (channel: Readable, targets: Buffers): number => channel.read(targets);
const write = (channel: Writable, sources: Buffers): number => channel.write(sources);

/** One read that does not block: the count, or undefined if it would have to wait. */
export function readNow(channel: Readable, targets: Buffers): number | undefined {
  const room = remainingIn(targets);
  const count = withoutBlocking(channel, read, targets);
  const descriptor = descriptorOf(channel);
  if (count < 0 && descriptor?.breakage) {
    throw systemError(descriptor.breakage.result, "read", null, descriptor.resetException);
  }
  descriptor?.noteRead(count, room);
  return count === 0 && room > 0 ? undefined : count;
}

/** One write likewise. */
export function writeNow(channel: Writable, sources: Buffers): number | undefined {
  const count = withoutBlocking(channel, write, sources);
  return count === 0 && remainingIn(sources) > 0 ? undefined : count;
}

/** A copy of a list, so that the caller can reuse it. */
function checkAnyBuffers(buffers: unknown, check: typeof checkSource): Buffers {
  return Array.isArray(buffers) ? checkBuffers(buffers, undefined, undefined, check) : check(buffers);
}
