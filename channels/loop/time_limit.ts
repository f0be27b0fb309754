/** A signal and a time limit, for a call that waits several times. */
import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import { onAbort } from "../../spi/support/abort.ts";
import { timeoutError } from "../../spi/support/system_error.ts";
import { after } from "./reactor.ts";

/** Runs `work` with one signal that stands for both limits. If `work` fails after that signal, its reason is thrown. */
export async function within<Result>(
  { signal, timeout = 0 }: WaitOptions,
  operation: string,
  work: (signal?: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = timeout === 0 ? undefined : new AbortController();
  const combined = controller?.signal ?? signal;
  const cancelTimer = controller && after(timeout, () => controller.abort(timeoutError(operation, timeout)));
  const stopListening = controller && follow(signal, controller);
  try {
    return await work(combined);
  } catch (error) {
    throw combined?.aborted ? combined.reason : error;
  } finally {
    cancelTimer?.();
    stopListening?.();
  }
}

/** Has `controller` aborted when `signal` is, also if that has happened already. Returns what takes that back. */
export function follow(signal: AbortSignal | undefined, controller: AbortController): () => void {
  const abort = (): void => controller.abort(signal!.reason);
  if (signal?.aborted) abort();
  return onAbort(signal, abort);
}

/** The options of one wait inside `within`. A `timeout` of the whole call switches the channel's own limit off. */
export function partOf(whole: WaitOptions, signal: AbortSignal | undefined): WaitOptions {
  return { signal, timeout: whole.timeout === undefined ? undefined : 0 };
}

/** For work that cannot be stopped, but need not be waited for. */
export function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    if (signal.aborted) reject(signal.reason);
    const stopListening = onAbort(signal, () => {
      stopListening();
      reject(signal.reason);
    });
    work.then(resolve, reject).finally(stopListening);
  });
}
