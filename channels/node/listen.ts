import { EventEmitter } from "node:events";
import type { Server } from "node:net";
import process from "node:process";
import { unlink } from "../../ffi/file/file.ts";
import { IllegalArgumentException, NotYetBoundException, UnknownHostException } from "../../spi/exceptions/mod.ts";
import { onAbort } from "../../spi/support/abort.ts";
import { checkFunction } from "../../spi/support/arguments.ts";
import { otherCopyOf } from "../../spi/support/copies.ts";
import { refuseNearMisses } from "../../spi/support/options.ts";
import { AsynchronousServerSocketChannel } from "../async/asynchronous_server_socket_channel.ts";
import { ExtendedSocketOptions } from "../net/extended_socket_options.ts";
import {
  type HostAndPort,
  InetSocketAddress,
  SocketAddress,
  type SocketAddressLike,
  toSocketAddress,
  UnixDomainSocketAddress,
} from "../net/socket_address.ts";
import type { InetFamily, UnixFamily } from "../net/protocol_family.ts";
import { StandardSocketOptions } from "../net/standard_socket_options.ts";
import { addressInfo, checkPort, familyOf, isPath } from "./addresses.ts";
import { codedError, invalidType, type Place, toNodeError } from "./errors.ts";
import { serve } from "./serving.ts";
import { nativeSocketOf } from "./stream_channel.ts";

const KEYS = ["host", "hostname", "port", "path", "backlog", "ipv6Only", "reusePort", "signal"];

/** Where and how to listen, as `server.listen` takes it. */
export interface ListenOptions {
  /** By default every address, IPv4 and IPv6. A name is looked up at once, blocking. */
  host?: string;
  /** The same as `host`. */
  hostname?: string;
  /** 0 lets the system choose. */
  port?: number | string;
  /** The path of a Unix socket, which is removed when the server closes. */
  path?: string | URL;
  /** By default the most that the system allows. */
  backlog?: number;
  /** Whether "::" leaves IPv4 out. */
  ipv6Only?: boolean;
  /** Whether other sockets may listen on the same port, and share its connections. */
  reusePort?: boolean;
  /** Closes the server. */
  signal?: AbortSignal;
}

/**
 * Makes a `node:net`, `tls`, `http`, `https` or `http2` server listen on a channel, in place of `server.listen`. It
 * emits 'listening' on the next tick, and each connection is a {@linkcode NodeSocket}. Closing the server closes the
 * channel, and the other way round.
 *
 * @returns The listening channel.
 * @throws {Error} With Node's `code`, such as `EADDRINUSE`, or `ERR_SERVER_ALREADY_LISTEN`.
 * @throws {UnsupportedOperationException} If this version of the runtime cannot put the server on a channel.
 *
 * @example
 * ```ts
 * import { createServer } from "node:http";
 * import { listen } from "@nio/channels/node";
 *
 * const server = createServer((_, response) => response.end("hello"));
 * using channel = listen(server, { hostname: "127.0.0.1", port: 0 });
 * console.log(channel.getLocalAddress()!.port);
 * ```
 */
export function listen(
  server: EventEmitter,
  address: number | InetSocketAddress | HostAndPort | ListenOptions & { port: number | string },
  listener?: () => void,
): AsynchronousServerSocketChannel<InetFamily>;
/** Listens on a Unix socket. */
export function listen(
  server: EventEmitter,
  address: UnixDomainSocketAddress | ListenOptions & { path: string | URL },
  listener?: () => void,
): AsynchronousServerSocketChannel<UnixFamily>;
/** Listens on a channel that is bound already, for options that must be set before binding. */
export function listen<Channel extends AsynchronousServerSocketChannel>(
  server: EventEmitter,
  channel: Channel,
  listener?: () => void,
): Channel;
/** Listens on an address of either family. A string is a path, unless it is a number. */
export function listen(
  server: EventEmitter,
  address: SocketAddressLike | ListenOptions | number | string,
  listener?: () => void,
): AsynchronousServerSocketChannel;
export function listen(
  server: EventEmitter,
  address: SocketAddressLike | ListenOptions | number | string | AsynchronousServerSocketChannel,
  listener?: () => void,
): AsynchronousServerSocketChannel {
  checkServer(server);
  if (listener !== undefined) checkFunction(listener, "listener");
  let channel;
  if (address instanceof AsynchronousServerSocketChannel) {
    if (address.getLocalAddress() === null) throw new NotYetBoundException("bind the channel first");
    serve(server, channel = address, () => {});
  } else channel = bindAndServe(server, address);
  if (listener) server.once("listening", listener);
  return channel;
}

