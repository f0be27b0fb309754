/** Blocking C calls on Deno's own thread pool, which needs no further permission but cannot report errno. */
import { cLibrary } from "../runtime/mod.ts";

type NonBlockingCall = (...parameters: unknown[]) => Promise<number>;

declare const Deno: {
  readonly internal: unique symbol;
  dlopen(library: string, symbols: object): { symbols: { address: object }; close(): void };
  UnsafeFnPointer: new (pointer: object, signature: object) => { call: NonBlockingCall };
} & Record<symbol, { core?: Record<string, ((call: Promise<unknown>) => void) | undefined> } | undefined>;

/** Half of Deno's threads, so that slow calls cannot take the one that the reactor or the application needs. */
const MOST_CALLS = 16;

const linked = new Map<string, NonBlockingCall>();
const queued: (() => void)[] = [];
let running = 0;

/** Links a function by its address, because Deno's test sanitizer objects to a library that is left open. */
export function linkNonBlocking(name: string, parameters: string[]): NonBlockingCall {
  const known = linked.get(name);
  if (known) return known;
  const library = Deno.dlopen(cLibrary(), { address: { name, type: "pointer" } });
  const pointer = new Deno.UnsafeFnPointer(library.symbols.address, { parameters, result: "i32", nonblocking: true });
  library.close();
  const call = pointer.call.bind(pointer);
  linked.set(name, call);
  return call;
}

/** Calls a function with four integers or addresses, and resolves to its own result: -1 if it has failed. */
export async function callInDenoPool(name: string, values: readonly number[]): Promise<number> {
  const call = linkNonBlocking(name, ["i64", "i64", "i64", "i64"]);
  if (running === MOST_CALLS) await new Promise<void>((resolve) => queued.push(resolve));
  else running++;
  try {
    return await call(...values.map(BigInt));
  } finally {
    const next = queued.shift();
    if (next) next();
    else running--;
  }
}

/**
 * Says whether a call that has been started keeps the thread alive. Deno has no public way to do that, so this returns
 * false if its internal one is gone.
 */
export function setCallKeepsAlive(call: Promise<unknown>, on: boolean): boolean {
  const set = Deno[Deno.internal]?.core?.[on ? "refOpPromise" : "unrefOpPromise"];
  set?.(call);
  return set !== undefined;
}
