/**
 * When many connections have been read together, their HTTP responses are sent together after the last has been
 * handled. Sent one by one, each would find the peer asleep again, and waking it costs more than the send itself.
 */
import { onExit } from "../../ffi/runtime/process.ts";

/** The first few reads of a batch are answered at once, so a program that is not busy behaves exactly as on Node. */
const UNBATCHED_READS = 3;

export interface HeldWrite {
  /** Sends it, unless that is done, and runs its callback. Does not throw. */
  release(): void;
}

const resolved = Promise.resolve();
const held: HeldWrite[] = [];
let reads = 0;
let watchesExit = false;

/** Counts a read that is being delivered, and says whether a reply to it should be held. */
export function joinBatch(): boolean {
  // The other reads of the same poll are delivered by ticks that run before any promise.
  if (reads++ === 0) resolved.then(endBatch);
  return reads > UNBATCHED_READS;
}

export function hold(write: HeldWrite): void {
  if (!watchesExit) onExit(() => held.forEach((write) => write.release()));
  watchesExit = true;
  held.push(write);
  // A promise for each keeps its writer's asynchronous context for its callback.
  resolved.then(releaseFirst);
}

function releaseFirst(): void {
  held.shift()!.release();
}

function endBatch(): void {
  reads = 0;
}
