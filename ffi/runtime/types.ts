/** How a value crosses into C. An "i64" goes in as what `wide` or `pointer` returned. */
export type NativeType = "i32" | "i64" | "buffer";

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
  /** A safe integer in the form that the runtime's fast path takes for an "i64". */
  wide(value: number): unknown;
  /** Likewise the address of `bytes[offset]`, good for one call. */
  pointer(bytes: Uint8Array, offset: number): unknown;
  /** An address that holds for as long as the array is reachable and not detached. */
  addressOf(bytes: Uint8Array): number;
  /** Native memory, not a copy of it. */
  view(address: number, length: number): ArrayBuffer;
}

/** The process cannot call C at all. The message says what to do about it. */
export class FfiUnavailableError extends Error {
  override name = "FfiUnavailableError";
}
