/** O_NONBLOCK belongs to the open file, which a shell or a parent process may share. It gets its mode back. */
import { C } from "../../ffi/abi/mod.ts";
import { setNonBlocking, statusFlags } from "../../ffi/descriptor.ts";
import { onExit } from "../../ffi/host.ts";
import type { Descriptor } from "../select/descriptor.ts";

/** For each shared descriptor in use, whether it is the one that has to make its file block again. */
let borrowed: Map<Descriptor, boolean> | undefined;

/** Call it on a descriptor that has just been made non-blocking. */
export function restoreFlagsOnClose(descriptor: Descriptor, wasBlocking: boolean): void {
  if (!borrowed) onExit(() => borrowed!.forEach((owes, { fd }) => owes && setNonBlocking(fd, false)));
  (borrowed ??= new Map()).set(descriptor, wasBlocking);
  descriptor.addWatcher({ unwatch: () => giveBack(descriptor, borrowed!) });
}

function giveBack(descriptor: Descriptor, all: Map<Descriptor, boolean>): void {
  const owes = all.get(descriptor);
  all.delete(descriptor);
  if (!owes) return;
  setNonBlocking(descriptor.fd, false);
  // Standard input and output are often one open file. Whoever still uses it takes the debt over.
  for (const other of all.keys()) {
    if (statusFlags(other.fd) & C.O_NONBLOCK) continue;
    setNonBlocking(other.fd, true);
    all.set(other, true);
  }
}
