/** A process that changes its terminal from the background is stopped, with SIGTTOU. */
import { darwinJobControl, linuxJobControl } from "../abi/devices.ts";
import { abi } from "../abi/mod.ts";
import { bind } from "../libc.ts";
import { slavePath } from "./terminal.ts";

const libc = bind({
  tcgetpgrp: { parameters: [/* fd */ "int"] },
  getpgrp: { parameters: [] },
  sigaddset: { parameters: [/* set */ "buffer", /* signum */ "int"] },
  sigprocmask: { parameters: [/* how */ "int", /* set */ "buffer", /* oldset */ "buffer"] },
});

const { SIGTTOU, SIG_BLOCK, SIG_SETMASK } = (abi.os === "darwin" ? darwinJobControl : linuxJobControl).constants;
/** Enough for any libc's `sigset_t`. */
const SIGNAL_SET_BYTES = 128;

/** Whether `fd` is on this process's controlling terminal, and another job has the foreground. */
export function isInBackground(fd: number): boolean {
  const foreground = libc.tcgetpgrp(fd);
  // A master answers for its slave, whoever asks.
  return foreground > 0 && foreground !== libc.getpgrp() && typeof slavePath(fd) !== "string";
}

/** The kernel lets a change through if the thread that makes it has the signal blocked. */
export function withoutStopping(change: () => void): void {
  const [blocked, before] = [new Uint8Array(SIGNAL_SET_BYTES), new Uint8Array(SIGNAL_SET_BYTES)];
  libc.sigaddset(blocked, SIGTTOU);
  libc.sigprocmask(SIG_BLOCK, blocked, before);
  try {
    change();
  } finally {
    libc.sigprocmask(SIG_SETMASK, before, null);
  }
}
