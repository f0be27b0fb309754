/** Which descriptors this thread's channels own, so that none is adopted twice, closed twice or never closed. */
import { close } from "../../ffi/descriptor.ts";

/** An owner that the collector watches, and that must not be held from here. */
const WATCHED = {};

/** By descriptor. */
const owners: (object | undefined)[] = [];
/** The range of `owners` that may hold one that is not watched yet. */
let lowest = 0;
let highest = -1;

const forgotten = new FinalizationRegistry<number>((fd) => {
  owners[fd] = undefined;
  close(fd);
});

export function isOwned(fd: number): boolean {
  return owners[fd] !== undefined;
}

/** Has `fd` closed if `owner` is collected before it calls `disown`. */
export function own(fd: number, owner: object): void {
  // Filled up to `fd`, because a far jump would turn the array into a hash table.
  while (owners.length < fd) owners.push(undefined);
  owners[fd] = owner;
  if (highest < 0) {
    lowest = highest = fd;
    queueMicrotask(watchNewOwners);
  } else if (fd < lowest) lowest = fd;
  else if (fd > highest) highest = fd;
}

/** Ends an owner's claim to `fd`, and the collector's watch over all of its descriptors. */
export function disown(fd: number, owner: object): void {
  if (owners[fd] === WATCHED) forgotten.unregister(owner);
  owners[fd] = undefined;
}

/** Watching is dear, and finalizers cannot run before the thread yields. So it starts only then. */
function watchNewOwners(): void {
  for (let fd = lowest; fd <= highest; fd++) {
    const owner = owners[fd];
    if (owner === undefined || owner === WATCHED) continue;
    forgotten.register(owner, fd, owner);
    owners[fd] = WATCHED;
  }
  highest = -1;
}
