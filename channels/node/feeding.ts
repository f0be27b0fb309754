/** For a server that cannot take the listener's descriptor: the channel accepts, and the server gets each socket. */
import type { IncomingMessage, Server as HttpServer, ServerResponse } from "node:http";
import { isIPv6, type Server, type Socket } from "node:net";
import process from "node:process";
import type { AsynchronousServerSocketChannel } from "../async/asynchronous_server_socket_channel.ts";
import type { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { isInDefaultGroup } from "../async/group_member.ts";
import { setKeepsAlive } from "../loop/registration.ts";
import { UnixDomainSocketAddress } from "../net/socket_address.ts";
import { addressInfo } from "./addresses.ts";
import { codedError, toNodeError } from "./errors.ts";
import { applyLimits, type Observer } from "./http_limits.ts";
import { hasHandle, isUnreferenced, settingsOf } from "./internals.ts";
import { socketOver } from "./node_socket.ts";
import { ensureTakesSockets } from "./features.ts";
import { nativeSocketOf } from "./stream_channel.ts";

type CloseCallback = (error?: Error) => void;

/** A server keeps its feeder until its last connection has closed, and may listen again meanwhile. */
const feeders = new WeakMap<Server, Feeder>();

/** Gives an object these members, until the result is called. */
export function lend(object: object, members: object): () => void {
  const former = Object.getOwnPropertyDescriptors(object);
  Object.defineProperties(object, Object.getOwnPropertyDescriptors(members));
  return () => {
    for (const name of Object.keys(members)) {
      if (former[name]) Object.defineProperty(object, name, former[name]);
      else Reflect.deleteProperty(object, name);
    }
  };
}

export function feed(server: Server, channel: AsynchronousServerSocketChannel, onClose: () => void): void {
  ensureTakesSockets(server);
  if (!feeders.has(server)) feeders.set(server, new Feeder(server));
  feeders.get(server)!.start(channel, onClose);
}

class Feeder {
  readonly #server: Server;
  /** The open connections, each with what applies its limits if the server does not. */
  readonly #sockets = new Map<unknown, Observer | undefined>();
  readonly #giveBack: () => void;
  #channel: AsynchronousServerSocketChannel | undefined;
  #onClose: (() => void) | undefined;

  /** The server's own methods know nothing of the channel, so it gets others. */
  constructor(server: Server) {
    const { close, emit, ref, unref } = server;
    const isListening = (): boolean => this.#channel !== undefined;
    this.#server = server;
    this.#giveBack = lend(server, {
      get listening() {
        return isListening();
      },
      address: () => this.#address(),
      ref: () => (this.#keepAlive(true), ref.call(server)),
      unref: () => (this.#keepAlive(false), unref.call(server)),
      getConnections: (callback: (error: null, count: number) => void) => {
        process.nextTick(callback, null, this.#sockets.size);
        return server;
      },
      close: (callback?: CloseCallback) => {
        const error = isListening() ? [] : [codedError("ERR_SERVER_NOT_RUNNING", "Server is not running.")];
        if (callback) server.once("close", () => callback(...error));
        // An HTTP server closes its idle connections, and stops its timer.
        close.call(server);
        this.#stop();
        return server;
      },
      emit: (event: string, ...parameters: unknown[]) => {
        const [request, response] = parameters as [IncomingMessage, ServerResponse];
        this.#sockets.get(request?.socket)?.(event, request, response);
        // The server's own 'close' would not wait for our connections.
        return event !== "close" && Reflect.apply(emit, server, [event, ...parameters]);
      },
    });
  }

  start(channel: AsynchronousServerSocketChannel, onClose: () => void): void {
    this.#channel = channel;
    this.#onClose = onClose;
    this.#keepAlive(!isUnreferenced(this.#server));
    process.nextTick(() => {
      if (this.#channel !== channel) return;
      this.#accept(channel);
      this.#server.emit("listening");
    });
  }

  async #accept(channel: AsynchronousServerSocketChannel): Promise<void> {
    try {
      for await (const accepted of channel) {
        // From a tick, so that what a listener throws is an uncaught exception and does not end the loop.
        await new Promise((resolve) => process.nextTick(() => (resolve(null), this.#welcome(accepted))));
        // A program that awaits one 'connection' after another must get to listen again.
        await new Promise((resolve) => process.nextTick(resolve));
      }
    } catch (exception) {
      process.nextTick(() => this.#server.emit("error", toNodeError(exception, "accept")));
    }
    if (this.#channel === channel) this.#server.close();
  }

  #welcome(channel: AsynchronousSocketChannel): void {
    const server = this.#server;
    if (!this.#channel || !channel.isOpen()) return channel.close();
    const { blockList, pauseOnConnect, ...settings } = settingsOf(server);
    const socket = socketOver(channel, settings, !isInDefaultGroup(channel), pauseOnConnect);
    const { localAddress, localPort, localFamily, remoteAddress, remotePort, remoteFamily } = socket;
    if (this.#sockets.size >= (server.maxConnections || Infinity)) {
      socket.destroy();
      server.emit(
        "drop",
        localAddress && { localAddress, localPort, localFamily, remoteAddress, remotePort, remoteFamily },
      );
    } else if (remoteAddress && blockList?.check(remoteAddress, isIPv6(remoteAddress) ? "ipv6" : "ipv4")) {
      socket.destroy();
    } else {
      this.#sockets.set(socket, hasHandle(server) ? undefined : applyLimits(server as HttpServer, socket));
      socket.once("close", () => (this.#sockets.delete(socket), this.#finishIfDrained()));
      server.emit("connection", Object.assign(socket as Socket, { server }));
    }
  }

  #address(): ReturnType<Server["address"]> {
    if (!this.#channel?.isOpen()) return null;
    const local = this.#channel.getLocalAddress();
    if (local instanceof UnixDomainSocketAddress) return local.getPath();
    return addressInfo(local, nativeSocketOf(this.#channel)?.ipv6 ?? false) ?? null;
  }

  #keepAlive(on: boolean): void {
    if (this.#channel) setKeepsAlive(this.#channel, on);
  }

  #stop(): void {
    this.#onClose?.();
    this.#channel?.close();
    this.#channel = this.#onClose = undefined;
    this.#finishIfDrained();
  }

  #finishIfDrained(): void {
    process.nextTick(() => {
      if (this.#channel || this.#sockets.size > 0 || feeders.get(this.#server) !== this) return;
      feeders.delete(this.#server);
      this.#giveBack();
      this.#server.emit("close");
    });
  }
}
