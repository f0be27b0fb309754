/** The arguments of `net.connect` and `socket.connect`. */
import type { BlockList, IpcSocketConnectOpts, TcpSocketConnectOpts } from "node:net";
import { isPath } from "./addresses.ts";
import { codedError, invalidType } from "./errors.ts";

export type ConnectOptions = Partial<TcpSocketConnectOpts & IpcSocketConnectOpts> & {
  blockList?: BlockList;
  signal?: AbortSignal;
  timeout?: number;
};

/** Takes `(options)`, `(path)` or `(port, host?)`, each with an optional listener last. */
export function parseArguments(parameters: unknown[]): [options: ConnectOptions, listener?: () => void] {
  const [first, second] = parameters;
  const last = parameters.at(-1);
  const listener = typeof last === "function" ? last as () => void : undefined;
  if (typeof first === "object" && first !== null) return [first, listener];
  if (isPath(first)) return [{ path: first }, listener];
  return [{ port: first as number, host: typeof second === "string" ? second : undefined }, listener];
}

/** What not every runtime's own `connect` gets to check. */
export function checkConnectOptions({ host, lookup }: ConnectOptions): void {
  if (lookup != null && typeof lookup !== "function") throw invalidType("options.lookup", "a function", lookup);
  // The C library would look up only what comes before the NUL.
  if (typeof host === "string" && host.includes("\0")) {
    throw codedError("ERR_INVALID_ARG_VALUE", "options.host must be a string without null bytes", TypeError);
  }
}
