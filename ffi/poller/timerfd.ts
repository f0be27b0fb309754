/** timerfd, which Linux alone has. */
import { linux } from "../abi/mod.ts";
import { fileCalls } from "../io.ts";
import { bind } from "../libc.ts";
import { Struct } from "../memory.ts";

const { constants: L, structs: { itimerspec, timespec } } = linux;

const libc = bind({
  timerfd_create: { parameters: [/* clockid */ "int", /* flags */ "int"] },
  timerfd_settime: { parameters: [/* fd */ "int", /* flags */ "int", /* new */ "buffer", /* old */ "buffer"] },
});

const setting = new Struct(itimerspec.size);
const expirations = new Struct(8);

export function openTimer(): number {
  return libc.timerfd_create(L.CLOCK_MONOTONIC, L.TFD_NONBLOCK | L.TFD_CLOEXEC);
}

function setDuration(base: number, milliseconds: number): void {
  setting.set(timespec.tv_sec, Math.floor(milliseconds / 1000), base);
  setting.set(timespec.tv_nsec, Math.min(Math.ceil(milliseconds % 1000 * 1e6), 1e9 - 1), base);
}

/** In milliseconds. A `delay` of 0 disarms the timer, and a `period` of 0 makes it fire once. */
export function setTimer(fd: number, delay: number, period: number): number {
  setDuration(itimerspec.it_value[0], delay);
  setDuration(itimerspec.it_interval[0], period);
  return libc.timerfd_settime(fd, 0, setting.bytes, null);
}

/** How often the timer has fired since this was last asked. */
export function readExpirations(fd: number): number {
  const result = fileCalls.read(fd, expirations.bytes, 0, 8);
  return result < 0 ? result : Number(expirations.view.getBigUint64(0, true));
}
