/**
 * For inherited sockets that cannot do without O_NONBLOCK, such as listeners. The flag belongs to the open file, which
 * the parent process shares, and so it gets its mode back.
 */
import { C } from "../../ffi/abi/mod.ts";
import { setNonBlocking, statusFlags } from "../../ffi/descriptor.ts";
import { onExit } from "../../ffi/runtime/process.ts";
import type { Descriptor } from "../descriptor/descriptor.ts";

const users = new Set<Descriptor>();
/** The users that have to make their file block again. */
const debtors = new Set<Descriptor>();

function repayAll(): void {
  for (const { fd } of debtors) setNonBlocking(fd, false);
}

/** Call it on a descriptor that has just been made non-blocking. */
export function restoreFlagsOnClose(descriptor: Descriptor, wasBlocking: boolean): void {
  onExit(repayAll);
  users.add(descriptor);
  if (wasBlocking) debtors.add(descriptor);
  descriptor.addWatcher({
    unwatch() {
      users.delete(descriptor);
      if (debtors.delete(descriptor)) giveBack(descriptor);
    },
  });
}

function giveBack(descriptor: Descriptor): void {
  setNonBlocking(descriptor.fd, false);
  // One socket can come on standard input and on descriptor 3. Whoever still uses it takes the debt over.
  for (const other of users) {
    if (statusFlags(other.fd) & C.O_NONBLOCK) continue;
    setNonBlocking(other.fd, true);
    debtors.add(other);
  }
}
