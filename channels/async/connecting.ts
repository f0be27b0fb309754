/** From what a user gives as an address to a connection, without blocking on a name. */
import { checkWaitOptions, type WaitOptions } from "../../spi/asynchronous_channel.ts";
import { ConnectException } from "../../spi/exceptions/mod.ts";
import { checkInteger } from "../../spi/support/arguments.ts";
import { unlessAborted, within } from "../loop/time_limit.ts";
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

export function connectToAny(
  remote: SocketAddressLike,
  options: WaitOptions | undefined,
  open: (family: ProtocolFamily) => AsynchronousSocketChannel,
): Promise<AsynchronousSocketChannel> {
  const limits = checkWaitOptions(options);
  const unresolved = remote instanceof InetSocketAddress && remote.isUnresolved();
  const named = unresolved ? { hostname: remote.getHostString(), port: remote.getPort() } : remote;
  const lookUp = lookUpOf(named);
  const given = lookUp ? [] : [toSocketAddress(named)];

  async function tryEach(signal?: AbortSignal): Promise<AsynchronousSocketChannel> {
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
  return within(limits, "connect", tryEach);
}
