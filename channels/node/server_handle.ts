/**
 * Stands where a `net.Server` keeps its native handle. The server's own `close`, `address`, `ref`, `listening` and
 * `getConnections` then work as they are, and so do those of its subclasses.
 */
import { EventEmitter } from "node:events";
import { type BlockList, isIPv6, Server } from "node:net";
import process from "node:process";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import type { AsynchronousServerSocketChannel } from "../async/asynchronous_server_socket_channel.ts";
import type { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { nativeChannelOf } from "../async/group_member.ts";
import { setKeepsAlive } from "../loop/registration.ts";
import { UnixDomainSocketAddress } from "../net/socket_address.ts";
import { addressInfo } from "./addresses.ts";
import { codedError, invalidType, throwUncaught, toNodeError } from "./errors.ts";
import { ChannelSocket } from "./channel_socket.ts";
import { nativeSocketOf } from "./transport.ts";
import { lendNetServer } from "./bun_http_server.ts";
import { forwardFromWrappers } from "./wrappers.ts";

/** The fields of `net.Server`, which all three runtimes have under Node's names. */
export interface FedServer extends Server {
  _handle: ServerHandle | null;
  _connections: number;
  _unref: boolean;
  _pipeName?: string;
  _emitCloseIfDrained(): void;
  allowHalfOpen?: boolean;
  pauseOnConnect?: boolean;
  noDelay?: boolean;
  keepAlive?: boolean;
  keepAliveInitialDelay?: number;
  highWaterMark?: number;
  blockList?: BlockList;
}

export function checkServer(server: unknown): FedServer {
  if (!(server instanceof EventEmitter && "listening" in server)) {
    throw invalidType("server", "a node:net, tls, http, https or http2 server", server);
  }
  if (server.listening) throw codedError("ERR_SERVER_ALREADY_LISTEN", "the server is listening already");
  if (!(server instanceof Server) && "ALPNProtocols" in server) {
    throw new UnsupportedOperationException(
      "this runtime's node:https server does not encrypt a socket that is handed to it: " +
        "use http2.createSecureServer({ allowHTTP1: true })",
    );
  }
  return server as FedServer;
}

export function isIpv6(channel: AsynchronousServerSocketChannel): boolean {
  return nativeSocketOf(nativeChannelOf(channel))?.ipv6 ?? false;
}

/** In milliseconds, as Bun keeps it. Node keeps seconds. */
function keepAliveDelayOf({ keepAliveInitialDelay = 0 }: FedServer): number {
  return process.versions.bun ? keepAliveInitialDelay : keepAliveInitialDelay * 1000;
}

export class ServerHandle {
  readonly channel: AsynchronousServerSocketChannel;
  /** The path of a Unix socket, where Bun looks for it. */
  readonly unix: string | undefined;
  /** Node knows a Unix socket's handle by the lack of this. */
  readonly getsockname: ((out: object) => number) | undefined;
  readonly #server: FedServer;
  readonly #onClose: (() => void) | undefined;
  readonly #signal: AbortSignal | undefined;
  readonly #closeServer = (): void => {
    if (this.#server._handle === this) this.#server.close();
  };
  readonly #connectionEnded = (): void => {
    this.#server._connections--;
    this.#server._emitCloseIfDrained();
  };

  constructor(server: FedServer, channel: AsynchronousServerSocketChannel, onClose?: () => void, signal?: AbortSignal) {
    this.#server = server;
    this.channel = channel;
    this.#onClose = onClose;
    this.#signal = signal;
    const local = channel.getLocalAddress();
    const info = addressInfo(local, isIpv6(channel));
    if (local instanceof UnixDomainSocketAddress) this.unix = local.getPath();
    else {
      this.getsockname = (out) => {
        Object.assign(out, info);
        return 0;
      };
    }
  }

  start(): void {
    const server = this.#server;
    if (!((server as EventEmitter) instanceof Server)) lendNetServer(server);
    forwardFromWrappers(server);
    server._handle = this;
    server._pipeName = this.unix;
    if (server._unref) this.unref();
    this.#signal?.addEventListener("abort", this.#closeServer);
    process.nextTick(() => {
      if (this.#signal?.aborted) this.#closeServer();
      if (server._handle !== this) return;
      this.#serve().catch(throwUncaught);
      server.emit("listening");
    });
  }

  close(): void {
    this.#signal?.removeEventListener("abort", this.#closeServer);
    this.#onClose?.();
    this.channel.close();
  }

  ref(): void {
    if (nativeChannelOf(this.channel)) setKeepsAlive(this.channel, true);
  }

  unref(): void {
    if (nativeChannelOf(this.channel)) setKeepsAlive(this.channel, false);
  }

  async #serve(): Promise<void> {
    try {
      for await (const channel of this.channel) {
        try {
          this.#welcome(channel);
        } catch (error) {
          throwUncaught(error);
        }
        // A program that awaits one 'connection' after another must get to listen again.
        await new Promise((resolve) => process.nextTick(resolve));
      }
    } catch (exception) {
      // The loop rides out what passes, so the listener is beyond use.
      this.#server.emit("error", toNodeError(exception, "accept"));
    } finally {
      this.#closeServer();
    }
  }

  #welcome(channel: AsynchronousSocketChannel): void {
    const server = this.#server;
    if (server._handle !== this || this.#refuses(channel)) return channel.close();
    const socket = new ChannelSocket(channel, {
      // Bun's HTTP server has no such field.
      allowHalfOpen: server.allowHalfOpen ?? true,
      highWaterMark: server.highWaterMark,
      noDelay: server.noDelay,
      keepAlive: server.keepAlive,
      keepAliveInitialDelay: server.keepAlive ? keepAliveDelayOf(server) : 0,
    }, this.#connectionEnded);
    if (server.pauseOnConnect) socket.pause();
    else socket.read(0);
    server._connections++;
    socket.server = server;
    server.emit("connection", socket);
  }

  #refuses(channel: AsynchronousSocketChannel): boolean {
    const { blockList, maxConnections, _connections } = this.#server;
    const full = _connections >= (maxConnections ?? Infinity);
    if (!full && !blockList) return false;
    const remote = addressInfo(channel.getRemoteAddress(), isIpv6(this.channel));
    if (!full) {
      return remote !== undefined && blockList!.check(remote.address, isIPv6(remote.address) ? "ipv6" : "ipv4");
    }
    const local = addressInfo(channel.getLocalAddress(), isIpv6(this.channel));
    channel.close();
    this.#server.emit(
      "drop",
      local && remote && {
        localAddress: local.address,
        localPort: local.port,
        localFamily: local.family,
        remoteAddress: remote.address,
        remotePort: remote.port,
        remoteFamily: remote.family,
      },
    );
    return true;
  }
}
