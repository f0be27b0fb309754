/** Turns the -errno of a failed call into Java's exception for it. */
import { E } from "../../ffi/abi/mod.ts";
import { errnoName, errnoText } from "../../ffi/errno.ts";
import {
  AccessDeniedException,
  BindException,
  ConnectException,
  FileAlreadyExistsException,
  FileSystemException,
  IOException,
  NoRouteToHostException,
  NoSuchFileException,
  ProtocolException,
  SocketException,
  SocketTimeoutException,
} from "../exceptions/mod.ts";

/** An exception of the given type. `subject` is the address or path that the call was about. */
export function systemError(
  result: number,
  syscall: string,
  subject?: unknown,
  type: typeof IOException = IOException,
): IOException {
  const errno = -result;
  const code = errnoName(errno);
  const call = subject === undefined || subject === null ? syscall : `${syscall} ${subject}`;
  return Object.assign(new type(`${errnoText(errno)} (${code}): ${call}`), { code, errno, syscall });
}

/** Passes a count through, and throws for -errno. */
export function checked(result: number, syscall: string, subject?: unknown): number {
  if (result < 0) throw systemError(result, syscall, subject);
  return result;
}

const SOCKET_ERRORS = new Map<number, typeof IOException>([
  [E.ECONNREFUSED, ConnectException],
  [E.ETIMEDOUT, ConnectException],
  [E.ENOTCONN, ConnectException],
  [E.EHOSTUNREACH, NoRouteToHostException],
  [E.EADDRINUSE, BindException],
  [E.EADDRNOTAVAIL, BindException],
  [E.EACCES, BindException],
  [E.EPROTO, ProtocolException],
]);

export function socketError(result: number, syscall: string, address?: unknown): IOException {
  return systemError(result, syscall, address, SOCKET_ERRORS.get(-result) ?? SocketException);
}

const FILE_ERRORS = new Map<number, typeof FileSystemException>([
  [E.ENOENT, NoSuchFileException],
  [E.EEXIST, FileAlreadyExistsException],
  [E.EACCES, AccessDeniedException],
]);

/** For calls that take a path. */
export function fileError(result: number, syscall: string, path: string): FileSystemException {
  const error = systemError(result, syscall, path, FILE_ERRORS.get(-result) ?? FileSystemException);
  return Object.assign(error as FileSystemException, { path });
}

/** The failure of a call that has reached the limit of `setTimeout` or of `{ timeout }`. */
export function timeoutError(operation: string, timeout: number): SocketTimeoutException {
  return Object.assign(new SocketTimeoutException(`${operation} timed out after ${timeout} ms`), { code: "ETIMEDOUT" });
}
