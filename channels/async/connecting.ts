/** From what a user gives as an address to a connection, without blocking on a name. */
import { type AbortOptions, onlySignal, signalOf } from "../../spi/asynchronous_channel.ts";
import { ConnectException } from "../../spi/exceptions/mod.ts";
import { onAbort } from "../../spi/support/abort.ts";
import { checkInteger } from "../../spi/support/arguments.ts";
import { Inet6Address, InetAddress } from "../net/inet_address.ts";
import { type ProtocolFamily, StandardProtocolFamily } from "../net/protocol_family.ts";
import {
  hostNameOf,
  InetSocketAddress,
  type SocketAddress,
  type SocketAddressLike,
  toSocketAddress,
} from "../net/socket_address.ts";
import type { AsynchronousSocketChannel } from "./asynchronous_socket_channel.ts";

const NUMERIC_HOST = /^(\d{1,3}\.){3}\d{1,3}$|:/;

/** For an address with a host name, what looks it up; undefined for any other. */
export function lookUpOf(remote: SocketAddressLike): (() => Promise<InetSocketAddress[]>) | undefined {
  const hostname = hostNameOf(remote);
  if (hostname === null || NUMERIC_HOST.test(hostname)) return undefined;
  const port = checkInteger((remote as { port: number }).port, "port", 0, 0xffff);
  return async () => (await InetAddress.getAllByNameAsync(hostname)).map((ip) => new InetSocketAddress(ip, port));
}

function familyOf(address: SocketAddress): ProtocolFamily {
  if (!(address instanceof InetSocketAddress)) return StandardProtocolFamily.UNIX;
  return address.getAddress() instanceof Inet6Address ? StandardProtocolFamily.INET6 : StandardProtocolFamily.INET;
}

/** A look-up cannot be stopped, but need not be waited for. */
function unlessAborted<Result>(promise: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(signal!.reason));
    promise.then(resolve, reject).finally(stopListening);
  });
}

export function connectToAny(
  remote: SocketAddressLike,
  options: AbortOptions | undefined,
  open: (family: ProtocolFamily) => AsynchronousSocketChannel,
): Promise<AsynchronousSocketChannel> {
  const signal = signalOf(onlySignal(options));
  const unresolved = remote instanceof InetSocketAddress && remote.isUnresolved();
  const named = unresolved ? { hostname: remote.getHostString(), port: remote.getPort() } : remote;
  const lookUp = lookUpOf(named);
  const given = lookUp ? [] : [toSocketAddress(named)];

  async function tryEach(): Promise<AsynchronousSocketChannel> {
    signal?.throwIfAborted();
    const errors: unknown[] = [];
    for (const address of lookUp ? await unlessAborted(lookUp(), signal) : given) {
      let channel;
      try {
        channel = open(familyOf(address));
        await channel.connect(address, { signal });
        return channel;
      } catch (error) {
        channel?.close();
        signal?.throwIfAborted();
        errors.push(error);
      }
    }
    // What a host has answered says more than a family that this one lacks.
    throw errors.find((error) => error instanceof ConnectException) ?? errors[0];
  }
  return tryEach();
}
