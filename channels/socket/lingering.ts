/** A lingering close that an interrupt ends. The kernel's own heeds only a signal that comes while it waits. */
import { abi } from "../../ffi/abi/mod.ts";
import { readableBytes } from "../../ffi/descriptor.ts";
import { unsentBytes } from "../../ffi/device/terminal.ts";
import { lingerSeconds } from "../../ffi/net/linger.ts";
import { now } from "../../ffi/thread/clock.ts";
import { park } from "../../spi/support/park.ts";
import { Thread } from "../../spi/thread.ts";
import { mayBeInterrupted } from "../descriptor/interruptible.ts";
import type { StreamSocket } from "./stream_socket.ts";

/** Nothing reports that the peer has acknowledged everything, so it is looked for this often. */
const STEP_MS = 5;

/** Waits in place of the coming close, for as long as that would. Only Linux's TCP waits at all. */
export function lingerInterruptibly(socket: StreamSocket): void {
  const { fd } = socket;
  if (!socket.mayLinger || fd < 0 || !socket.inet || abi.os !== "linux" || !mayBeInterrupted()) return;
  const deadline = now() + 1000 * lingerSeconds(fd);
  // With unread input the close resets the connection, and does not wait.
  while (now() < deadline && unsentBytes(fd) > 0 && readableBytes(fd) === 0) {
    if (Thread.currentThread().isInterrupted()) break;
    const broken = park(fd, 0, Math.min(deadline, now() + STEP_MS));
    if (broken) break;
  }
  socket.skipLinger();
}
