/**
 * Opening a path in a way that an interrupt ends. open(2) waits for a FIFO's other side, for a serial line's carrier and
 * for the holder of a lease, and the kernel restarts it after a signal.
 */
import { abi, C, E } from "../../ffi/abi/mod.ts";
import { close, fileStatus, setNonBlocking } from "../../ffi/descriptor.ts";
import { hasSilentWriter, isFifoAt } from "../../ffi/file/fifo.ts";
import { openFile } from "../../ffi/file/file.ts";
import { openWithoutLinks } from "../../ffi/file/no_links.ts";
import { now } from "../../ffi/thread/clock.ts";
import { ClosedByInterruptException } from "../../spi/exceptions/mod.ts";
import { park } from "../../spi/support/park.ts";
import { Thread } from "../../spi/thread.ts";
import { READABLE } from "../descriptor/descriptor.ts";
import { mayBeInterrupted } from "../descriptor/interruptible.ts";
import type { OpenRequest } from "./open_options.ts";

/** Nothing reports that the other side has opened, so it is looked for this often. */
const RETRY_MS = 10;

function pause(path: string, fd: number): void {
  if (Thread.currentThread().isInterrupted()) {
    throw new ClosedByInterruptException(`the thread was interrupted while it waited to open ${path}`);
  }
  park(fd, READABLE, now() + RETRY_MS);
}

/** A writer that has written, or has come and gone, makes the FIFO ready. */
function awaitWriter(path: string, fd: number): void {
  try {
    while (!park(fd, READABLE, now()) && !hasSilentWriter(fd)) pause(path, fd);
  } catch (error) {
    close(fd);
    throw error;
  }
}

/** The descriptor, with the flags that were asked for, or -errno. */
export function openPath(path: string, { flags, mode, followsNoLinks }: OpenRequest): number {
  const open = followsNoLinks ? openWithoutLinks : openFile;
  if (flags & C.O_NONBLOCK || abi.os !== "linux" || !mayBeInterrupted()) return open(path, flags, mode);
  let fd = open(path, flags | C.O_NONBLOCK, mode);
  while (fd === -E.EAGAIN || (fd === -E.ENXIO && isFifoAt(path))) {
    pause(path, -1);
    // A FIFO that is removed meanwhile must not come back as a regular file.
    fd = open(path, flags & ~C.O_CREAT | C.O_NONBLOCK, mode);
  }
  if (fd < 0) return fd;
  const status = fileStatus(fd);
  const kind = typeof status === "number" ? "other" : status.kind;
  if (kind === "block device") {
    // With the flag, a drive does not check that it has a medium.
    close(fd);
    return open(path, flags, mode);
  }
  if (kind === "pipe" && (flags & C.O_ACCMODE) === C.O_RDONLY) awaitWriter(path, fd);
  setNonBlocking(fd, false);
  return fd;
}
