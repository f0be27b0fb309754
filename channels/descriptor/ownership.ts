/** Which descriptors this thread's channels own, so that none is adopted twice, closed twice or never closed. */
import { close } from "../../ffi/descriptor.ts";
import { closingWouldReset } from "../../ffi/net/unread.ts";
import { onThreadEnd } from "../../ffi/runtime/process.ts";

interface Owner {
  close(): void;
}

/** By descriptor. An owner that the collector watches is held weakly. */
const owners: (Owner | WeakRef<Owner> | undefined)[] = [];
/** The descriptors that may have an owner that is not watched yet. Numbers are reused, so a busy loop adds few. */
const fresh = new Set<number>();

/** Forgotten connections that closing would reset, oldest first. They stay owned. */
const spared = new Set<number>();
/** A peer that has closed looks like one that has only finished sending, so without a bound these could pile up. */
const MOST_SPARED = 64;

const forgotten = new FinalizationRegistry<number>((fd) => {
  // `closeAll` may have come first, and the number may be another thread's by now.
  if (!isOwned(fd)) return;
  if (!closingWouldReset(fd)) return release(fd);
  spared.add(fd);
  for (const other of spared) {
    if (spared.size > MOST_SPARED || !closingWouldReset(other)) release(other);
  }
});

function release(fd: number): void {
  spared.delete(fd);
  owners[fd] = undefined;
  close(fd);
}

export function isOwned(fd: number): boolean {
  return owners[fd] !== undefined;
}

/** Has `fd` closed if `owner` is collected, its worker ends or `deno --watch` restarts, before it calls `disown`. */
export function own(fd: number, owner: Owner): void {
  if (owners.length === 0) onThreadEnd(closeAll);
  // Filled up to `fd`, because a far jump would turn the array into a hash table.
  while (owners.length < fd) owners.push(undefined);
  owners[fd] = owner;
  if (fresh.size === 0) queueMicrotask(watchNewOwners);
  fresh.add(fd);
}

/** Ends an owner's claim to `fd`, and the collector's watch over all of its descriptors. */
export function disown(fd: number, owner: Owner): void {
  if (owners[fd] instanceof WeakRef) forgotten.unregister(owner);
  owners[fd] = undefined;
}

/** Watching is dear, and finalizers cannot run before the thread yields. So it starts only then. */
function watchNewOwners(): void {
  for (const fd of fresh) {
    const owner = owners[fd];
    if (owner === undefined || owner instanceof WeakRef) continue;
    forgotten.register(owner, fd, owner);
    owners[fd] = new WeakRef(owner);
  }
  fresh.clear();
}

/** The standard streams stay, because the rest of the process needs them. */
function closeAll(): void {
  for (let fd = 3; fd < owners.length; fd++) {
    const entry = owners[fd];
    const owner = entry instanceof WeakRef ? entry.deref() : entry;
    try {
      if (owner) owner.close();
      else if (entry) release(fd);
    } catch {
      // A descriptor is gone even when closing it reports an error.
    }
  }
}
