import { bind } from "../libc.ts";
import { fromCString } from "../memory.ts";

const libc = bind({ uname: { parameters: [/* buf */ "buffer"] } });

/** Linux's `struct utsname` is six texts of this size, and the third is the release. */
const TEXT_SIZE = 65;

let major: number | undefined;

/** Linux: the first number of the kernel's version, for a layout that nothing else tells apart. */
export function kernelMajorVersion(): number {
  if (major !== undefined) return major;
  const names = new Uint8Array(6 * TEXT_SIZE);
  libc.uname(names);
  return major = parseInt(fromCString(names.subarray(2 * TEXT_SIZE)));
}
