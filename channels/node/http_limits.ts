/**
 * The `http.Server` of Bun 1.4 applies none of its timeouts to a socket that is handed to it, so a silent client would
 * hold its connection for ever. It also keeps a whole request body that nobody reads. This sets Node's limits on both.
 */
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { clearTimeout, setTimeout } from "node:timers";
import { codedError } from "./errors.ts";

export type Observer = (event: string, request: IncomingMessage, response: ServerResponse) => void;

const REQUEST_EVENTS = ["request", "checkContinue", "checkExpectation"];

/** Call the result with each of the server's events for this socket. A listener would change what the server does. */
export function applyLimits(server: Server & { keepAliveTimeoutBuffer?: number }, socket: Socket): Observer {
  /** The latest exchange, until its response is sent. */
  let request: IncomingMessage | undefined;
  let response: ServerResponse | undefined;
  let timers: NodeJS.Timeout[] = [];

  const stopTimers = (): void => timers.splice(0).forEach(clearTimeout);
  const startTimers = (): void => {
    stopTimers();
    const limits = [[server.headersTimeout, () => request], [server.requestTimeout, () => request?.complete]] as const;
    timers = limits.filter(([delay]) => delay).map(([delay, isMet]) =>
      setTimeout(() => isMet() || expire(), delay).unref()
    );
  };
  const expire = (): void => {
    stopTimers();
    if (server.emit("clientError", codedError("ERR_HTTP_REQUEST_TIMEOUT", "Request timeout"), socket)) return;
    if (socket.writable && !response?.headersSent) {
      socket.write("HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n\r\n");
    }
    socket.destroy();
  };
  const onIdle = (): void => {
    const heard = [request?.complete ? undefined : request, response, server].map((it) => it?.emit("timeout", socket));
    if (!heard.includes(true)) socket.destroy();
  };
  const awaitNextRequest = (): void => {
    request = response = undefined;
    stopTimers();
    socket.off("data", startTimers).prependOnceListener("data", startTimers);
    if (server.keepAliveTimeout) socket.setTimeout(server.keepAliveTimeout + (server.keepAliveTimeoutBuffer ?? 1000));
  };

  socket.setTimeout(server.timeout || 0).on("timeout", onIdle).on("close", stopTimers);
  startTimers();
  return (event, newRequest, newResponse) => {
    const isHandOver = event === "upgrade" || event === "connect";
    if (!isHandOver && !REQUEST_EVENTS.includes(event)) return;
    if (!request) socket.setTimeout(server.timeout || 0);
    if (isHandOver) return void (stopTimers(), socket.off("timeout", onIdle).off("data", startTimers));
    if (request || timers.length === 0) startTimers();
    [request, response] = [newRequest, newResponse];
    limitBody(request, socket);
    response.once("finish", () => response === newResponse && awaitNextRequest());
  };
}

/** Reading the request resumes the socket, but only until the body's end has come. */
function limitBody(request: IncomingMessage, socket: Socket): void {
  const { push } = request;
  request.push = (chunk) => {
    const hasRoom = push.call(request, chunk);
    if (chunk !== null && !hasRoom) socket.pause();
    else if (chunk === null && request.readableLength > 0) socket.resume();
    return hasRoom;
  };
}
