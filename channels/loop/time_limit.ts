/** A signal and a time limit, for a call that waits several times. */
import type { WaitOptions } from "../../spi/asynchronous_channel.ts";
import { SocketTimeoutException } from "../../spi/exceptions/mod.ts";
import { onAbort } from "../../spi/support/abort.ts";
import { after } from "./reactor.ts";

/** Runs `work` with one signal that stands for both limits. If `work` fails after that signal, its reason is thrown. */
export async function within<Result>(
  { signal, timeout = 0 }: WaitOptions,
  operation: string,
  work: (signal?: AbortSignal) => Promise<Result>,
): Promise<Result> {
  if (!signal && timeout === 0) return await work();
  const controller = new AbortController();
  const abort = (): void => controller.abort(signal!.reason);
  const cancelTimer = timeout === 0 ? undefined : after(timeout, () => {
    const exception = new SocketTimeoutException(`${operation} timed out after ${timeout} ms`);
    controller.abort(Object.assign(exception, { code: "ETIMEDOUT" }));
  });
  if (signal?.aborted) abort();
  const stopListening = onAbort(signal, abort);
  try {
    return await work(controller.signal);
  } catch (error) {
    throw controller.signal.aborted ? controller.signal.reason : error;
  } finally {
    cancelTimer?.();
    stopListening();
  }
}
