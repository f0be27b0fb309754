/**
 * Bun's `http.Server` applies none of its timeouts to a socket that is handed to it, so a silent client would hold its
 * connection for ever. This applies them as Node does.
 */
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import { clearInterval, setInterval } from "node:timers";
import { ChannelSocket } from "./channel_socket.ts";
import { codedError } from "./errors.ts";

const REQUEST_EVENTS = ["request", "checkContinue", "checkExpectation"];
const HAND_OVER_EVENTS = ["upgrade", "connect"];

const TIMED_OUT = "HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n\r\n";

type TimedServer = Server & { connectionsCheckingInterval?: number; keepAliveTimeoutBuffer?: number };

export class HttpTimeouts {
  readonly #server: TimedServer;
  readonly #clients = new Map<unknown, Client>();
  readonly #timer: NodeJS.Timeout;

  constructor(server: TimedServer) {
    this.#server = server;
    this.#timer = setInterval(() => {
      for (const client of this.#clients.values()) client.check();
    }, server.connectionsCheckingInterval ?? 30_000).unref();
  }

  /** Sees each event of the server before its listeners do. Listening to them would change what the server does. */
  observe(event: string, subject: unknown, response: unknown): void {
    if (event === "connection" && subject instanceof ChannelSocket) {
      this.#clients.set(subject, new Client(this.#server, subject));
      subject.once("close", () => this.#clients.delete(subject));
      return;
    }
    const request = subject as IncomingMessage;
    if (REQUEST_EVENTS.includes(event)) this.#clients.get(request.socket)?.begin(request, response as ServerResponse);
    else if (HAND_OVER_EVENTS.includes(event)) {
      this.#clients.get(request.socket)?.release();
      this.#clients.delete(request.socket);
    }
  }

  close(): void {
    clearInterval(this.#timer);
  }
}

class Client {
  readonly #server: TimedServer;
  readonly #socket: ChannelSocket;
  /** When the present request began to arrive. Infinity between requests. */
  #startedAt = performance.now();
  /** The latest exchange, until its response is sent. */
  #request: IncomingMessage | undefined;
  #response: ServerResponse | undefined;

  readonly #onFirstBytes = (): void => {
    this.#startedAt = Math.min(this.#startedAt, performance.now());
  };

  readonly #onTimeout = (): void => {
    const listeners = [this.#request?.complete ? undefined : this.#request, this.#response, this.#server];
    const heard = listeners.map((listener) => listener?.emit("timeout", this.#socket));
    if (!heard.includes(true)) this.#socket.destroy();
  };

  constructor(server: TimedServer, socket: ChannelSocket) {
    this.#server = server;
    this.#socket = socket.setTimeout(server.timeout || 0).on("timeout", this.#onTimeout);
  }

  begin(request: IncomingMessage, response: ServerResponse): void {
    if (!this.#request) this.#socket.setTimeout(this.#server.timeout || 0);
    else this.#startedAt = performance.now();
    this.#onFirstBytes();
    this.#request = request;
    this.#response = response;
    response.once("finish", () => {
      if (this.#response === response) this.#rest();
    });
  }

  check(): void {
    if (this.#request?.complete) return;
    const { headersTimeout, requestTimeout } = this.#server;
    const limit = Math.min(requestTimeout || Infinity, this.#request ? Infinity : headersTimeout || Infinity);
    if (performance.now() - this.#startedAt <= limit) return;
    this.#startedAt = Infinity;
    if (this.#server.emit("clientError", codedError("ERR_HTTP_REQUEST_TIMEOUT", "Request timeout"), this.#socket)) {
      return;
    }
    if (this.#socket.writable && !this.#response?.headersSent) this.#socket.write(TIMED_OUT);
    this.#socket.destroy();
  }

  /** The socket now speaks another protocol. */
  release(): void {
    this.#socket.off("timeout", this.#onTimeout).off("data", this.#onFirstBytes);
    if (!this.#request) this.#socket.setTimeout(this.#server.timeout || 0);
  }

  #rest(): void {
    const { keepAliveTimeout, keepAliveTimeoutBuffer = 1000 } = this.#server;
    this.#request = this.#response = undefined;
    this.#startedAt = Infinity;
    this.#socket.off("data", this.#onFirstBytes).prependOnceListener("data", this.#onFirstBytes);
    if (keepAliveTimeout) this.#socket.setTimeout(keepAliveTimeout + keepAliveTimeoutBuffer);
  }
}
