/** Awaiting a selectable channel, in either blocking mode. */
import { checkWaitOptions, type WaitOptions } from "../../spi/asynchronous_channel.ts";
import { IllegalArgumentException } from "../../spi/exceptions/mod.ts";
import type { SelectableChannel } from "../../spi/selectable_channel.ts";
import { checkOps } from "../../spi/selection_key.ts";
import { timeoutOf } from "../../spi/support/timeouts.ts";
import { descriptorOf } from "../descriptor/descriptor.ts";
import { Completion } from "../loop/completion.ts";
import { type Attempt, attemptNow, Operation } from "../loop/operation.ts";
import { closedMeanwhile, hasPending, registrationOf } from "../loop/registration.ts";
import { interestOf } from "./interests.ts";

/** How often a wait on another provider's channel looks for a close, of which it is not told. */
const CLOSE_CHECK_MS = 500;

/** The completion of a call that takes `WaitOptions`. It is done already if the channel is closed or the signal aborted. */
export function begin<Result>(channel: SelectableChannel, options: WaitOptions | undefined): Completion<Result> {
  const completion = new Completion<Result>([checkWaitOptions(options)]);
  completion.limitTo(timeoutOf(channel));
  if (!completion.failIfClosed(channel)) completion.failIfAborted();
  return completion;
}

/**
 * Makes an attempt now, unless earlier calls are waiting, and then whenever the channel is ready for `op`. A call that
 * waits for something else than the others do, such as an error, is not `inOrder`.
 */
export function start<Result>(
  channel: SelectableChannel,
  op: number,
  attempt: Attempt<Result>,
  completion: Completion<Result>,
  inOrder = true,
): void {
  const mustQueue = inOrder && hasPending(channel, interestOf(op));
  if (mustQueue || !attemptNow(attempt, completion)) wait(channel, op, attempt, completion, inOrder);
}

/** Makes an attempt whenever the channel is ready for `op`, until one has a result. */
export function wait<Result>(
  channel: SelectableChannel,
  op: number,
  attempt: Attempt<Result>,
  completion: Completion<Result>,
  inOrder = true,
): void {
  const registration = registrationOf(channel);
  if (registration) new Operation(registration, interestOf(op), attempt, completion, inOrder).wait();
  else selectUntil(channel, op, attempt, completion);
}

export function whenReady(channel: SelectableChannel, ops: number, options?: WaitOptions): Promise<number> {
  checkOps(ops, channel.validOps());
  if (ops === 0) throw new IllegalArgumentException("ops is 0, which leaves nothing to wait for");
  const completion = begin<number>(channel, options);
  if (completion.isDone()) return completion.returned!;
  const descriptor = descriptorOf(channel);
  if (descriptor) {
    const attempt = (readiness: number) => descriptor.readyOps(readiness, ops) || undefined;
    new Operation(registrationOf(channel)!, interestOf(ops), attempt, completion, false).wait();
  } else {
    selectUntil(channel, ops, (ready) => ready, completion);
  }
  return completion.returned!;
}

/** Awaits a call of a channel that gives null when it would have to wait. */
export function retryWhenReady<Result>(
  channel: SelectableChannel,
  op: number,
  call: () => Result | null,
  options?: WaitOptions,
  inOrder = true,
): Promise<Result> {
  const completion = begin<Result>(channel, options);
  if (!completion.isDone()) {
    start(
      channel,
      op,
      () => withoutBlocking(channel, call, null) ?? undefined,
      completion,
      inOrder,
    );
  }
  return completion.returned!;
}

/** Makes a call in non-blocking mode, whichever mode the channel is in. `argument` spares a busy caller a closure. */
export function withoutBlocking<Channel extends SelectableChannel, Argument, Result>(
  channel: Channel,
  call: (channel: Channel, argument: Argument) => Result,
  argument: Argument,
): Result {
  if (!channel.isBlocking()) return call(channel, argument);
  channel.configureBlocking(false);
  try {
    return call(channel, argument);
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
): void {
  const selector = channel.provider().openSelector();
  const blocking = channel.isBlocking();
  const cancellation = new AbortController();
  const select = async () => {
    try {
      const key = channel.configureBlocking(false).register(selector, ops);
      for (;;) {
        const count = await selector.selectAsync(() => {}, { signal: cancellation.signal, timeout: CLOSE_CHECK_MS });
        if (!channel.isOpen()) throw closedMeanwhile();
        const result = count > 0 ? attempt(key.readyOps()) : undefined;
        if (result !== undefined) return result;
      }
    } finally {
      selector.close();
      if (blocking && channel.isOpen() && !channel.isRegistered()) channel.configureBlocking(true);
    }
  };
  completion.waitFor({ cancel: (reason) => cancellation.abort(reason) });
  select().then((result) => completion.complete(result), (error) => completion.fail(error));
}
