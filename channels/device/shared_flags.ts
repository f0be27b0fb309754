/** O_NONBLOCK belongs to the open file, which a shell or a parent process may share. It gets its mode back. */
import { C } from "../../ffi/abi/mod.ts";
import { setNonBlocking, statusFlags } from "../../ffi/descriptor.ts";
import { onExit } from "../../ffi/runtime/process.ts";
import type { Descriptor } from "../descriptor/descriptor.ts";

/** The descriptors that have to make their file block again. Collection would close them without doing so. */
let debtors: Set<Descriptor> | undefined;
/** Every descriptor that may share its file. One that owes nothing can be collected. */
const users = new Set<WeakRef<Descriptor>>();
const collected = new FinalizationRegistry<WeakRef<Descriptor>>((user) => users.delete(user));

/** Call it on a descriptor that has just been made non-blocking. */
export function restoreFlagsOnClose(descriptor: Descriptor, wasBlocking: boolean): void {
  if (!debtors) onExit(() => debtors!.forEach(({ fd }) => setNonBlocking(fd, false)));
  debtors ??= new Set();
  if (wasBlocking) debtors.add(descriptor);
  const user = new WeakRef(descriptor);
  users.add(user);
  collected.register(descriptor, user);
  descriptor.addWatcher({
    unwatch() {
      users.delete(user);
      if (debtors!.delete(descriptor)) giveBack(descriptor);
    },
  });
}

function giveBack(descriptor: Descriptor): void {
  setNonBlocking(descriptor.fd, false);
  // Standard input and output are often one open file. Whoever still uses it takes the debt over.
  for (const user of users) {
    const other = user.deref();
    if (!other || statusFlags(other.fd) & C.O_NONBLOCK) continue;
    setNonBlocking(other.fd, true);
    debtors!.add(other);
  }
}
