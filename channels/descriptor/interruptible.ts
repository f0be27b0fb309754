/** For the few waits that only the kernel can do exactly, and that no interrupt ends there. */
import { isMainThread } from "../../ffi/runtime/process.ts";
import { mailbox } from "../../spi/support/mailbox.ts";
import { Thread } from "../../spi/thread.ts";

/** Whether anything could ask this thread to stop waiting: a signal, another thread, a worker's end or its own status. */
export function mayBeInterrupted(): boolean {
  return mailbox !== undefined || !isMainThread() || Thread.currentThread().isInterrupted();
}
