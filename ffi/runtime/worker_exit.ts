/** The last moment of a worker. No runtime has an event for it, and a listener of `exit` may have others after it. */
import { host } from "../abi/host.ts";

type Method = (...parameters: unknown[]) => unknown;

/** Puts `wrapper` in the place of a method of `process`. It gets a function that makes the original call. */
function wrap(name: string, wrapper: (call: () => unknown, first: unknown) => unknown): void {
  const methods = process as unknown as Record<string, Method>;
  const original = methods[name];
  methods[name] = function (this: unknown, ...parameters) {
    return wrapper(() => original.apply(this, parameters), parameters[0]);
  };
}

function afterEmit(action: () => void): void {
  wrap("emit", (emit, event) => {
    try {
      return emit();
    } finally {
      if (event === "exit") action();
    }
  });
}

/** Bun calls the listeners without `process.emit`, so ours moves behind each one that is added. */
function listenLast(action: () => void): void {
  const on = process.on.bind(process);
  on("exit", action);
  for (const name of ["on", "addListener", "once"]) {
    wrap(name, (add, event) => {
      const result = add();
      if (event === "exit") {
        process.off("exit", action);
        on("exit", action);
      }
      return result;
    });
  }
}

/** Calls `action`, perhaps more than once, when all the listeners of this worker's `exit` event have run. */
export function afterExitListeners(action: () => void): void {
  if (host.runtime === "deno") {
    // Deno's `process.exit` goes on to the `unload` event, whose listeners must come first too.
    let unloadFollows = false;
    wrap("exit", (exit) => {
      unloadFollows = true;
      try {
        return exit();
      } catch (error) {
        // After a listener has thrown, no `unload` comes.
        if ((process as { _exiting?: boolean })._exiting) action();
        throw error;
      } finally {
        unloadFollows = false;
      }
    });
    return afterEmit(() => unloadFollows || action());
  }
  if (host.runtime === "bun") listenLast(action);
  else afterEmit(action);
  // A listener that calls `process.exit` ends the worker here, in the middle of the event.
  wrap("reallyExit", (exit) => {
    action();
    return exit();
  });
}
