/** splice(2). Linux only. */
import { linux } from "../abi/mod.ts";
import { bind } from "../libc.ts";

const libc = bind({
  splice: { parameters: [/* in */ "int", "buffer", /* out */ "int", "buffer", /* len */ "long", /* flags */ "int"] },
});

/** Between descriptors that have no offset. */
export function spliceStreams(from: number, to: number, count: number): number {
  return libc.splice(from, null, to, null, count, linux.constants.SPLICE_F_MOVE | linux.constants.SPLICE_F_NONBLOCK);
}

/** From a pipe into a file, at the 64-bit offset that `offset` holds. */
export function spliceIntoFile(pipe: number, file: number, offset: Uint8Array, count: number): number {
  return libc.splice(pipe, null, file, offset, count, 0);
}
