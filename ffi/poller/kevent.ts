/** The kqueue calls and `struct kevent`. */
import { darwin } from "../abi/mod.ts";
import { bind } from "../libc.ts";
import { Struct } from "../memory.ts";

const { constants: K, structs: { kevent: KEVENT } } = darwin;

const libc = bind({
  kevent: {
    parameters: [
      /* kq */ "int",
      /* changelist */ "buffer",
      /* nchanges */ "int",
      /* eventlist */ "buffer",
      /* nevents */ "int",
      /* timeout */ "buffer",
    ],
  },
});

/** Fires the EVFILT_USER event with identifier 0, from any thread. */
export function triggerUserEvent(kq: number): number {
  const change = new Struct(KEVENT.size);
  change.set(KEVENT.filter, K.EVFILT_USER);
  change.set(KEVENT.fflags, K.NOTE_TRIGGER);
  return libc.kevent(kq, change.bytes, 1, null, 0, null);
}
