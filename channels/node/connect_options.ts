/** The arguments of `net.connect` and `socket.connect`. */
import { type IpcSocketConnectOpts, isIP, type SocketConstructorOpts, type TcpSocketConnectOpts } from "node:net";
import { checkPort, isPath } from "./addresses.ts";
import { codedError, invalidType } from "./errors.ts";

/** What `new net.Socket` takes, as far as it has a meaning over a channel. */
export interface SocketOptions extends Omit<SocketConstructorOpts, "fd"> {
  /** How much the stream buffers in each direction before it pushes back. */
  highWaterMark?: number;
}

export type ConnectOptions = Partial<TcpSocketConnectOpts & IpcSocketConnectOpts> & SocketOptions & {
  timeout?: number;
};

/** Takes `(options)`, `(path)` or `(port, host?)`, each with an optional listener last. */
export function parseConnectArguments(parameters: readonly unknown[]): [ConnectOptions, (() => void) | undefined] {
  const [first, second] = parameters;
  const last = parameters.at(-1);
  const listener = typeof last === "function" ? last as () => void : undefined;
  if (typeof first === "object" && first !== null) return [checkOptions(first), listener];
  if (isPath(first)) return [{ path: first }, listener];
  return [checkOptions({ port: first as number, host: typeof second === "string" ? second : undefined }), listener];
}

function checkOptions(options: ConnectOptions): ConnectOptions {
  const { path, port, host, localAddress, localPort, lookup } = options;
  if (port === undefined && (path === undefined || path === null)) {
    throw codedError("ERR_MISSING_ARGS", "a port or a path must be given", TypeError);
  }
  if (path) {
    if (typeof path !== "string") throw invalidType("options.path", "a string", path);
    return options;
  }
  if (host && typeof host !== "string") throw invalidType("options.host", "a string", host);
  if (host?.includes("\0")) throw codedError("ERR_INVALID_ARG_VALUE", "options.host must hold no NUL", TypeError);
  if (localAddress && !isIP(localAddress)) throw invalidIp(localAddress);
  if (localPort && typeof localPort !== "number") throw invalidType("options.localPort", "a number", localPort);
  if (lookup && typeof lookup !== "function") throw invalidType("options.lookup", "a function", lookup);
  return { ...options, port: checkPort(port) };
}

export function invalidIp(address: unknown): Error {
  return codedError("ERR_INVALID_IP_ADDRESS", `Invalid IP address: ${address}`, TypeError);
}
