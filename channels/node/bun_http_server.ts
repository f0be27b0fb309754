/** Bun's `http.Server` is no `net.Server`, and its methods know only a listener of Bun's own. */
import type { Server as HttpServer } from "node:http";
import { Server } from "node:net";
import { HttpTimeouts } from "./bun_http_timeouts.ts";
import type { FedServer } from "./server_handle.ts";

const BORROWED = ["address", "getConnections", "listening", "ref", "unref", "_emitCloseIfDrained"];

/** Gives the server the methods of `net.Server` and its timeouts, until it has closed. */
export function lendNetServer(server: FedServer): void {
  if (Object.hasOwn(server, "_emitCloseIfDrained")) return;
  const { close: ownClose, emit: ownEmit } = server;
  const timeouts = new HttpTimeouts(server as unknown as HttpServer);
  server._connections = 0;
  for (const name of BORROWED) {
    Object.defineProperty(server, name, {
      ...Object.getOwnPropertyDescriptor(Server.prototype, name),
      configurable: true,
    });
  }
  server.close = (callback) => {
    // It stops the timer that checks for timeouts, and closes the idle connections.
    ownClose.call(server);
    Server.prototype.close.call(server, callback);
    return server;
  };
  server.emit = (event: string, ...parameters: unknown[]) => {
    timeouts.observe(event, parameters[0], parameters[1]);
    return Reflect.apply(ownEmit, server, [event, ...parameters]);
  };
  server.prependListener("close", function giveBack() {
    if (server._handle) return;
    server.off("close", giveBack);
    timeouts.close();
    for (const name of [...BORROWED, "close", "emit"]) Reflect.deleteProperty(server, name);
  });
}
