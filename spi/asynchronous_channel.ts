/** What all asynchronous channels have in common. */
import { IllegalArgumentException } from "./exceptions/mod.ts";
import { checkInstance, checkTimeLimit, describe, wrongArgument } from "./support/arguments.ts";
import { checkOptions, refuseNearMisses, type Synonyms } from "./support/options.ts";
import type { Bytes, Channel } from "./channel.ts";

/** Is told, once and never during the call that started it, how an operation ended. */
export interface CompletionHandler<Result, Attachment = unknown> {
  /** The operation succeeded. */
  completed(result: Result, attachment: Attachment): void;
  /** The operation failed. */
  failed(error: Error, attachment: Attachment): void;
}

/** What cancels an operation that returns a promise. */
export interface AbortOptions {
  /** Cancels the operation, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** The last argument of an operation that returns a promise: what ends its wait early. */
export interface WaitOptions extends AbortOptions {
  /** Milliseconds until the call fails with `SocketTimeoutException`. 0 is no limit. It wins over `setTimeout`. */
  timeout?: number;
}

/** A channel whose operations end later. Closing it fails them with `AsynchronousCloseException`. */
export type AsynchronousChannel = Channel;

/** An asynchronous channel that can be read and written, with one read and one write pending at most. */
export interface AsynchronousByteChannel extends AsynchronousChannel {
  /** Reads into what remains of `target`. Resolves to the count, or -1 at the end of the stream. */
  read(target: Bytes, options?: WaitOptions): Promise<number>;
  /** Reads likewise, and tells `handler`. */
  read<A>(target: Bytes, attachment: A, handler: CompletionHandler<number, A>): void;
  /** Writes some of what remains of `source`. Resolves to the count. */
  write(source: Bytes, options?: WaitOptions): Promise<number>;
  /** Writes likewise, and tells `handler`. */
  write<A>(source: Bytes, attachment: A, handler: CompletionHandler<number, A>): void;
}

const WAIT_KEYS = ["signal", "timeout"];
export const WAIT_SYNONYMS: Synonyms = {
  abort: "signal",
  abortsignal: "signal",
  controller: "signal",
  abortcontroller: "signal",
  deadline: "timeout",
  ms: "timeout",
  timeoutms: "timeout",
  timeoutmillis: "timeout",
};
/** A key that is surely meant to limit the wait. */
const LIMIT_KEY = /time_?(out|limit)|deadline|max_?(wait|time)/i;

const NO_LIMITS: WaitOptions = Object.freeze({});

/** The checked `signal` and `timeout` of a call's options, which may have no other key. A controller will do. */
export function checkWaitOptions(options: unknown): WaitOptions {
  if (options !== undefined && !(options instanceof AbortController)) {
    checkOptions(checkObject(options), WAIT_KEYS, WAIT_SYNONYMS);
  }
  return waitOptionsOf(options);
}

/**
 * The same for the calls that have always taken any object with a signal, such as a request. Its other keys are left
 * alone, unless one looks like a limit. An object that names neither limit may have no key, because the key could be a
 * limit, and dropping it could mean waiting for ever.
 */
export function waitOptionsOf(options: unknown): WaitOptions {
  if (options === undefined) return NO_LIMITS;
  const given: WaitOptions & Record<string, unknown> = checkObject(options);
  if (!("signal" in given || "timeout" in given)) checkOptions(given, WAIT_KEYS, WAIT_SYNONYMS);
  else if (!(given instanceof AbortController)) refuseOtherLimits(given);
  const { signal, timeout } = given;
  return {
    signal: signal === undefined ? undefined : checkInstance<AbortSignal>(signal, AbortSignal, "signal"),
    timeout: timeout === undefined ? undefined : checkTimeLimit(timeout),
  };
}

/** For the argument after a blocking call's last, where a JavaScript program may put options that would be dropped. */
export function refuseWaitOptions(extra: unknown): void {
  if (typeof extra !== "object" || extra === null || Array.isArray(extra)) return;
  if (!("signal" in extra) && !Object.keys(extra).some((key) => LIMIT_KEY.test(key))) return;
  throw new IllegalArgumentException("this call takes no signal or timeout: use setTimeout, or an awaited call");
}

function checkObject(options: unknown): Record<string, unknown> {
  if (typeof options === "object" && options !== null && !(options instanceof AbortSignal)) {
    return options as Record<string, unknown>;
  }
  throw wrongArgument(options, "options", "an object such as { signal } or { timeout }");
}

function refuseOtherLimits(options: Record<string, unknown>): void {
  refuseNearMisses(options, WAIT_KEYS, WAIT_SYNONYMS);
  if (options.timeout !== undefined) return;
  for (const key in options) {
    if (!LIMIT_KEY.test(key) || typeof options[key] !== "number") continue;
    throw new IllegalArgumentException(`unknown key ${describe(key)}: did you mean "timeout"?`);
  }
}

export function checkHandler<Result>(value: unknown): CompletionHandler<Result> {
  const handler = value as CompletionHandler<Result> | undefined;
  if (typeof handler?.completed === "function" && typeof handler.failed === "function") return handler;
  throw wrongArgument(value, "handler", "an object with completed() and failed()");
}
