/**
 * TLS and HTTP/2 servers put a socket of their own around one that has no native handle, and that knows nothing of the
 * connection: `request.socket.remoteAddress` would be undefined. These make it ask the socket inside.
 */
import type { EventEmitter } from "node:events";
import { ChannelSocket } from "./channel_socket.ts";

const PROPERTIES = [
  "channel",
  "localAddress",
  "localFamily",
  "localPort",
  "remoteAddress",
  "remoteFamily",
  "remotePort",
] as const;
const METHODS = ["address", "ref", "unref", "setNoDelay", "setKeepAlive", "resetAndDestroy"] as const;

/** The `JSStreamSocket` of Node and Deno. */
interface StreamWrapper {
  stream?: unknown;
}

export function forwardFromWrappers(server: EventEmitter): void {
  server.off("secureConnection", onSecureConnection).prependListener("secureConnection", onSecureConnection);
  server.off("session", onSession).prependListener("session", onSession);
}

/** Bun keeps the inner socket under a symbol. */
function onSecureConnection(secure: { _handle?: { _parentWrap?: StreamWrapper } }): void {
  const inner = secure._handle?._parentWrap?.stream ?? underSymbols(secure).find(isOurs);
  if (isOurs(inner)) forward(secure, inner);
}

function onSession(session: object): void {
  for (const wrapper of underSymbols(session) as (StreamWrapper | undefined)[]) {
    if (isOurs(wrapper?.stream)) forward(wrapper, wrapper.stream);
  }
}

function isOurs(value: unknown): value is ChannelSocket {
  return value instanceof ChannelSocket;
}

function underSymbols(object: object): unknown[] {
  return Object.getOwnPropertySymbols(object).map((symbol) => Reflect.get(object, symbol));
}

function forward(wrapper: object, inner: ChannelSocket): void {
  for (const name of PROPERTIES) Object.defineProperty(wrapper, name, { get: () => inner[name], configurable: true });
  for (const name of METHODS) {
    Reflect.set(wrapper, name, (...parameters: unknown[]) => {
      const result = Reflect.apply(inner[name], inner, parameters);
      return result === inner ? wrapper : result;
    });
  }
}
