/** ioctl(2) for requests that the library knows nothing about. */
import { abi, C, E } from "../abi/mod.ts";
import { bind } from "../libc.ts";
import { copyOf, holds } from "../memory.ts";

const libc = bind({
  ioctl: { parameters: [/* fd */ "int", /* request */ "long", /* argp */ "long"], fixed: 2 },
  getpagesize: { parameters: [] },
  mmap: {
    parameters: [/* addr */ "long", /* length */ "long", /* prot */ "int", /* flags */ "int", "int", "long"],
    result: "long",
  },
  mprotect: { parameters: [/* addr */ "long", /* length */ "long", /* prot */ "int"] },
  munmap: { parameters: [/* addr */ "long", /* length */ "long"] },
  mincore: { parameters: [/* addr */ "long", /* length */ "long", /* vec */ "buffer"] },
  memcpy: { parameters: [/* dest */ "long", /* src */ "bytes", /* n */ "long"], result: "code" },
});

const PROT_NONE = 0;
/** Old requests encode no size, and some encode too small a one: TUNGETIFF says 4 bytes, and writes 40. */
const SPARE_BYTES = 16384;

/** What a request's number says about its argument. An old request says nothing: no direction, and size 0. */
export interface RequestLayout {
  size: number;
  kernelReads: boolean;
  kernelWrites: boolean;
}

export function layoutOf(request: number, os: string = abi.os): RequestLayout {
  const [high, low] = [(request & 0x80000000) !== 0, (request & 0x40000000) !== 0];
  const size = high || low ? request >>> 16 & (os === "darwin" ? 0x1fff : 0x3fff) : 0;
  return os === "darwin"
    ? { size, kernelReads: high, kernelWrites: low }
    : { size, kernelReads: low, kernelWrites: high };
}

/** Whether a kernel that took `value` for a pointer would find memory there. Darwin's requests always say if it will. */
export function isAddress(value: number): boolean {
  if (abi.os === "darwin" || value <= 0) return false;
  return libc.mincore(value - value % libc.getpagesize(), 1, new Uint8Array(1)) === 0;
}

export function ioctlWithNumber(fd: number, request: number, value: number): number {
  let result;
  do result = libc.ioctl(fd, request, value); while (result === -E.EINTR);
  return result;
}

/** The kernel works on a copy, with room to spare and then a page that it cannot touch: an overrun is EFAULT. */
export function ioctlWithBytes(fd: number, request: number, bytes: Uint8Array, length: number): number {
  if (!holds(bytes, 0, length)) return -E.EFAULT;
  const page = libc.getpagesize();
  const room = Math.ceil((length + SPARE_BYTES) / page) * page;
  const copy = libc.mmap(0, room + page, C.PROT_READ | C.PROT_WRITE, C.MAP_PRIVATE | C.MAP_ANON, -1, 0);
  if (copy < 0) return copy;
  if (length > 0) libc.memcpy(copy, bytes, 0, length);
  const result = libc.mprotect(copy + room, page, PROT_NONE) || ioctlWithNumber(fd, request, copy);
  // Some requests answer as they fail, for example with the size that they need.
  bytes.set(copyOf(copy, length));
  libc.munmap(copy, room + page);
  return result;
}
