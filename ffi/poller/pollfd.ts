/** poll(2). */
import { C, S } from "../abi/mod.ts";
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

const pair = new Struct(2 * S.pollfd.size);

/** Waits until `fd` is ready or broken, or `wakerFd` is readable. Either may be -1. */
export function pollOne(fd: number, interest: number, wakerFd: number, timeout: number): number {
  setPollEntry(pair, 0, fd, interest);
  setPollEntry(pair, 1, wakerFd, READABLE);
  const result = poll(pair, 2, timeout);
  if (result <= 0) return result;
  return (pair.get(S.pollfd.revents) ? DESCRIPTOR_READY : 0) |
    (pair.get(S.pollfd.revents, S.pollfd.size) ? WOKEN : 0);
}
