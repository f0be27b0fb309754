/** How a value crosses into C. An "i64" goes in from a slot. */
export type NativeType = "i32" | "i64" | "buffer";

export const SLOT_COUNT = 16;

export type NativeFunction = (...parameters: unknown[]) => number | bigint;

/** All that a JavaScript runtime must supply. */
export interface Runtime {
  /** The name that opens the system's C library, and nothing else. Throws if FFI is not to be had. */
  library(): string;
  /** Looks a function up, or returns null if the library lacks it. */
  link(
    library: string,
    symbol: string,
    parameters: readonly NativeType[],
    result: "i32" | "i64",
  ): NativeFunction | null;
  /**
   * The "i64" arguments of the call being made, in the form that the runtime's fast path takes. The caller loads
   * them from here itself, because a bigint that a function returns has to be allocated.
   */
  readonly slots: ArrayLike<unknown>;
  /** Puts a safe integer in a slot. */
  stageInteger(slot: number, value: number): void;
  /** Puts the address of `bytes[offset]` in a slot, good for one call. */
  stagePointer(slot: number, bytes: Uint8Array, offset: number): void;
  /** An address that holds for as long as the array is reachable and not detached. */
  addressOf(bytes: Uint8Array): number;
  /** Native memory, not a copy of it. */
  view(address: number, length: number): ArrayBuffer;
}

/**
 * The process cannot call C at all: a permission is missing, the runtime is too old, or the platform is unsupported.
 * The first call that needs the system throws it, never the import. The message says what to do.
 */
export class FfiUnavailableError extends Error {
  /** The name of the class. */
  override name = "FfiUnavailableError";
}
