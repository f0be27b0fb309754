/** The remaining bytes of a ByteBuffer or a Uint8Array, as a range of an array that the kernel can be given. */
import { checkBytes, isBytes, rangeLength, wrongArgument, wrongBytes } from "../../spi/support/arguments.ts";
import { refuseWaitOptions } from "../../spi/asynchronous_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { isByteBuffer, memoryOf } from "./byte_buffer.ts";

/** The array in which `positionOf` is an index. Throws if its memory is gone. */
export function bytesOf(buffer: Bytes): Uint8Array {
  return memoryOf(buffer)?.storage() ?? checkBytes(buffer, "the array");
}

export function positionOf(buffer: Bytes): number {
  return memoryOf(buffer)?.position ?? 0;
}

export function remainingOf(buffer: Bytes): number {
  return isByteBuffer(buffer) ? buffer.remaining() : buffer.length;
}

export function advance(buffer: Bytes, count: number): void {
  if (isByteBuffer(buffer)) buffer.position(buffer.position() + count);
}

/** Something to write from. */
export function checkSource(value: unknown, name = "source"): Bytes {
  if (isByteBuffer(value) || isBytes(value)) return value;
  throw wrongBytes(value, name, "a ByteBuffer or a Uint8Array");
}

/** Something to read into. */
export function checkTarget(value: unknown, name = "target"): Bytes {
  // Encoding a string would be no remedy here.
  if (typeof value === "string") throw wrongArgument(value, name, "a ByteBuffer or a Uint8Array to read into");
  const buffer = checkSource(value, name);
  if (isByteBuffer(buffer) && buffer.isReadOnly()) throw new IllegalArgumentException(`${name} is read-only`);
  return buffer;
}

/** The checked buffers that the arguments of a scattering read or a gathering write select. */
export function checkBuffers(
  buffers: unknown,
  offset: number | undefined,
  length: number | undefined,
  check: typeof checkSource,
): Bytes[] {
  refuseWaitOptions(offset);
  if (!Array.isArray(buffers)) throw wrongArgument(buffers, "buffers", "an array");
  const start = offset === undefined ? 0 : offset;
  const count = rangeLength(start, length, buffers.length);
  const chosen: Bytes[] = [];
  for (let index = start; index < start + count; index++) chosen.push(check(buffers[index], "each buffer"));
  return chosen;
}

/** A view, not a copy, of the remaining bytes. */
export function remainingBytes(buffer: Bytes): Uint8Array {
  const start = positionOf(buffer);
  return bytesOf(buffer).subarray(start, start + remainingOf(buffer));
}

/** What one operation reads into or writes from. */
export type Buffers = Bytes | readonly Bytes[];

export const isList = Array.isArray as (buffers: Buffers) => buffers is readonly Bytes[];

/** Throws for a buffer whose memory is gone, which could otherwise pass for an empty one. */
export function remainingIn(buffers: Buffers): number {
  if (isList(buffers)) return buffers.reduce((sum, buffer) => sum + remainingIn(buffer), 0);
  bytesOf(buffers);
  return remainingOf(buffers);
}
