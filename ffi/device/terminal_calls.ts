/** Reads and writes of a terminal that give 0 at its end and only there, and never wait for a side that has gone. */
import { E } from "../abi/mod.ts";
import type { ByteCalls } from "../io.ts";
import { pollOne } from "../poller/pollfd.ts";
import { slavePath } from "./terminal.ts";
import { TerminalSettings } from "./terminal_settings.ts";

type Correction = (fd: number, result: number) => number;

function corrected(calls: ByteCalls, read: Correction, write: Correction = (_, result) => result): ByteCalls {
  return {
    read: (fd, bytes, offset, length) => read(fd, calls.read(fd, bytes, offset, length)),
    readVector: (fd, vector) => read(fd, calls.readVector(fd, vector)),
    write: (fd, bytes, offset, length) => write(fd, calls.write(fd, bytes, offset, length)),
    writeVector: (fd, vector) => write(fd, calls.writeVector(fd, vector)),
  };
}

export function hasHungUp(fd: number): boolean {
  return pollOne(fd, 0, -1, 0) > 0;
}

export function isPtyMaster(fd: number): boolean {
  return typeof TerminalSettings.read(fd) !== "number" && typeof slavePath(fd) === "string";
}

/** Linux fails a master's read with EIO once its slave has closed. */
const endAtEio: Correction = (_, result) => result === -E.EIO ? 0 : result;

/** Linux lets a master's write wait for room even then, although nobody is left to make any. */
const failAtHangUp: Correction = (fd, result) => result === -E.EAGAIN && hasHungUp(fd) ? -E.EIO : result;

/** With VMIN at 0, as serial libraries leave it, silence reads as 0. Any program may set that at any time. */
const waitInSilence: Correction = (fd, result) => {
  if (result !== 0) return result;
  const settings = TerminalSettings.read(fd);
  return typeof settings !== "number" && settings.readsMayBeEmpty() && !hasHungUp(fd) ? -E.EAGAIN : 0;
};

/** `calls` for a character device, with these corrections if it is a terminal. */
export function terminalCalls(fd: number, calls: ByteCalls): ByteCalls {
  if (typeof TerminalSettings.read(fd) === "number") return calls;
  return isPtyMaster(fd) ? corrected(calls, endAtEio, failAtHangUp) : corrected(calls, waitInSilence);
}
