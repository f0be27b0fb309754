/** Errors in Node's form, which the ecosystem tells apart by `code`, and the library's exceptions for Node's errors. */
import { IOException } from "../../spi/exceptions/mod.ts";
import { describe } from "../../spi/support/arguments.ts";

/** What a failed call was about: an IP address and a port, or a path. */
export interface Place {
  address: string;
  port?: number;
}

export function codedError(code: string, message: string, type: ErrorConstructor = Error): Error {
  return Object.assign(new type(message), { code });
}

export function invalidType(name: string, expected: string, value: unknown): Error {
  return codedError("ERR_INVALID_ARG_TYPE", `${name} must be ${expected}, not ${describe(value)}`, TypeError);
}

/** Node's errors have the errno negated. */
export function errnoError(code: string, errno: number, syscall: string, place?: Place, cause?: unknown): Error {
  const error = new Error(`${syscall} ${code}${textOf(place)}`, cause === undefined ? undefined : { cause });
  Object.assign(error, { errno: -errno, code, syscall });
  if (place) {
    Object.assign(error, place.port ? { address: place.address, port: place.port } : { address: place.address });
  }
  return error;
}

/** Node's error for an exception that came from the system, with that as its cause. Others stay as they are. */
export function toNodeError(exception: unknown, syscall: string, place?: Place): Error {
  const { code, errno } = exception as { code?: string; errno?: number };
  return code && errno && errno > 0 ? errnoError(code, errno, syscall, place, exception) : exception as Error;
}

/** The library's exception for an error of the runtime's socket, with that as its cause. */
export function toException(error: Error): Error {
  if (error instanceof IOException) return error;
  const { code, errno, syscall } = error as NodeJS.ErrnoException;
  const exception = Object.assign(new IOException(error.message, { cause: error }), { code });
  return errno ? Object.assign(exception, { errno: Math.abs(errno), syscall }) : exception;
}

function textOf(place: Place | undefined): string {
  if (!place) return "";
  return place.port ? ` ${place.address}:${place.port}` : ` ${place.address}`;
}
