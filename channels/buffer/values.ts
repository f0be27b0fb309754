/** The checks of the values that are put in buffers. */
import { checkInteger, wrongArgument } from "../../spi/support/arguments.ts";

/** Signed or unsigned: both spellings of a bit pattern are taken. */
export function checkBits(value: number, min: number, max: number): number {
  return Number.isInteger(value) && value >= min && value <= max ? value : checkInteger(value, "value", min, max);
}

export function checkNumber(value: number): number {
  if (typeof value !== "number") throw wrongArgument(value, "value", "a number");
  return value;
}

export function checkChar(value: string): number {
  if (typeof value !== "string" || value.length !== 1) throw wrongArgument(value, "value", "one UTF-16 code unit");
  return value.charCodeAt(0);
}

export function checkLong(value: bigint): bigint {
  if (typeof value === "bigint" && value >= -(2n ** 63n) && value < 2n ** 64n) return value;
  throw wrongArgument(value, "value", "a bigint of 64 bits");
}
