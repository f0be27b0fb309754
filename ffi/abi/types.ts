/** The processors that have tables. Both are 64-bit and little-endian. */
export type Architecture = "x64" | "arm64";

/** Where a member lies in its C struct, in bytes. */
export type Field = readonly [offset: number, width: number];
