/** Opening a file by a path that has no symbolic link in it. */
import { host } from "../abi/host.ts";
import { abi, C, E } from "../abi/mod.ts";
import { darwinOpen, linuxOpen } from "../abi/open.ts";
import { close } from "../descriptor.ts";
import { bind } from "../libc.ts";
import { Struct } from "../memory.ts";
import { cPath, openFile } from "./file.ts";

const libc = bind({
  openat: { parameters: [/* dirfd */ "int", /* pathname */ "buffer", /* flags */ "int", /* mode */ "int"], fixed: 3 },
  openat2: {
    symbol: "syscall",
    parameters: [/* number */ "int", /* dirfd */ "int", /* pathname */ "buffer", /* how */ "buffer", /* size */ "long"],
  },
});

const { constants: O, structs: { open_how } } = linuxOpen(host.architecture === "x64" ? "x64" : "arm64");
const ALWAYS = C.O_CLOEXEC | C.O_NOCTTY;
const how = new Struct(open_how.size);

/** Fails with ELOOP, or ENOTDIR, if any part of the path is a symbolic link. */
export function openWithoutLinks(path: string, flags: number, mode: number): number {
  if (abi.os === "darwin") return openFile(path, flags & ~C.O_NOFOLLOW | darwinOpen.constants.O_NOFOLLOW_ANY, mode);
  how.set(open_how.flags, flags | ALWAYS);
  how.set(open_how.mode, flags & C.O_CREAT ? mode : 0);
  how.set(open_how.resolve, O.RESOLVE_NO_SYMLINKS);
  let fd;
  do fd = libc.openat2(O.__NR_openat2, O.AT_FDCWD, cPath(path), how.bytes, open_how.size); while (fd === -E.EINTR);
  // Linux before 5.6 lacks the call, and some sandboxes refuse it.
  return fd === -E.ENOSYS || fd === -E.EPERM ? openStepByStep(path, flags, mode) : fd;
}

/** The same on any Linux, by opening each directory on the way. */
export function openStepByStep(path: string, flags: number, mode: number): number {
  const names = path.split("/").map((name, index) => name || (index === 0 ? "/" : "."));
  let directory: number = O.AT_FDCWD;
  for (const [index, name] of names.entries()) {
    const wanted = (index === names.length - 1 ? flags : O.O_PATH | O.O_DIRECTORY) | C.O_NOFOLLOW | ALWAYS;
    let fd;
    do fd = libc.openat(directory, cPath(name), wanted, mode); while (fd === -E.EINTR);
    if (index > 0) close(directory);
    if (fd < 0) return fd;
    directory = fd;
  }
  return directory;
}
