/** Mapped files and memory. Addresses here are multiples of the page size. */
import { C } from "../abi/mod.ts";
import { bind } from "../libc.ts";

const libc = bind({
  mmap: {
    parameters: [
      /* addr */ "long",
      /* length */ "long",
      /* prot */ "int",
      /* flags */ "int",
      /* fd */ "int",
      /* offset */ "long",
    ],
    result: "long",
  },
  munmap: { parameters: [/* addr */ "long", /* length */ "long"] },
  msync: { parameters: [/* addr */ "long", /* length */ "long", /* flags */ "int"] },
  madvise: { parameters: [/* addr */ "long", /* length */ "long", /* advice */ "int"] },
  mincore: { parameters: [/* addr */ "long", /* length */ "long", /* vec */ "buffer"] },
  sysconf: { parameters: [/* name */ "int"] },
});

export function pageSize(): number {
  return libc.sysconf(C._SC_PAGESIZE);
}

export function mapFile(fd: number, offset: number, length: number, writable: boolean, shared: boolean): number {
  return libc.mmap(
    0,
    length,
    C.PROT_READ | (writable ? C.PROT_WRITE : 0),
    shared ? C.MAP_SHARED : C.MAP_PRIVATE,
    fd,
    offset,
  );
}

export function unmap(address: number, length: number): number {
  return libc.munmap(address, length);
}

export function flushPages(address: number, length: number): number {
  return libc.msync(address, length, C.MS_SYNC);
}

export function prefetchPages(address: number, length: number): number {
  return libc.madvise(address, length, C.MADV_WILLNEED);
}

/** 1 if every page is in memory, else 0. */
export function pagesResident(address: number, length: number): number {
  const pages = new Uint8Array(Math.ceil(length / pageSize()));
  return libc.mincore(address, length, pages) || Number(pages.every((page) => page & 1));
}
