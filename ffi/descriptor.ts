/** Calls that apply to any descriptor. */
import { C, E, S } from "./abi/mod.ts";
import { bind, hasSymbol } from "./libc.ts";
import { Struct } from "./memory.ts";

const libc = bind({
  close: { parameters: [/* fd */ "int"] },
  dup2: { parameters: [/* oldfd */ "int", /* newfd */ "int"] },
  fcntl: { parameters: [/* fd */ "int", /* cmd */ "int", /* arg */ "int"], fixed: 2 },
  ioctl: { parameters: [/* fd */ "int", /* request */ "long", /* argp */ "buffer"], fixed: 2 },
  fstat: { parameters: [/* fd */ "int", /* statbuf */ "buffer"] },
  __fxstat: { parameters: [/* ver */ "int", /* fd */ "int", /* statbuf */ "buffer"] },
  pipe: { parameters: [/* pipefd */ "buffer"] },
  pipe2: { parameters: [/* pipefd */ "buffer", /* flags */ "int"] },
});

export function close(fd: number): number {
  const result = libc.close(fd);
  // The descriptor is gone even after EINTR; closing again could hit a number that has been reused.
  return result === -E.EINTR ? 0 : result;
}

/** A second descriptor for the same open file, which children do not inherit. */
export function duplicate(fd: number): number {
  return libc.fcntl(fd, C.F_DUPFD_CLOEXEC, 0);
}

/** The access mode and the status flags, such as O_NONBLOCK. */
export function statusFlags(fd: number): number {
  return libc.fcntl(fd, C.F_GETFL, 0);
}

export function setNonBlocking(fd: number, nonBlocking: boolean): number {
  const flags = statusFlags(fd);
  if (flags < 0) return flags;
  const wanted = nonBlocking ? flags | C.O_NONBLOCK : flags & ~C.O_NONBLOCK;
  return wanted === flags ? 0 : libc.fcntl(fd, C.F_SETFL, wanted);
}

export function setCloseOnExec(fd: number): number {
  return libc.fcntl(fd, C.F_SETFD, C.FD_CLOEXEC);
}

/** Makes new descriptors non-blocking and close-on-exec where their call has no flags for it. Closes all on failure. */
export function prepare(...fds: number[]): number {
  for (const fd of fds) {
    const result = setCloseOnExec(fd) || setNonBlocking(fd, true);
    if (result < 0) {
      fds.forEach(close);
      return result;
    }
  }
  return 0;
}

const integers = new Int32Array(new ArrayBuffer(8));
const integerBytes = new Uint8Array(integers.buffer);

export function ioctl(fd: number, request: number, argument: Uint8Array): number {
  return libc.ioctl(fd, request, argument);
}

/** How many bytes a read would return at once. */
export function readableBytes(fd: number): number {
  return ioctl(fd, C.FIONREAD, integerBytes) || integers[0];
}

/** Opens a non-blocking, close-on-exec pipe: its read end and its write end, or -errno. */
export function openPipe(): [number, number] | number {
  const atomic = hasSymbol("pipe2");
  const result = atomic ? libc.pipe2(integerBytes, C.O_NONBLOCK | C.O_CLOEXEC) : libc.pipe(integerBytes);
  if (result < 0) return result;
  const ends: [number, number] = [integers[0], integers[1]];
  return (atomic ? 0 : prepare(...ends)) || ends;
}

/** Whether `count` more descriptors could be opened just now. */
export function hasSpareDescriptors(count: number): boolean {
  const pipes = Array.from({ length: Math.ceil(count / 2) }, openPipe);
  for (const ends of pipes) {
    if (typeof ends !== "number") ends.forEach(close);
  }
  return pipes.every((ends) => typeof ends !== "number");
}

export type FileKind = "file" | "directory" | "pipe" | "socket" | "character device" | "block device" | "other";

export interface FileStatus {
  kind: FileKind;
  size: number;
  /** Equal for two descriptors exactly when they are of the same file. */
  identity: string;
}

const KINDS = new Map<number, FileKind>([
  [C.S_IFREG, "file"],
  [C.S_IFDIR, "directory"],
  [C.S_IFIFO, "pipe"],
  [C.S_IFSOCK, "socket"],
  [C.S_IFCHR, "character device"],
  [C.S_IFBLK, "block device"],
]);

const stat = new Struct(S.stat.size);

export function fileStatus(fd: number): FileStatus | number {
  // glibc before 2.33 exports only the versioned call; version 0 is the kernel's layout on both architectures.
  const result = hasSymbol("fstat") ? libc.fstat(fd, stat.bytes) : libc.__fxstat(0, fd, stat.bytes);
  if (result < 0) return result;
  return {
    kind: KINDS.get(stat.get(S.stat.st_mode) & C.S_IFMT) ?? "other",
    size: stat.get(S.stat.st_size),
    identity: `${stat.get(S.stat.st_dev)}:${stat.view.getBigUint64(S.stat.st_ino[0], true)}`,
  };
}

/** Equal for two descriptors exactly when they are of the same file; -errno for one that is not open. */
export function identityOf(fd: number): string | number {
  const status = fileStatus(fd);
  return typeof status === "number" ? status : status.identity;
}

/** Makes `target` another descriptor for the open file of `fd`. */
export function duplicateOnto(fd: number, target: number): number {
  return libc.dup2(fd, target);
}

/** The last resort for a call that must not block on a shared open file: the flag is set for that call alone. */
export function whileNonBlocking(fd: number, call: () => number): number {
  const flags = statusFlags(fd);
  if (flags < 0 || flags & C.O_NONBLOCK) return call();
  libc.fcntl(fd, C.F_SETFL, flags | C.O_NONBLOCK);
  try {
    return call();
  } finally {
    libc.fcntl(fd, C.F_SETFL, flags);
  }
}
