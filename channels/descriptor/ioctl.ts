import { ioctlWithBytes, ioctlWithNumber, isAddress, layoutOf } from "../../ffi/device/ioctl.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import { checkBytes, checkInteger, isBytes, wrongBytes } from "../../spi/support/arguments.ts";
import { checked } from "../../spi/support/system_error.ts";

/** A C int, signed or not: JavaScript's bit operators give the signed form. */
const checkWord = (value: unknown, name: string): number => checkInteger(value, name, -(2 ** 31), 2 ** 32 - 1);

/** `channel.ioctl`, for every channel with a descriptor. */
export function ioctl(fd: number, request: number, argument: number | Uint8Array = 0): number {
  const code = checkWord(request, "request") >>> 0;
  const name = `request 0x${code.toString(16)}`;
  const { size, kernelReads, kernelWrites } = layoutOf(code);
  if (isBytes(argument)) {
    const { length } = checkBytes(argument, "argument");
    if (length < size) throw new IllegalArgumentException(`${name} takes ${size} bytes, and the array has ${length}`);
    return checked(ioctlWithBytes(fd, code, argument, length), "ioctl", name);
  }
  if (typeof argument !== "number") throw wrongBytes(argument, "argument", "a number or a Uint8Array");
  checkWord(argument, "argument");
  if (kernelWrites) throw new IllegalArgumentException(`${name} answers in a Uint8Array of ${size} bytes: pass one`);
  if (!kernelReads && isAddress(argument)) {
    throw new IllegalArgumentException(
      `${name} might take ${argument} for a pointer, and there is memory at that address`,
    );
  }
  return checked(ioctlWithNumber(fd, code, argument), "ioctl", name);
}
