/** Java's unchecked exceptions: the caller broke a contract. */

/** True for an error of any realm. */
function isError(value: unknown): value is Error {
  return value instanceof Error || Object.prototype.toString.call(value) === "[object Error]";
}

/** An object that is not an error holds options, as it does for `Error`. Anything else is the cause itself. */
function optionsOf(second: unknown): ErrorOptions | undefined {
  if (second === undefined || second === null) return undefined;
  return typeof second === "object" && !isError(second) ? second : { cause: second };
}

/** The root of every exception here. */
export class Exception extends Error {
  /** Wraps an error, whose name and message become the message. */
  constructor(cause: unknown);
  /** Has a message, and the error that caused it. */
  constructor(message: string | null | undefined, cause: unknown);
  /** Has a message, and takes `{ cause }` as `Error` does. */
  constructor(message?: string, options?: ErrorOptions);
  constructor(first?: unknown, second?: unknown) {
    const message = first === undefined || first === null ? undefined : String(first);
    super(message, optionsOf(second ?? (isError(first) ? first : undefined)));
  }
}

/** A mistake of the calling program, as opposed to a failure of I/O. */
export class RuntimeException extends Exception {}

/** The thread was interrupted while it slept. */
export class InterruptedException extends Exception {}

/** An argument was null or undefined. */
export class NullPointerException extends RuntimeException {}

/** An argument had the wrong type or was out of range. */
export class IllegalArgumentException extends RuntimeException {}

/** The object is in no state for the call. */
export class IllegalStateException extends RuntimeException {}

/** An index or a range lies outside its array or buffer. */
export class IndexOutOfBoundsException extends RuntimeException {}

/** The object or the platform lacks the operation. */
export class UnsupportedOperationException extends RuntimeException {}

/** An iterator was asked for more than it has. */
export class NoSuchElementException extends RuntimeException {}

/** A set was changed under its iterator. */
export class ConcurrentModificationException extends RuntimeException {}

/** The runtime cannot make an array of the size needed. */
export class OutOfMemoryError extends Error {}

/** A relative put needed more room than remained. */
export class BufferOverflowException extends RuntimeException {}

/** A relative get needed more bytes than remained. */
export class BufferUnderflowException extends RuntimeException {}

/** A buffer without a mark was reset. */
export class InvalidMarkException extends IllegalStateException {}

/** A read-only buffer was asked to change or to show its array. */
export class ReadOnlyBufferException extends UnsupportedOperationException {}

/** The text cannot be the name of a charset. */
export class IllegalCharsetNameException extends IllegalArgumentException {}

/** No charset has the name. */
export class UnsupportedCharsetException extends IllegalArgumentException {}

/** The text cannot be a path. */
export class InvalidPathException extends IllegalArgumentException {}

/** An accept was started before the last one had completed. */
export class AcceptPendingException extends IllegalStateException {}

/** The channel has a local address already. */
export class AlreadyBoundException extends IllegalStateException {}

/** The channel is connected already. */
export class AlreadyConnectedException extends IllegalStateException {}

/** The selection key is no longer valid. */
export class CancelledKeyException extends IllegalStateException {}

/** The selector is closed. */
export class ClosedSelectorException extends IllegalStateException {}

/** The channel is in the middle of connecting. */
export class ConnectionPendingException extends IllegalStateException {}

/** The call needs the channel in the other blocking mode. */
export class IllegalBlockingModeException extends IllegalStateException {}

/** The group comes from another provider. */
export class IllegalChannelGroupException extends IllegalArgumentException {}

/** The selector cannot watch channels of this provider. */
export class IllegalSelectorException extends IllegalArgumentException {}

/** `finishConnect` was called before `connect`. */
export class NoConnectionPendingException extends IllegalStateException {}

/** The channel was not opened for reading. */
export class NonReadableChannelException extends IllegalStateException {}

/** The channel was not opened for writing. */
export class NonWritableChannelException extends IllegalStateException {}

/** The server channel has no local address yet. */
export class NotYetBoundException extends IllegalStateException {}

/** The channel is not connected yet. */
export class NotYetConnectedException extends IllegalStateException {}

/** This thread holds or awaits a lock on part of the region. */
export class OverlappingFileLockException extends IllegalStateException {}

/** A read was started before the last one had completed. */
export class ReadPendingException extends IllegalStateException {}

/** The group has been shut down. */
export class ShutdownChannelGroupException extends IllegalStateException {}

/** The socket address has a host name but no IP address. */
export class UnresolvedAddressException extends IllegalArgumentException {}

/** The address does not belong to the channel's protocol family. */
export class UnsupportedAddressTypeException extends IllegalArgumentException {}

/** A write was started before the last one had completed. */
export class WritePendingException extends IllegalStateException {}
