import { mapFile, pageSize, unmap } from "../../ffi/file/mapping.ts";
import { viewOf } from "../../ffi/memory.ts";
import { threadState } from "../../ffi/runtime/thread_state.ts";
import { IllegalStateException } from "../../spi/exceptions/mod.ts";
import { checked } from "../../spi/support/system_error.ts";
import type { MemoryGuard } from "./byte_memory.ts";

/** What must be known of a mapping after its buffers have been collected. */
interface Region {
  address: number;
  length: number;
  /** The file's identity, and where in it the region starts. */
  file: string;
  offset: number;
  /** How much of the region can be touched: less after a truncation, and -1 once it is unmapped. */
  usable: number;
}

/** The regions that are mapped, by the file's identity. */
const regions = threadState("mappings", new Map<string, Set<Region>>());
const forgotten = new FinalizationRegistry(release);

function release(region: Region): void {
  region.usable = -1;
  const ofFile = regions.get(region.file);
  if (!ofFile?.delete(region)) return;
  if (ofFile.size === 0) regions.delete(region.file);
  unmap(region.address, region.length);
}

/** Touching a page past the end of a file is fatal, so its mappings must hear of a truncation. */
export function noteTruncation(file: string, size: number): void {
  for (const region of regions.get(file) ?? []) {
    region.usable = Math.min(region.usable, Math.max(0, size - region.offset));
  }
}

/** Pages of a file. Every access by their buffers passes `check` first, and the array is never handed out. */
export class Mapping implements MemoryGuard {
  /** What was asked for, which need not start on a page. */
  readonly bytes: Uint8Array;
  readonly writable: boolean;
  readonly #region: Region;

  constructor(fd: number, file: string, position: number, size: number, writable: boolean, shared: boolean) {
    const slack = size === 0 ? 0 : position % pageSize();
    const [offset, length] = [position - slack, size + slack];
    const address = size === 0 ? 0 : checked(mapFile(fd, offset, length, writable, shared), "mmap");
    this.writable = writable;
    this.#region = { address, length, file, offset, usable: length };
    this.bytes = size === 0 ? new Uint8Array(0) : new Uint8Array(viewOf(address, length), slack, size);
    if (size === 0) return;
    regions.set(file, (regions.get(file) ?? new Set<Region>()).add(this.#region));
    // Every buffer over these bytes holds the mapping, as its guard.
    forgotten.register(this, this.#region);
  }

  check(end: number): void {
    if (end <= this.#region.usable) return;
    throw new IllegalStateException(
      this.#region.usable < 0 ? "the buffer has been unmapped" : "the file has been truncated to before these bytes",
    );
  }

  /** The address and length of the pages that hold a range of the mapping. */
  pages(start: number, length: number): [address: number, length: number] {
    const slack = start % pageSize();
    return [this.#region.address + start - slack, length + slack];
  }

  unmap(): void {
    release(this.#region);
  }
}
