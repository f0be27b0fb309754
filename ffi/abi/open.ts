/** What it takes to open a path without following links. */
import type { Architecture } from "./types.ts";

export const linuxOpen = (architecture: Architecture) =>
  ({
    constants: {
      __NR_openat2: 437,
      AT_FDCWD: -100,
      O_PATH: 0x200000,
      O_DIRECTORY: architecture === "x64" ? 0x10000 : 0x4000,
      RESOLVE_NO_SYMLINKS: 4,
    },
    structs: { open_how: { size: 24, flags: [0, 8], mode: [8, 8], resolve: [16, 8] } },
  }) as const;

export const darwinOpen = { constants: { O_NOFOLLOW_ANY: 0x20000000 } } as const;
