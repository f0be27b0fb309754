import { C, S } from "../abi/mod.ts";
import { Struct } from "../memory.ts";
import { getOption, setOption } from "./socket.ts";

/** Keeps `close` from waiting: the kernel still sends what is left. A linger of 0, which resets, never waits and stays. */
export function skipLinger(fd: number): void {
  const linger = new Struct(S.linger.size);
  if (getOption(fd, C.SOL_SOCKET, C.SO_LINGER, linger.bytes) < 0) return;
  if (linger.get(S.linger.l_onoff) === 0 || linger.get(S.linger.l_linger) === 0) return;
  // macOS refuses this once the connection is gone, and then there is nothing to wait for.
  setOption(fd, C.SOL_SOCKET, C.SO_LINGER, linger.bytes.fill(0));
}
