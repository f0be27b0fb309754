/** Awaiting a selectable channel, in either blocking mode. */
import { type AbortOptions, onlySignal, signalOf } from "../../spi/asynchronous_channel.ts";
import { IllegalArgumentException, IOException, SocketException } from "../../spi/exceptions/mod.ts";
import type { SelectableChannel } from "../../spi/selectable_channel.ts";
import { checkOps, OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { type Buffers, checkBuffers, checkSource, checkTarget, remainingIn } from "../buffer/remaining.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import { Completion } from "../loop/completion.ts";
import { Retry } from "../loop/operation.ts";
import { closedMeanwhile, registrationOf } from "../loop/registration.ts";
import { interestOf } from "./interests.ts";

/** How often a wait on another provider's channel looks for a close, of which it is not told. */
const CLOSE_CHECK_MS = 500;

function begin<Result>(channel: SelectableChannel, options: AbortOptions | undefined): Completion<Result> {
  const completion = new Completion<Result>([onlySignal(options)]);
  if (!completion.failIfClosed(channel)) completion.failIfAborted();
  return completion;
}

export function whenReady(channel: SelectableChannel, ops: number, options?: AbortOptions): Promise<number> {
  checkOps(ops, channel.validOps());
  if (ops === 0) throw new IllegalArgumentException("ops is 0, which leaves nothing to wait for");
  const completion = begin<number>(channel, options);
  if (completion.isDone()) return completion.returned!;
  const descriptor = descriptorOf(channel);
  if (!descriptor) return selectUntil(channel, ops, (ready) => ready, completion, options);
  const attempt = (readiness: number) => descriptor.readyOps(readiness, ops) || undefined;
  const operation = new Retry(registrationOf(channel)!, interestOf(ops), attempt);
  operation.holdsQueue = false;
  operation.wait(completion);
  return completion.returned!;
}

/**
 * Repeats `attempt` in non-blocking mode, whenever the channel is ready for `op`, until it gives more than null. Where
 * readiness promises nothing, it is repeated on a timer. Calls end in their order, but for one without `holdsQueue`,
 * which waits for something else than the others.
 */
export function retryWhenReady<Result>(
  channel: SelectableChannel,
  op: number,
  attempt: () => Result | null,
  options?: AbortOptions,
  holdsQueue = true,
): Promise<Result> {
  const completion = begin<Result>(channel, options);
  if (completion.isDone()) return completion.returned!;
  const attemptNow = () => withoutBlocking(channel, attempt) ?? undefined;
  const registration = registrationOf(channel);
  if (!holdsQueue || !registration?.hasQueue(interestOf(op))) {
    try {
      const result = attemptNow();
      if (result !== undefined) completion.complete(result, registration?.fitsInTurn());
    } catch (error) {
      // A mistake is thrown at the call.
      if (!(error instanceof IOException)) throw error;
      completion.fail(error);
    }
    if (completion.isDone()) return completion.returned!;
  }
  if (!registration) return selectUntil(channel, op, attemptNow, completion, options);
  const operation = new Retry<Result>(registration, interestOf(op), attemptNow);
  operation.holdsQueue = holdsQueue;
  operation.wait(completion);
  return completion.returned!;
}

export function readAsync(
  channel: SelectableChannel & { read(targets: Buffers): number },
  targets: Buffers,
  options?: AbortOptions,
): Promise<number> {
  const buffers = checkAnyBuffers(targets, checkTarget);
  const attempt = () => {
    const count = channel.read(buffers);
    const error = count < 0 && descriptorOf(channel)?.streamError;
    if (error) throw systemError(error, "read", null, SocketException);
    return count === 0 && remainingIn(buffers) > 0 ? null : count;
  };
  return retryWhenReady(channel, OP_READ, attempt, options);
}

export function writeAsync(
  channel: SelectableChannel & { write(sources: Buffers): number },
  sources: Buffers,
  options?: AbortOptions,
): Promise<number> {
  const buffers = checkAnyBuffers(sources, checkSource);
  const attempt = () => {
    const count = channel.write(buffers);
    return count === 0 && remainingIn(buffers) > 0 ? null : count;
  };
  return retryWhenReady(channel, OP_WRITE, attempt, options);
}

/** A copy of a list, so that the caller can reuse it. */
function checkAnyBuffers(buffers: unknown, check: typeof checkSource): Buffers {
  return Array.isArray(buffers) ? checkBuffers(buffers, undefined, undefined, check) : check(buffers);
}

function withoutBlocking<Result>(channel: SelectableChannel, action: () => Result): Result {
  if (!channel.isBlocking()) return action();
  channel.configureBlocking(false);
  try {
    return action();
  } finally {
    if (channel.isOpen()) channel.configureBlocking(true);
  }
}

/** Another provider's channel has no descriptor, so it is watched by a selector of that provider. */
function selectUntil<Result>(
  channel: SelectableChannel,
  ops: number,
  attempt: (ready: number) => Result | undefined,
  completion: Completion<Result>,
  options: AbortOptions | undefined,
): Promise<Result> {
  const selector = channel.provider().openSelector();
  const blocking = channel.isBlocking();
  const select = async () => {
    try {
      const key = channel.configureBlocking(false).register(selector, ops);
      for (;;) {
        const count = await selector.selectAsync(() => {}, { signal: signalOf(options), timeout: CLOSE_CHECK_MS });
        if (!channel.isOpen()) throw closedMeanwhile();
        const result = count > 0 ? attempt(key.readyOps()) : undefined;
        if (result !== undefined) return result;
      }
    } finally {
      selector.close();
      if (blocking && channel.isOpen() && !channel.isRegistered()) channel.configureBlocking(true);
    }
  };
  select().then((result) => completion.complete(result), (error) => completion.fail(error));
  return completion.returned!;
}
