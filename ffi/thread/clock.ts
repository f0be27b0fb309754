/** Time that a test runner's fakes cannot stop. */
import { C, S } from "../abi/mod.ts";
import { bind } from "../libc.ts";
import { Struct } from "../memory.ts";

const libc = bind({ clock_gettime: { parameters: [/* clockid */ "int", /* tp */ "bytes"] } });

const time = new Struct(S.timespec.size);

/** Milliseconds on the monotonic clock. */
export function now(): number {
  libc.clock_gettime(C.CLOCK_MONOTONIC, time.bytes, 0);
  return time.get(S.timespec.tv_sec) * 1e3 + time.get(S.timespec.tv_nsec) / 1e6;
}
