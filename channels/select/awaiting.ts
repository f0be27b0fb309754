/** Awaiting a selectable channel, in either blocking mode. */
import { type AbortOptions, signalOf } from "../../spi/asynchronous_channel.ts";
import type { Bytes } from "../../spi/channel.ts";
import type { SelectableChannel } from "../../spi/selectable_channel.ts";
import { OP_READ, OP_WRITE } from "../../spi/selection_key.ts";
import { remainingIn } from "../buffer/remaining.ts";

export async function whenReady(channel: SelectableChannel, ops: number, options?: AbortOptions): Promise<number> {
  const selector = channel.provider().openSelector();
  const blocking = channel.isBlocking();
  try {
    const key = channel.configureBlocking(false).register(selector, ops);
    await selector.selectAsync({ signal: signalOf(options) });
    return key.readyOps();
  } finally {
    selector.close();
    if (channel.isOpen()) channel.configureBlocking(blocking);
  }
}

/** Repeats `attempt` in non-blocking mode, whenever the channel is ready for `op`, until it gives more than null. */
export async function retryWhenReady<Result>(
  channel: SelectableChannel,
  op: number,
  attempt: () => Result | null,
  options?: AbortOptions,
): Promise<Result> {
  for (;;) {
    const blocking = channel.isBlocking();
    channel.configureBlocking(false);
    try {
      const result = attempt();
      if (result !== null) return result;
    } finally {
      if (channel.isOpen()) channel.configureBlocking(blocking);
    }
    await whenReady(channel, op, options);
  }
}

type Buffers = Bytes | readonly Bytes[];

export function readAsync(
  channel: SelectableChannel & { read(targets: Buffers): number },
  targets: Buffers,
  options?: AbortOptions,
): Promise<number> {
  return retryWhenReady(
    channel,
    OP_READ,
    () => channel.read(targets) || (remainingIn(targets) > 0 ? null : 0),
    options,
  );
}

export function writeAsync(
  channel: SelectableChannel & { write(sources: Buffers): number },
  sources: Buffers,
  options?: AbortOptions,
): Promise<number> {
  return retryWhenReady(
    channel,
    OP_WRITE,
    () => channel.write(sources) || (remainingIn(sources) > 0 ? null : 0),
    options,
  );
}
