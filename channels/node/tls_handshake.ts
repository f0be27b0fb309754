/** The two sides of a `TlsChannel`'s handshake. Bad arguments throw before the connection is touched. */
import { isIP, type Socket } from "node:net";
import { setImmediate } from "node:timers";
import tls, { type ConnectionOptions, type TlsOptions, type TLSSocket } from "node:tls";
import { WAIT_SYNONYMS, type WaitOptions, waitOptionsOf } from "../../spi/asynchronous_channel.ts";
import { EOFException, IllegalArgumentException, NotYetConnectedException } from "../../spi/exceptions/mod.ts";
import { MAX_INT } from "../../spi/support/arguments.ts";
import { refuseNearMisses } from "../../spi/support/options.ts";
import { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { unlessAborted, within } from "../loop/time_limit.ts";
import { hostNameOf, InetSocketAddress, type SocketAddressLike, toSocketAddress } from "../net/socket_address.ts";
import { connectTls, type NodeTlsSocket } from "./connect.ts";
import { toException } from "./errors.ts";
import { ensureTls } from "./features.ts";
import { limitReadAhead } from "./internals.ts";
import { checkFreeChannel, type SocketOptions, socketOver } from "./node_socket.ts";
import { exposeChannel } from "./pairing.ts";
import { isConnected, isStreamChannel, type StreamChannel } from "./stream_channel.ts";

/** Called within the event that ends the handshake, so that no later event of the socket is missed. */
type Adopt<Result> = (socket: NodeTlsSocket<StreamChannel>) => Result;

export function connectHandshake<Result>(
  remote: SocketAddressLike | StreamChannel,
  options: ConnectionOptions & WaitOptions,
  adopt: Adopt<Result>,
): Promise<Result> {
  const limits = checkLimits(options);
  const unused = ["localAddress", "localPort", "lookup", "socket"].find((key) => Reflect.get(options, key));
  if (unused) throw new IllegalArgumentException(`${unused} is not supported: connect a channel, and pass that`);
  const isGiven = isStreamChannel(remote);
  const host = options.host || Reflect.get(options, "hostname") ||
    hostOf(isGiven ? checkConnected(remote).getRemoteAddress() : remote);
  const settings = {
    // node:tls would let an undefined value override its default.
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
    host,
    servername: options.servername ?? (isIP(host) ? undefined : host),
    // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
    rejectUnauthorized: options.rejectUnauthorized !== false,
    secureContext: options.secureContext ?? tls.createSecureContext(options),
    signal: undefined,
  };
  return within(limits, "the TLS handshake", async (signal) => {
    const channel = isGiven ? remote : await AsynchronousSocketChannel.connect(remote, { signal });
    return await handshake(
      socketOver(channel, tcpOptions(options), isGiven),
      signal,
      adopt,
      (socket, succeed, fail) => {
        const secure = connectTls({ ...settings, socket }, () => succeed(secure)).on("error", fail);
      },
    );
  });
}

export function acceptHandshake<Result>(
  channel: StreamChannel,
  options: TlsOptions & WaitOptions,
  adopt: Adopt<Result>,
): Promise<Result> {
  const limits = checkLimits(options);
  checkConnected(channel);
  // A server ignores `secureContext`, and without a certificate every handshake would fail with an obscure error.
  if (!(options.cert || options.pfx || options.SNICallback || options.pskCallback)) {
    throw new IllegalArgumentException("options must have key and cert, or pfx, SNICallback or pskCallback");
  }
  // A server, and not a bare TLSSocket, because only a server verifies a client's certificate.
  const server = tls.createServer({ ...options, handshakeTimeout: options.handshakeTimeout ?? MAX_INT });
  return within(
    limits,
    "the TLS handshake",
    (signal) =>
      handshake(socketOver(channel, tcpOptions(options), true), signal, adopt, (socket, succeed, fail) => {
        server.on("secureConnection", limitReadAhead).on("secureConnection", succeed).on("tlsClientError", fail).emit(
          "connection",
          socket,
        );
      }),
  );
}

function checkLimits(options: WaitOptions): WaitOptions {
  ensureTls();
  // The other keys are node:tls's, and some of those are time limits too.
  const isObject = typeof options === "object" && options !== null && !(options instanceof AbortSignal);
  const limits = waitOptionsOf(isObject ? { signal: options.signal, timeout: options.timeout ?? 0 } : options ?? null);
  // A slip in one of these would silently weaken the check, or wait for ever.
  refuseNearMisses(options, ["signal", "timeout", "servername", "checkServerIdentity", "requestCert"], WAIT_SYNONYMS);
  return limits;
}

function tcpOptions({ noDelay, keepAlive, keepAliveInitialDelay }: SocketOptions): SocketOptions {
  return { noDelay, keepAlive, keepAliveInitialDelay };
}

function checkConnected(channel: StreamChannel): StreamChannel {
  if (isConnected(checkFreeChannel(channel))) return channel;
  throw new NotYetConnectedException("connect the channel first");
}

/** The name or the IP address that the certificate must have. A Unix socket's is localhost, as in node:tls. */
function hostOf(remote: SocketAddressLike | null): string {
  const name = remote && hostNameOf(remote);
  if (name) return name;
  const address = remote && toSocketAddress(remote);
  return address instanceof InetSocketAddress ? address.getHostString() : "localhost";
}

function handshake<Result>(
  socket: Socket,
  signal: AbortSignal | undefined,
  adopt: Adopt<Result>,
  start: (socket: Socket, succeed: (secure: TLSSocket) => void, fail: (error: Error) => void) => void,
): Promise<Result> {
  const done = new Promise<Result>((resolve, reject) => {
    const fail = (error: Error): void => reject(toException(error));
    signal?.throwIfAborted();
    // The TLS socket gets a turn to report a more exact cause.
    const closed = (): void => reject(new EOFException("the connection closed during the TLS handshake"));
    socket.on("error", fail).on("close", () => setImmediate(closed));
    start(socket, (secure) => {
      // Half-open is allowed only after the handshake, because the end of the input must fail a handshake.
      socket.allowHalfOpen = secure.allowHalfOpen = true;
      resolve(adopt(exposeChannel(secure, socket) as NodeTlsSocket<StreamChannel>));
    }, fail);
  });
  return unlessAborted(done, signal).catch((error) => {
    socket.destroy();
    throw error;
  });
}
