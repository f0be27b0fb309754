/** select(2), which on macOS sees what kqueue and poll do not: a FIFO's other side closing, and some terminals. */
import { bind, hasSymbol } from "../libc.ts";
import { READABLE, WRITABLE } from "./types.ts";

/** Darwin's plain `select` refuses descriptors from 1,024 on. */
const UNLIMITED = "select$DARWIN_EXTSN";
const PARAMETERS = [
  /* nfds */ "int",
  /* read */ "buffer",
  /* write */ "buffer",
  "buffer",
  /* timeout */ "buffer",
] as const;

const libc = bind({ select: { parameters: PARAMETERS }, unlimited: { symbol: UNLIMITED, parameters: PARAMETERS } });

/** How often a wait for a FIFO looks for a close that it is not told of. */
export const FIFO_CHECK_MS = 100;

const noTime = new Uint8Array(16);

/** Which of `interest` the descriptor is ready for at this moment, or -errno. */
export function selectOne(fd: number, interest: number): number {
  const [index, bit] = [fd >> 3, 1 << (fd & 7)];
  // The kernel goes by whole words.
  const [read, write] = [new Uint8Array(index + 8), new Uint8Array(index + 8)];
  if (interest & READABLE) read[index] = bit;
  if (interest & WRITABLE) write[index] = bit;
  const result = libc[hasSymbol(UNLIMITED) ? "unlimited" : "select"](fd + 1, read, write, null, noTime);
  return result <= 0 ? result : (read[index] ? READABLE : 0) | (write[index] ? WRITABLE : 0);
}
