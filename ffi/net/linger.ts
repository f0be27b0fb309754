import { C, S } from "../abi/mod.ts";
import { Struct } from "../memory.ts";
import { getOption, setOption } from "./socket.ts";

/** How long `close` would wait at most. */
export function lingerSeconds(fd: number): number {
  const linger = new Struct(S.linger.size);
  if (getOption(fd, C.SOL_SOCKET, C.SO_LINGER, linger.bytes) < 0) return 0;
  return linger.get(S.linger.l_onoff) && linger.get(S.linger.l_linger);
}

/** Keeps `close` from waiting: the kernel still sends what is left. A linger of 0, which resets, never waits and stays. */
export function skipLinger(fd: number): void {
  // macOS refuses this once the connection is gone, and then there is nothing to wait for.
  if (lingerSeconds(fd) !== 0) setOption(fd, C.SOL_SOCKET, C.SO_LINGER, new Struct(S.linger.size).bytes);
}
