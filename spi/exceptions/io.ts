/** Java's checked exceptions: I/O went wrong. */
import { Exception } from "./runtime.ts";

/** An I/O operation failed. One that comes from the operating system has `code`, `errno` and `syscall`. */
export class IOException extends Exception {
  /** The error's symbolic name, such as `"ECONNREFUSED"`. */
  declare code?: string;
  /** The error's number on this platform, positive as in C. */
  declare errno?: number;
  /** The call that failed, such as `"connect"`. */
  declare syscall?: string;
}

/** An operation on a file failed. */
export class FileSystemException extends IOException {
  /** The path that the operation was given. */
  declare path?: string;

  /** The path that the operation was given, or null. */
  getFile(): string | null {
    return this.path ?? null;
  }
}

/** The file's permissions forbid the operation. */
export class AccessDeniedException extends FileSystemException {}

/** The file to be created exists. */
export class FileAlreadyExistsException extends FileSystemException {}

/** The file, or a directory on the way to it, does not exist. */
export class NoSuchFileException extends FileSystemException {}

/** The stream ended before the bytes that were needed. */
export class EOFException extends IOException {}

/** For ported code to throw and catch. The library itself throws `UnsupportedCharsetException`. */
export class UnsupportedEncodingException extends IOException {}

/** An operation was cut short. */
export class InterruptedIOException extends IOException {
  /** How many bytes the operation had moved by then. */
  bytesTransferred = 0;
}

/** The timeout of a socket adaptor ran out. */
export class SocketTimeoutException extends InterruptedIOException {}

/** An operation on a socket failed. */
export class SocketException extends IOException {}

/** The local address is in use, or cannot be assigned. */
export class BindException extends SocketException {}

/** The connection was refused or timed out. */
export class ConnectException extends SocketException {}

/** The remote host cannot be reached. */
export class NoRouteToHostException extends SocketException {}

/** Nobody listens on the port that a datagram channel is connected to. */
export class PortUnreachableException extends SocketException {}

/** The underlying protocol reported an error. */
export class ProtocolException extends IOException {}

/** The host has no known address. */
export class UnknownHostException extends IOException {}

/** Text could not be encoded or decoded. */
export class CharacterCodingException extends IOException {}

/** The channel is closed, or shut down for this operation. */
export class ClosedChannelException extends IOException {}

/** The channel was closed while the operation waited. */
export class AsynchronousCloseException extends ClosedChannelException {}

/** The thread was interrupted during the operation, which closed the channel. */
export class ClosedByInterruptException extends AsynchronousCloseException {}

/** The thread was interrupted while it waited for a file lock. */
export class FileLockInterruptionException extends IOException {}

/** The timeout of an asynchronous operation ran out. */
export class InterruptedByTimeoutException extends IOException {}

/** The input is not legal in its charset. */
export class MalformedInputException extends CharacterCodingException {
  /** How many bytes or chars are at fault. */
  declare inputLength?: number;

  /** How many bytes or chars are at fault. */
  getInputLength(): number {
    return this.inputLength ?? 0;
  }
}

/** The input is legal, but has no equivalent on the other side. */
export class UnmappableCharacterException extends CharacterCodingException {
  /** How many bytes or chars are at fault. */
  declare inputLength?: number;

  /** How many bytes or chars are at fault. */
  getInputLength(): number {
    return this.inputLength ?? 0;
  }
}
