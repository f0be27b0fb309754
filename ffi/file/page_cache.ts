/** Reads and writes that touch only the page cache, and so never wait for a device. Linux only. */
import { E, S } from "../abi/mod.ts";
import { pageCache } from "../abi/page_cache.ts";
import { bind } from "../libc.ts";
import { addressOf, holds, Struct } from "../memory.ts";
import { pageSize } from "./mapping.ts";

const { constants: P, structs: { cachestat, cachestat_range } } = pageCache;

const libc = bind({
  preadv2: { parameters: [/* fd */ "int", /* iov */ "bytes", /* iovcnt */ "int", /* offset */ "long", "int"] },
  pwritev2: { parameters: [/* fd */ "int", /* iov */ "bytes", /* iovcnt */ "int", /* offset */ "long", "int"] },
  prctl: { parameters: [/* op */ "int"], fixed: 1 },
  syscall: { parameters: [/* number */ "long", "long", "bytes", "bytes", "long"] },
});

const vector = new Struct(S.iovec.size);
const range = new Struct(cachestat_range.size);
const counts = new Struct(cachestat.size);

/** Holds the array while the kernel has its address. */
const inUse: (Uint8Array | null)[] = [null];
let mayAskForCounts: boolean | undefined;

/** pread(2) or pwrite(2) with RWF_NOWAIT: -EAGAIN if it would wait, and another error where that cannot be asked. */
export function transferNow(
  reading: boolean,
  fd: number,
  bytes: Uint8Array,
  offset: number,
  length: number,
  position: number,
): number {
  if (!holds(bytes, offset, length)) return -E.EFAULT;
  inUse[0] = bytes;
  vector.set(S.iovec.iov_base, addressOf(bytes) + offset);
  vector.set(S.iovec.iov_len, length);
  const result = reading
    ? libc.preadv2(fd, vector.bytes, 0, 1, position, P.RWF_NOWAIT)
    : libc.pwritev2(fd, vector.bytes, 0, 1, position, P.RWF_NOWAIT);
  inUse[0] = null;
  return result;
}

/**
 * Whether every page of a range is dirty and none is being written back. Overwriting those reads nothing, allocates
 * nothing and is not throttled, which ext4 has no RWF_NOWAIT to promise. It needs Linux 6.5.
 */
export function isDirty(fd: number, position: number, length: number): boolean {
  // A seccomp filter may kill the process for a call that it does not know.
  mayAskForCounts ??= libc.prctl(P.PR_GET_SECCOMP) === 0;
  if (!mayAskForCounts) return false;
  range.set(cachestat_range.off, position);
  range.set(cachestat_range.len, length);
  const result = libc.syscall(P.__NR_cachestat, fd, range.bytes, 0, counts.bytes, 0, 0);
  if (result === -E.ENOSYS) mayAskForCounts = false;
  if (result < 0 || counts.get(cachestat.nr_writeback) > 0) return false;
  const page = pageSize();
  return counts.get(cachestat.nr_dirty) === Math.ceil((position + length) / page) - Math.floor(position / page);
}
