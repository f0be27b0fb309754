/** Opening, sizing, locking and copying files. */
import { abi, C, E, S } from "../abi/mod.ts";
import { type ByteCalls, fileCalls, MAX_TRANSFER } from "../io.ts";
import { bind } from "../libc.ts";
import { holds, Struct, toCString } from "../memory.ts";
import { spliceIntoFile } from "./splice.ts";

const libc = bind({
  open: { parameters: [/* pathname */ "buffer", /* flags */ "int", /* mode */ "int"], fixed: 2 },
  unlink: { parameters: [/* pathname */ "buffer"] },
  lseek: { parameters: [/* fd */ "int", /* offset */ "long", /* whence */ "int"], result: "long" },
  preadv: { parameters: [/* fd */ "int", /* iov */ "buffer", /* iovcnt */ "int", /* offset */ "long"] },
  pread: { parameters: [/* fd */ "int", /* buf */ "bytes", /* count */ "long", /* offset */ "long"] },
  pwrite: { parameters: [/* fd */ "int", /* buf */ "bytes", /* count */ "long", /* offset */ "long"] },
  ftruncate: { parameters: [/* fd */ "int", /* length */ "long"] },
  fsync: { parameters: [/* fd */ "int"] },
  fdatasync: { parameters: [/* fd */ "int"] },
  fcntl: { parameters: [/* fd */ "int", /* cmd */ "int", /* arg */ "buffer"], fixed: 2 },
  sendfile: { parameters: [/* out_fd */ "int", /* in_fd */ "int", /* offset */ "bytes", /* count */ "long"] },
  darwinSendfile: {
    symbol: "sendfile",
    parameters: [/* fd */ "int", /* s */ "int", /* offset */ "long", /* len */ "bytes", /* hdtr */ "long", "int"],
  },
  copy_file_range: {
    parameters: [/* in */ "int", "buffer", /* out */ "int", "buffer", /* len */ "long", /* flags */ "int"],
  },
});

function uninterrupted(call: () => number): number {
  let result;
  do result = call(); while (result === -E.EINTR);
  return result;
}

const shortPath = new Uint8Array(new ArrayBuffer(256));

/** Valid until the next call. Making an array would cost as much as opening the file. */
export function cPath(path: string): Uint8Array {
  if (path.length >= shortPath.length) return toCString(path);
  for (let index = 0; index < path.length; index++) {
    const unit = path.charCodeAt(index);
    if (unit > 0x7f) return toCString(path);
    shortPath[index] = unit;
  }
  shortPath[path.length] = 0;
  return shortPath;
}

export function openFile(path: string, flags: number, mode: number): number {
  return uninterrupted(() => libc.open(cPath(path), flags | C.O_CLOEXEC | C.O_NOCTTY, mode));
}

/** Opens an existing FIFO or device without waiting for its other side. */
export function openNonBlocking(path: string, readable: boolean, writable: boolean): number {
  const forWriting = readable ? C.O_RDWR : C.O_WRONLY;
  return openFile(path, (writable ? forWriting : C.O_RDONLY) | C.O_NONBLOCK, 0);
}

export function unlink(path: string): number {
  return libc.unlink(toCString(path));
}

const WHENCE = { start: C.SEEK_SET, current: C.SEEK_CUR, end: C.SEEK_END };

export function seek(fd: number, offset: number, from: "start" | "current" | "end"): number {
  return libc.lseek(fd, offset, WHENCE[from]);
}

export function resize(fd: number, size: number): number {
  return uninterrupted(() => libc.ftruncate(fd, size));
}

export function sync(fd: number, metadata: boolean): number {
  // On macOS fsync stops at the drive's cache. Some file systems have nothing more, and refuse.
  if (abi.os === "darwin" && libc.fcntl(fd, abi.constants.F_FULLFSYNC, null) === 0) return 0;
  return uninterrupted(() => metadata || abi.os === "darwin" ? libc.fsync(fd) : libc.fdatasync(fd));
}

