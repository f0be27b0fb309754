/** pread(2) and pwrite(2) on the runtime's own thread pool. */
import { host } from "../abi/host.ts";
import { E } from "../abi/mod.ts";
import type { Block } from "../heap.ts";
import { debug } from "../runtime/debug.ts";
import { builtinModule } from "../runtime/process.ts";
import { callInDenoPool } from "../thread/deno_pool.ts";
import { callOnHelper } from "../thread/helper_calls.ts";

export type Direction = "read" | "write";

type NodeCall = (
  fd: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  position: number,
  callback: (error: { errno?: number } | null, count: number) => void,
) => void;

/** Resolves to a count or -errno. The caller keeps the descriptor open, and the block allocated, until then. */
export async function transferInPool(
  direction: Direction,
  fd: number,
  block: Block,
  position: number,
): Promise<number> {
  let result;
  do result = await (host.runtime === "deno" ? onDeno : onNodeFs)(direction, fd, block, position); while (
    result === -E.EINTR
  );
  return result;
}

function onNodeFs(direction: Direction, fd: number, { bytes }: Block, position: number): Promise<number> {
  const call = builtinModule<Record<Direction, NodeCall>>("node:fs")![direction];
  return new Promise((resolve, reject) => {
    call(fd, bytes, 0, bytes.length, position, (error, count) => {
      if (!error) resolve(count);
      else if (error.errno) resolve(-Math.abs(error.errno));
      else reject(error);
    });
  });
}

/** Deno's node:fs takes only the descriptors that it has opened itself. */
async function onDeno(direction: Direction, fd: number, block: Block, position: number): Promise<number> {
  const name = direction === "read" ? "pread" : "pwrite";
  const values = [fd, block.address, block.bytes.length, position];
  const count = await callInDenoPool(name, values);
  if (count >= 0) return count;
  debug("repeats a file's failed transfer on a helper thread, because Deno's pool cannot report errno");
  const { result, errno } = await callOnHelper(name, values).catch((error) => {
    debug(`reports a file's failed transfer as EIO, because no helper thread can start: ${error}`);
    return { result: -1, errno: E.EIO };
  });
  return result < 0 ? -errno : result;
}
