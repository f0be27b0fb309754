/** splice(2) between descriptors that have no offset. */
import { linux } from "./abi/mod.ts";
import { bind } from "./libc.ts";

const libc = bind({
  splice: {
    parameters: [
      /* fd_in */ "int",
      /* off_in */ "long",
      /* fd_out */ "int",
      /* off_out */ "long",
      /* len */ "long",
      /* flags */ "int",
    ],
  },
});

export function spliceStreams(from: number, to: number, count: number): number {
  return libc.splice(from, 0, to, 0, count, linux.constants.SPLICE_F_MOVE | linux.constants.SPLICE_F_NONBLOCK);
}
