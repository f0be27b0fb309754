/** What this version of the runtime can do. Each test is for a feature, and a lack gets an error in place of a hang. */
import type http from "node:http";
import type { Server } from "node:net";
import { host } from "../../ffi/abi/host.ts";
import { builtinModule } from "../../ffi/runtime/process.ts";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { handlesTakeDescriptors, hasHandle } from "./internals.ts";

let takes: boolean | undefined;

/** Loaded at first need, because a program with no HTTP server should not pay for it. */
export function httpServerClass(): typeof http.Server {
  return builtinModule<typeof http>("node:http")!.Server;
}

/** Whether node:http serves the sockets of 'connection' events, as Node's does, and not only a port of its own. */
function httpTakesSockets(): boolean {
  return new (httpServerClass())().listenerCount("connection") > 0;
}

/**
 * Whether the runtime's sockets and servers can be given a descriptor. Bun 1.3 has the handles for that, but neither its
 * servers nor its TLS work with them. It shows in node:http, which was put on node:net at the same time.
 */
export function takesDescriptors(): boolean {
  return takes ??= handlesTakeDescriptors() && (host.runtime !== "bun" || httpTakesSockets());
}

export function needsNewerRuntime(subject: string): Error {
  return new UnsupportedOperationException(`${subject} needs Deno 2.8, Bun 1.4 or a later version to run on a channel`);
}

/** For a server that must be handed each connection. */
export function ensureTakesSockets(server: Server): void {
  const isSecure = "ALPNProtocols" in server || "addContext" in server;
  const isHttp = "setTimeout" in server;
  // Bun's HTTP/2 took sockets before its other servers did.
  const isExempt = host.runtime === "bun" && "updateSettings" in server;
  if ((isSecure || isHttp) && !isExempt && !httpTakesSockets()) throw needsNewerRuntime("an HTTP or TLS server");
  if (isSecure && !hasHandle(server)) {
    throw new UnsupportedOperationException(
      "node:https needs Bun 1.5 to encrypt on a channel: upgrade, or use http2.createSecureServer({ allowHTTP1: true })",
    );
  }
}

/** Over the plain stream, older runtimes hang, or verify the wrong name. */
export function ensureTls(): void {
  if (!takesDescriptors()) throw needsNewerRuntime("TLS");
}
