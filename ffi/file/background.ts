/** pread(2), pwrite(2) and fsync(2) on the runtime's own thread pool. */
import { host } from "../abi/host.ts";
import { abi, darwin, E } from "../abi/mod.ts";
import type { Block } from "../heap.ts";
import { debug } from "../runtime/debug.ts";
import { builtinModule } from "../runtime/process.ts";
import { callInDenoPool } from "../thread/deno_pool.ts";
import { callOnHelper } from "../thread/helper_calls.ts";
import { sync } from "./file.ts";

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

type SyncName = "fsync" | "fdatasync";
type NodeSync = (fd: number, callback: (error: { errno?: number } | null) => void) => void;

/** Does what `sync` does, and resolves to 0 or -errno. The caller keeps the descriptor open until then. */
export async function syncInPool(fd: number, metadata: boolean): Promise<number> {
  // On macOS fsync stops at the drive's cache, and only Node's goes further by itself.
  const isDarwin = abi.os === "darwin";
  if (isDarwin && host.runtime !== "node" && await flushDrive(fd)) return 0;
  const name = metadata || isDarwin ? "fsync" : "fdatasync";
  let result;
  do result = await (host.runtime === "deno" ? syncOnDeno : syncOnNodeFs)(name, fd); while (result === -E.EINTR);
  return result;
}

/** macOS: whether F_FULLFSYNC has succeeded. Some file systems refuse it. */
async function flushDrive(fd: number): Promise<boolean> {
  const values = [fd, darwin.constants.F_FULLFSYNC, 0, 0];
  if (host.runtime === "deno") return await callInDenoPool("fcntl", values) === 0;
  return await callOnHelper("fcntl", values).then(({ result }) => result === 0, () => syncHere(fd, true) === 0);
}

async function syncOnNodeFs(name: SyncName, fd: number): Promise<number> {
  const call = builtinModule<Record<SyncName, NodeSync>>("node:fs")![name];
  try {
    return await new Promise((resolve, reject) => call(fd, (error) => error ? reject(error) : resolve(0)));
  } catch (error) {
    const { code, errno } = error as { code?: string; errno?: number };
    if (errno) return -Math.abs(errno);
    if (code !== "ERR_ACCESS_DENIED") throw error;
  }
  debug("forces a file on a helper thread, because Node's permission model refuses fs.fsync");
  if (abi.os === "darwin" && await flushDrive(fd)) return 0;
  return await syncOnHelper(name, fd).catch(() => syncHere(fd, name === "fsync"));
}

/** The kernel reports a failed write-back only once, so a repeat that succeeds does not mean that the data are safe. */
async function syncOnDeno(name: SyncName, fd: number): Promise<number> {
  if (await callInDenoPool(name, [fd, 0, 0, 0]) === 0) return 0;
  debug("repeats a file's failed fsync on a helper thread, because Deno's pool cannot report errno");
  const repeated = await syncOnHelper(name, fd).catch(() => 0);
  return repeated === 0 || repeated === -E.EINTR ? -E.EIO : repeated;
}

async function syncOnHelper(name: SyncName, fd: number): Promise<number> {
  const { result, errno } = await callOnHelper(name, [fd, 0, 0, 0]);
  return result < 0 ? -errno : 0;
}

function syncHere(fd: number, metadata: boolean): number {
  debug("blocks to force a file, because no helper thread can start");
  return sync(fd, metadata);
}
