/** How a value crosses into C. An "i64" goes in from a slot. */
export type NativeType = "i32" | "i64" | "buffer";

export const SLOT_COUNT = 16;

export type NativeFunction = (...parameters: unknown[]) => number | bigint;

/** All that a JavaScript runtime must supply. */
export interface Runtime {
  /** Looks a function up, or returns null if the library lacks it. Throws if FFI is not to be had. */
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

/** The process cannot call C at all. The message says what to do about it. */
export class FfiUnavailableError extends Error {
  override name = "FfiUnavailableError";
}
