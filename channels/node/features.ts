/** Refuses what the runtime would leave hanging, or answer in the clear. Each test is for a feature, not a version. */
import type http from "node:http";
import net, { type Server } from "node:net";
import { host } from "../../ffi/abi/host.ts";
import { builtinModule } from "../../ffi/runtime/process.ts";
import { needsNewerRuntime } from "./errors.ts";
import { hasHandle, socketsTakeDescriptors } from "./internals.ts";

/** Whether node:http serves the sockets of 'connection' events, as Node's does, and not only a port of its own. */
function httpTakesSockets(): boolean {
  return new (builtinModule<typeof http>("node:http")!.Server)().listenerCount("connection") > 0;
}

/** For a server that cannot take the listener's descriptor, and must be handed each connection. */
export function ensureTakesSockets(server: Server): void {
  const isSecure = "ALPNProtocols" in server || "addContext" in server;
  const isNet = (server as object) instanceof net.Server;
  if (!httpTakesSockets() && (isSecure || !isNet)) throw needsNewerRuntime(isNet ? "node:tls" : "node:http");
  if (isSecure && !hasHandle(server)) throw needsNewerRuntime("node:https");
}

/** An older Deno's node:tls works only on a connection that Deno has made. */
export function ensureTls(): void {
  if (host.runtime === "deno" && !socketsTakeDescriptors() && !httpTakesSockets()) throw needsNewerRuntime("node:tls");
}
