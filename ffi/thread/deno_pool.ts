/** Blocking C calls on Deno's own thread pool, which needs no further permission but cannot report errno. */
import { cLibrary } from "../runtime/mod.ts";

type NonBlockingCall = (...parameters: unknown[]) => Promise<number>;

declare const Deno: {
  readonly internal: unique symbol;
  dlopen(library: string, symbols: object): { symbols: { address: object }; close(): void };
  UnsafeFnPointer: new (pointer: object, signature: object) => { call: NonBlockingCall };
} & Record<symbol, { core?: Record<string, ((call: Promise<unknown>) => void) | undefined> } | undefined>;

/**
 * How many of Deno's 32 threads the calls of one function may take. A slow disk then holds up neither name look-ups nor
 * the reactor's poll.
 */
const MOST_CALLS = 8;

const linked = new Map<string, NonBlockingCall>();
const queues = new Map<string, { running: number; waiting: (() => void)[] }>();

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
  const queue = queues.get(name) ?? { running: 0, waiting: [] };
  queues.set(name, queue);
  if (queue.running === MOST_CALLS) await new Promise<void>((resolve) => queue.waiting.push(resolve));
  else queue.running++;
  try {
    return await call(...values.map(BigInt));
  } finally {
    const next = queue.waiting.shift();
    if (next) next();
    else queue.running--;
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
