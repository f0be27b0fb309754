/** What all asynchronous channels have in common. */
import { checkInstance, wrongArgument } from "./support/arguments.ts";
import { checkOptions, refuseNearMisses } from "./support/options.ts";
import type { Bytes, Channel } from "./channel.ts";

/** Is told, once and never during the call that started it, how an operation ended. */
export interface CompletionHandler<Result, Attachment = unknown> {
  /** The operation succeeded. */
  completed(result: Result, attachment: Attachment): void;
  /** The operation failed. */
  failed(error: Error, attachment: Attachment): void;
}

/** The last argument of an operation that returns a promise. */
export interface AbortOptions {
  /** Cancels the operation, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** What ends a wait early. */
export interface WaitOptions extends AbortOptions {
  /** Milliseconds until the call fails with `SocketTimeoutException`. 0 is no limit. It wins over `setTimeout`. */
  timeout?: number;
}

/** A channel whose operations end later. Closing it fails them with `AsynchronousCloseException`. */
export type AsynchronousChannel = Channel;

/** An asynchronous channel that can be read and written, with one read and one write pending at most. */
export interface AsynchronousByteChannel extends AsynchronousChannel {
  /** Reads into what remains of `target`. Resolves to the count, or -1 at the end of the stream. */
  read(target: Bytes, options?: AbortOptions): Promise<number>;
  /** Reads likewise, and tells `handler`. */
  read<A>(target: Bytes, attachment: A, handler: CompletionHandler<number, A>): void;
  /** Writes some of what remains of `source`. Resolves to the count. */
  write(source: Bytes, options?: AbortOptions): Promise<number>;
  /** Writes likewise, and tells `handler`. */
  write<A>(source: Bytes, attachment: A, handler: CompletionHandler<number, A>): void;
}

const SIGNAL_SYNONYMS = { abort: "signal", abortsignal: "signal", controller: "signal", abortcontroller: "signal" };

/** The checked signal of an optional `{ signal }`. */
export function signalOf(options: unknown): AbortSignal | undefined {
  if (options === undefined) return undefined;
  if (typeof options !== "object" || options === null || options instanceof AbortSignal) {
    throw wrongArgument(options, "options", "an object such as { signal }");
  }
  const { signal } = options as AbortOptions;
  if (signal !== undefined) return checkInstance<AbortSignal>(signal, AbortSignal, "signal");
  refuseNearMisses(options, ["signal"], SIGNAL_SYNONYMS);
  return undefined;
}

/** Refuses any option but `signal`, such as a `timeout` that would do nothing. A controller will do for `{ signal }`. */
export function onlySignal(options: AbortOptions | undefined): AbortOptions | undefined {
  return options instanceof AbortController ? options : checkOptions(options, ["signal"], SIGNAL_SYNONYMS);
}

export function checkHandler<Result>(value: unknown): CompletionHandler<Result> {
  const handler = value as CompletionHandler<Result> | undefined;
  if (typeof handler?.completed === "function" && typeof handler.failed === "function") return handler;
  throw wrongArgument(value, "handler", "an object with completed() and failed()");
}
