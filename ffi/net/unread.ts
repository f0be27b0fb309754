import { C, S } from "../abi/mod.ts";
import { readableBytes } from "../descriptor.ts";
import { Struct } from "../memory.ts";
import { poll, setPollEntry } from "../poller/pollfd.ts";
import { READABLE } from "../poller/types.ts";
import { getIntOption } from "./socket.ts";

/** Whether this is a live connection with bytes unread, whose peer would get a reset if it were closed. */
export function closingWouldReset(fd: number): boolean {
  if (getIntOption(fd, C.SOL_SOCKET, C.SO_TYPE) !== C.SOCK_STREAM || readableBytes(fd) <= 0) return false;
  const entry = new Struct(S.pollfd.size);
  setPollEntry(entry, 0, fd, READABLE);
  poll(entry, 1, 0);
  return (entry.get(S.pollfd.revents) & (C.POLLHUP | C.POLLERR)) === 0;
}
