/** The kqueue calls and `struct kevent`. */
import { darwin, S } from "../abi/mod.ts";
import { bind } from "../libc.ts";
import { addressOf, Struct } from "../memory.ts";

const { constants: K, structs: { kevent: KEVENT } } = darwin;

const libc = bind({
  kqueue: { parameters: [] },
  kevent: {
    parameters: [/* kq */ "int", /* changes */ "bytes", "int", /* events */ "bytes", "int", /* timeout */ "long"],
  },
});

const timespec = new Struct(S.timespec.size);
const trigger = new Struct(KEVENT.size);

export function kqueue(): number {
  return libc.kqueue();
}

/** `timeout` is in milliseconds, -1 for ever. */
export function kevent(
  kq: number,
  changes: Struct,
  changeCount: number,
  events: Struct,
  room: number,
  timeout: number,
): number {
  timespec.set(S.timespec.tv_sec, Math.floor(timeout / 1000));
  timespec.set(S.timespec.tv_nsec, timeout % 1000 * 1e6);
  return libc.kevent(
    kq,
    changes.bytes,
    0,
    changeCount,
    events.bytes,
    0,
    room,
    timeout < 0 ? 0 : addressOf(timespec.bytes),
  );
}

export function setKevent(
  list: Struct,
  index: number,
  ident: number,
  filter: number,
  flags: number,
  fflags: number,
  data: number = 0,
): void {
  const base = index * KEVENT.size;
  list.set(KEVENT.ident, ident, base);
  list.set(KEVENT.filter, filter, base);
  list.set(KEVENT.flags, flags, base);
  list.set(KEVENT.fflags, fflags, base);
  list.set(KEVENT.data, data, base);
}

/** Fires the EVFILT_USER event with identifier 0, from any thread. */
export function triggerUserEvent(kq: number): number {
  setKevent(trigger, 0, 0, K.EVFILT_USER, 0, K.NOTE_TRIGGER);
  return kevent(kq, trigger, 1, trigger, 0, 0);
}
