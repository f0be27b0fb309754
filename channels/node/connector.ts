/** Connects a socket's channel the way `net.Socket` would: a look-up, an attempt for each address, and their events. */
import dns, { type LookupAddress, type LookupOptions } from "node:dns";
import net, { type Socket } from "node:net";
import process from "node:process";
import { clearTimeout, setTimeout } from "node:timers";
import { E } from "../../ffi/abi/mod.ts";
import { ClosedChannelException } from "../../spi/exceptions/mod.ts";
import { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { type SocketAddress, toSocketAddress } from "../net/socket_address.ts";
import { StandardSocketOptions } from "../net/standard_socket_options.ts";
import { familyOf } from "./addresses.ts";
import type { ConnectOptions } from "./connect_options.ts";
import { codedError, errnoError, type Place, toNodeError } from "./errors.ts";
import { pair, pairedChannel } from "./pairing.ts";
import { connectChannel, type StreamChannel, trySetOption } from "./stream_channel.ts";

/** Ends by calling `onConnected`, or by destroying the socket. */
export function connectSocket(
  socket: Socket,
  options: ConnectOptions,
  onConnected: (channel: StreamChannel) => void,
): void {
  const host = options.host || "localhost";
  const port = Number(options.port);
  const errors: Error[] = [];
  /** The channel for the next attempt, if there is one already. */
  let next = pairedChannel(socket)?.isOpen() ? pairedChannel(socket) : undefined;

  function channelFor(place: Place): StreamChannel {
    const family = familyOf(addressOf(place));
    if (!next) pair(socket, next = AsynchronousSocketChannel.open(family));
    return next;
  }

  function attempt([place, ...others]: Place[]): void {
    if (!socket.connecting) return;
    if (!place) return void socket.destroy(errors.length === 1 ? errors[0] : aggregate(errors));
    const family = place.port === undefined ? undefined : net.isIP(place.address);
    let channel: StreamChannel | undefined;
    let timer: NodeJS.Timeout | undefined;
    const end = (error?: Error, event?: string, ...details: unknown[]): void => {
      clearTimeout(timer);
      // Nothing is left to do if the socket was destroyed, if this attempt timed out, or if a new connect has begun.
      if (!socket.connecting || channel !== next || (channel && channel !== pairedChannel(socket))) return;
      if (!error) return onConnected(channel!);
      if (error instanceof ClosedChannelException) return void socket.destroy();
      channel?.close();
      next = undefined;
      errors.push(error);
      if (event) socket.emit(event, place.address, place.port, family, ...details);
      attempt(others);
    };

    try {
      channel = channelFor(place);
      if (family) bind(channel, family, options);
    } catch (exception) {
      channel = next;
      return end(toNodeError(exception, "connect", place));
    }
    socket.autoSelectFamilyAttemptedAddresses?.push(`${place.address}:${port}`);
    socket.emit("connectionAttempt", place.address, place.port, family);
    if (family && options.blockList?.check(place.address, family === 6 ? "ipv6" : "ipv4")) {
      return end(codedError("ERR_IP_BLOCKED", `IP(${place.address}) is blocked by net.BlockList`));
    }
    if (others.length > 0) {
      const delay = options.autoSelectFamilyAttemptTimeout ?? net.getDefaultAutoSelectFamilyAttemptTimeout();
      timer = setTimeout(
        () => end(errnoError("ETIMEDOUT", E.ETIMEDOUT, "connect", place), "connectionAttemptTimeout"),
        delay,
      );
    }
    // From a tick, so that what a listener throws is an uncaught exception and not a rejection.
    connectChannel(channel, addressOf(place)).then(() => process.nextTick(end), (exception) => {
      const error = toNodeError(exception, "connect", place);
      process.nextTick(end, error, "connectionAttemptFailed", error);
    });
  }

  if (options.path || net.isIP(host)) {
    const place = options.path ? { address: options.path } : { address: host, port };
    try {
      // The caller has until the next tick to set options on the channel.
      channelFor(place);
    } catch {
      // The attempt fails in the same way, and reports it.
    }
    return process.nextTick(attempt, [place]);
  }
  (options.lookup ?? dns.lookup)(host, lookupOptions(options), (error, found, family) => {
    if (!socket.connecting) return;
    const all = Array.isArray(found) ? found : [{ address: found, family: family! }];
    for (const { address, family } of all) socket.emit("lookup", error, address, family, host);
    const places = error ? [] : alternate(all).map((address) => ({ address, port }));
    if (places.length > 1) Object.assign(socket, { autoSelectFamilyAttemptedAddresses: [] });
    if (places.length === 0) errors.push(error ?? unusable(all[0], host, port));
    // A custom look-up may call back before the caller has added its listeners.
    process.nextTick(attempt, places);
  });
}

function lookupOptions({ family: given, hints, localAddress, autoSelectFamily }: ConnectOptions): LookupOptions {
  const family = typeof given === "string" ? Number(String(given).replace("IPv", "")) : given;
  if (family === 4 || family === 6) return { family, hints: hints || 0 };
  const all = !localAddress && (autoSelectFamily ?? net.getDefaultAutoSelectFamily?.());
  return { family, hints: hints || dns.ADDRCONFIG, ...all && { all } };
}

/** The distinct valid addresses, taking the two families in turn as RFC 8305 asks. */
function alternate(found: readonly LookupAddress[]): string[] {
  const usable = found.filter(({ address, family }) => isAddress(address) && (family === 4 || family === 6));
  const valid = [...new Set(usable.map(({ address }) => address))];
  const first = valid.filter((address) => net.isIP(address) === net.isIP(valid[0]));
  const second = valid.filter((address) => !first.includes(address));
  return valid.flatMap((_, index) => [first[index], second[index]]).filter((address) => address !== undefined);
}

function isAddress(value: unknown): boolean {
  return typeof value === "string" && net.isIP(value) !== 0;
}

function unusable({ address, family }: Partial<LookupAddress> = {}, host: string, port: number): Error {
  if (!isAddress(address)) return codedError("ERR_INVALID_IP_ADDRESS", `Invalid IP address: ${address}`, TypeError);
  const message = `Invalid address family: ${family} ${host}:${port}`;
  return Object.assign(codedError("ERR_INVALID_ADDRESS_FAMILY", message, RangeError), { host, port });
}

function bind(channel: StreamChannel, family: number, { localAddress, localPort }: ConnectOptions): void {
  if (!localAddress && !localPort) return;
  const place = { address: localAddress || (family === 6 ? "::" : "0.0.0.0"), port: localPort || 0 };
  if (net.isIP(place.address) !== family) throw errnoError("EINVAL", E.EINVAL, "bind", place);
  try {
    trySetOption(channel, StandardSocketOptions.SO_REUSEADDR, true);
    channel.bind(addressOf(place));
  } catch (exception) {
    throw toNodeError(exception, "bind", place);
  }
}

function addressOf({ address, port }: Place): SocketAddress {
  return toSocketAddress(port === undefined ? { path: address } : { hostname: address, port });
}

function aggregate(errors: Error[]): Error {
  return Object.assign(new AggregateError(errors), { code: (errors[0] as NodeJS.ErrnoException).code });
}