function checkServer(server: unknown): asserts server is Server {
  if (!(server instanceof EventEmitter && "listening" in server)) {
    throw invalidType("server", "a node:net, tls, http, https or http2 server", server);
  }
  if (server.listening) throw codedError("ERR_SERVER_ALREADY_LISTEN", "the server is listening already");
}

function bindAndServe(
  server: Server,
  address: SocketAddressLike | ListenOptions | number | string,
): AsynchronousServerSocketChannel {
  // Another copy's address would pass for options without a host.
  if (otherCopyOf(address)) address = toSocketAddress(address as SocketAddressLike);
  const options = optionsOf(address);
  const local = address instanceof SocketAddress ? address : addressOf(options);
  const { signal } = options;
  if (signal !== undefined && !(signal instanceof AbortSignal)) throw invalidType("signal", "an AbortSignal", signal);
  const channel = bind(local, options);
  const removeFile = removerOf(local);
  const abort = (): void => void (channel.isOpen() && server.close());
  const stopListening = onAbort(signal, abort);
  try {
    if (signal?.aborted) process.nextTick(abort);
    serve(server, channel, () => {
      stopListening();
      removeFile?.();
    });
  } catch (exception) {
    stopListening();
    removeFile?.();
    channel.close();
    throw toNodeError(exception, "listen", placeOf(local, false));
  }
  return channel;
}

function optionsOf(address: SocketAddressLike | ListenOptions | number | string): ListenOptions {
  if (isPath(address)) return { path: address };
  if (typeof address !== "object" || address === null) return { port: checkPort(address) };
  return address as ListenOptions;
}

function addressOf(options: ListenOptions): SocketAddress {
  refuseNearMisses(options, KEYS);
  const { host, port, path } = options;
  if (port !== undefined) return toSocketAddress({ ...options, host: host || undefined, port: checkPort(port) });
  if (path !== undefined) return toSocketAddress({ path });
  throw new IllegalArgumentException("address must have a port or a path");
}

function bind(local: SocketAddress, options: ListenOptions): AsynchronousServerSocketChannel {
  if (local instanceof InetSocketAddress && local.isUnresolved()) throw notFound(local.getHostString());
  // The wildcard is both families, or IPv4 where there is no other. The text "0.0.0.0" is IPv4 alone, as in Node.
  const ipv4Alone = !(options instanceof SocketAddress) && Object.values(options).includes("0.0.0.0");
  const dualStack = local instanceof InetSocketAddress && local.getAddress()!.isAnyLocalAddress() && !ipv4Alone;
  let channel;
  try {
    channel = dualStack
      ? AsynchronousServerSocketChannel.open()
      : AsynchronousServerSocketChannel.open(familyOf(local));
    if (options.reusePort) channel.setOption(StandardSocketOptions.SO_REUSEPORT, true);
    if (options.ipv6Only && nativeSocketOf(channel)?.ipv6) channel.setOption(ExtendedSocketOptions.IPV6_V6ONLY, true);
    return channel.bind(local, options.backlog);
  } catch (exception) {
    channel?.close();
    throw toNodeError(exception, "listen", placeOf(local, dualStack));
  }
}

function notFound(hostname: string): Error {
  const error = new UnknownHostException(`getaddrinfo ENOTFOUND ${hostname}`);
  return Object.assign(error, { code: "ENOTFOUND", syscall: "getaddrinfo", hostname });
}

function placeOf(local: SocketAddress, dualStack: boolean): Place {
  return addressInfo(local, dualStack) ?? { address: (local as UnixDomainSocketAddress).getPath() };
}

/** The path is made absolute now, in case the process changes its directory. */
function removerOf(local: SocketAddress): (() => void) | undefined {
  if (!(local instanceof UnixDomainSocketAddress) || local.isAbstract()) return undefined;
  const path = local.getPath();
  const absolute = path.startsWith("/") ? path : `${process.cwd()}/${path}`;
  return () => unlink(absolute);
}
