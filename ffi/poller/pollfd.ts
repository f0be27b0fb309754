/** poll(2). */
import { abi, C, S } from "../abi/mod.ts";
import { bind } from "../libc.ts";
import { Struct } from "../memory.ts";
import { READABLE, WRITABLE } from "./types.ts";

const libc = bind({ poll: { parameters: [/* fds */ "bytes", /* nfds */ "long", /* timeout */ "int"] } });

/** Fills in entry `index` of an array of `struct pollfd`. A negative `fd` makes the kernel skip it. */
export function setPollEntry(entries: Struct, index: number, fd: number, interest: number): void {
  const base = index * S.pollfd.size;
  entries.set(S.pollfd.fd, fd, base);
  entries.set(S.pollfd.events, (interest & READABLE ? C.POLLIN : 0) | (interest & WRITABLE ? C.POLLOUT : 0), base);
  entries.set(S.pollfd.revents, 0, base);
}

export function poll(entries: Struct, count: number, timeout: number): number {
  return libc.poll(entries.bytes, 0, count, timeout);
}

/** The bits of `pollOne`'s result. */
export const DESCRIPTOR_READY = 1;
export const WOKEN = 2;
/** With `DESCRIPTOR_READY`: because of an error or a hang-up, which may outlast the call that it lets through. */
export const TROUBLED = 4;

const READ_HANG_UP = abi.os === "linux" ? abi.constants.POLLRDHUP : 0;

const pair = new Struct(2 * S.pollfd.size);

/** Waits until `fd` is ready or broken, or `wakerFd` is readable. Either may be -1. */
export function pollOne(fd: number, interest: number, wakerFd: number, timeout: number): number {
  setPollEntry(pair, 0, fd, interest);
  // A datagram socket that is shut down stays readable, although reading it would block.
  if (interest & READABLE) pair.set(S.pollfd.events, pair.get(S.pollfd.events) | READ_HANG_UP);
  setPollEntry(pair, 1, wakerFd, READABLE);
  const result = poll(pair, 2, timeout);
  if (result <= 0) return result;
  const woken = pair.get(S.pollfd.revents, S.pollfd.size) ? WOKEN : 0;
  const events = pair.get(S.pollfd.revents);
  if (events === 0) return woken;
  const troubled = (events & (C.POLLIN | C.POLLOUT)) === 0 || (events & (C.POLLHUP | READ_HANG_UP)) !== 0;
  return woken | DESCRIPTOR_READY | (troubled ? TROUBLED : 0);
}