/** Reads and writes of one buffer from `position` on, which leave the descriptor's own position alone. */
export function callsAt(position: number): ByteCalls {
  return {
    read(fd, bytes, offset, length) {
      if (!holds(bytes, offset, length)) return -E.EFAULT;
      const result = libc.pread(fd, bytes, offset, Math.min(length, MAX_TRANSFER), position);
      if (result > 0) position += result;
      return result;
    },
    write(fd, bytes, offset, length) {
      if (!holds(bytes, offset, length)) return -E.EFAULT;
      const result = libc.pwrite(fd, bytes, offset, Math.min(length, MAX_TRANSFER), position);
      if (result > 0) position += result;
      return result;
    },
    readVector: fileCalls.readVector,
    writeVector: fileCalls.writeVector,
  };
}

/** Otherwise they belong to the open file. */
export const LOCKS_BELONG_TO_PROCESS: boolean = abi.os !== "linux";

const LOCK_TYPES = { shared: C.F_RDLCK, exclusive: C.F_WRLCK, none: C.F_UNLCK };
const region = new Struct(S.flock.size);

/** Never waits: -EAGAIN if another holder is in the way. A `size` of 0 has no end. */
export function setLock(fd: number, kind: "shared" | "exclusive" | "none", start: number, size: number): number {
  region.set(S.flock.l_type, LOCK_TYPES[kind]);
  region.set(S.flock.l_whence, C.SEEK_SET);
  region.set(S.flock.l_start, start);
  region.set(S.flock.l_len, size);
  // A lock of the open file, unlike one of the process, survives the closing of other descriptors.
  const command = abi.os === "linux" ? abi.constants.F_OFD_SETLK : C.F_SETLK;
  const result = uninterrupted(() => libc.fcntl(fd, command, region.bytes));
  return result === -E.EACCES ? -E.EAGAIN : result;
}

const cell = new Struct(8);

function offsetCell(value: number): Uint8Array {
  cell.set([0, 8], value);
  return cell.bytes;
}

/** The ways in which the kernel says that it cannot copy between these two, so that the caller must. */
export function cannotCopy(result: number): boolean {
  return ([E.EINVAL, E.ENOSYS, E.EXDEV, E.EBADF, E.EOPNOTSUPP, E.ENOTSUP, E.ENOTSOCK, E.EPERM, E.ESPIPE] as number[])
    .includes(-result);
}

/** From `position` in a file to `target`, whose own position moves. */
export function copyOut(file: number, position: number, target: number, targetIsFile: boolean, count: number): number {
  count = Math.min(count, MAX_TRANSFER);
  if (abi.os === "darwin") {
    const result = libc.darwinSendfile(file, target, position, offsetCell(count), 0, 0, 0);
    // A partial send fails with EAGAIN or EINTR, and says how far it came.
    return result === 0 || result === -E.EAGAIN || result === -E.EINTR ? cell.get([0, 8]) || result : result;
  }
  const result = targetIsFile ? libc.copy_file_range(file, offsetCell(position), target, null, count, 0) : -E.EINVAL;
  return cannotCopy(result) ? libc.sendfile(target, file, offsetCell(position), 0, count) : result;
}

/** From a file or a pipe, whose own position moves, to `position` in a file. */
export function copyIn(source: number, sourceIsFile: boolean, file: number, position: number, count: number): number {
  count = Math.min(count, MAX_TRANSFER);
  const offset = offsetCell(position);
  return sourceIsFile
    ? libc.copy_file_range(source, null, file, offset, count, 0)
    : spliceIntoFile(source, file, offset, count);
}

/** Whether pread(2) and pwrite(2) apply. A call with no buffers fails or succeeds before it reaches a device's driver. */
export function hasPositions(fd: number): boolean {
  return libc.preadv(fd, null, 0, 0) !== -E.ESPIPE;
}
