/** Waiting for a descriptor to change, where poll(2) would report its old state again and again. Linux only. */
import { linux } from "../abi/mod.ts";
import { close } from "../descriptor.ts";
import { bind } from "../libc.ts";
import { Struct } from "../memory.ts";
import { READABLE, WRITABLE } from "./types.ts";

const libc = bind({
  epoll_create1: { parameters: [/* flags */ "int"] },
  epoll_ctl: { parameters: [/* epfd */ "int", /* op */ "int", /* fd */ "int", /* event */ "buffer"] },
  epoll_wait: { parameters: [/* epfd */ "int", /* events */ "buffer", /* maxevents */ "int", /* timeout */ "int"] },
});

const { constants: { EPOLL_CLOEXEC, EPOLL_CTL_ADD, EPOLLET, EPOLLIN, EPOLLOUT }, structs: { epoll_event } } = linux;

/** A new descriptor that becomes readable at the next event on `fd`. */
export function openEdgeWatch(fd: number, interest: number): number {
  const watch = libc.epoll_create1(EPOLL_CLOEXEC);
  if (watch < 0) return watch;
  const event = new Struct(epoll_event.size);
  event.set(epoll_event.events, EPOLLET | (interest & READABLE ? EPOLLIN : 0) | (interest & WRITABLE ? EPOLLOUT : 0));
  // The present state counts as the first edge, so that one is taken here.
  const result = libc.epoll_ctl(watch, EPOLL_CTL_ADD, fd, event.bytes) || libc.epoll_wait(watch, event.bytes, 1, 0);
  if (result >= 0) return watch;
  close(watch);
  return result;
}
