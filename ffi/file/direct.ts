/** Files whose transfers bypass the page cache. */
import { abi, S } from "../abi/mod.ts";
import { bind } from "../libc.ts";
import { Struct } from "../memory.ts";

const libc = bind({
  fcntl: { parameters: [/* fd */ "int", /* cmd */ "int", /* arg */ "int"], fixed: 2 },
  fstatvfs: { parameters: [/* fd */ "int", /* buf */ "buffer"] },
});

/** What such a file is opened with. */
export const DIRECT_FLAG: number = abi.os === "linux" ? abi.constants.O_DIRECT : 0;

/** Does what the flag has not, and returns the block size of the file system. */
export function beginDirect(fd: number): number {
  const uncached = abi.os === "darwin" ? libc.fcntl(fd, abi.constants.F_NOCACHE, 1) : 0;
  if (uncached < 0) return uncached;
  const status = new Struct(S.statvfs.size);
  return libc.fstatvfs(fd, status.bytes) || status.get(S.statvfs.f_frsize);
}
