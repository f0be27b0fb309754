/**
 * Listening to an AbortSignal. All the waits on one signal share one event listener, because the runtimes search their
 * whole list whenever a listener is added or removed, and Node warns of a leak from the eleventh on.
 */

class Listeners extends Set<() => void> {
  handleEvent(): void {
    for (const listener of this) listener();
  }
}

const listenersBySignal = new WeakMap<AbortSignal, Listeners>();

const nothing = (): void => {};

/** Calls `listener`, which must not throw, when `signal` is aborted. Returns what takes that back. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (!signal) return nothing;
  const listeners = listenersBySignal.get(signal) ?? new Listeners();
  if (listeners.size === 0) {
    listenersBySignal.set(signal, listeners);
    signal.addEventListener("abort", listeners);
  }
  listeners.add(listener);
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    // A signal from `AbortSignal.timeout` or `any` cannot be collected while it has a listener.
    signal.removeEventListener("abort", listeners);
    listenersBySignal.delete(signal);
  };
}
