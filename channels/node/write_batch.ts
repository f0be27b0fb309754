/**
 * When many connections have been read together, their replies are sent together after the last has been handled.
 * Sent one by one, each would find the peer asleep again, and waking it costs more than the send itself.
 */
import process from "node:process";

/** The first few reads of a batch are answered at once, so a program that is not busy behaves exactly as on Node. */
const UNBATCHED_READS = 3;

export interface HeldWrite {
  /** Sends it, and runs its callback. Does not throw. */
  release(): void;
  /** Sends what fits, because there will be no later chance. */
  salvage(): void;
}

const resolved = Promise.resolve();
const held: HeldWrite[] = [];
let reads = 0;
let watchesExit = false;

/** Counts a read that is being delivered, and says whether a reply to it should be held. */
export function joinBatch(): boolean {
  // The other reads of the same poll are ahead of this in the microtask queue.
  if (reads++ === 0) resolved.then(endBatch);
  return reads > UNBATCHED_READS;
}

export function hold(write: HeldWrite): void {
  if (!watchesExit) process.on("exit", () => held.forEach((write) => write.salvage()));
  watchesExit = true;
  held.push(write);
}

function endBatch(): void {
  reads = 0;
  for (const write of held) write.release();
  held.length = 0;
}
