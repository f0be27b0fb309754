/**
 * What `setTimeout` has set on each channel. The library reads it here and not through `getTimeout`, which a released
 * subclass may have for a purpose of its own.
 */
import { checkTimeLimit } from "./arguments.ts";

/** Made at first need, so that a program with no limits looks nothing up. */
let timeouts: WeakMap<object, number> | undefined;

export function setTimeoutOf(channel: object, milliseconds: number): void {
  (timeouts ??= new WeakMap()).set(channel, checkTimeLimit(milliseconds));
}

/** In milliseconds, with 0 for no limit. */
export function timeoutOf(channel: object): number {
  return timeouts?.get(channel) ?? 0;
}
