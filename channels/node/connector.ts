/** Makes a connection the way `net.Socket` does: the look-up, an attempt for each address, and their events. */
import dns, { type LookupAddress, type LookupOptions } from "node:dns";
import net from "node:net";
import process from "node:process";
import { clearTimeout, setTimeout } from "node:timers";
import { E } from "../../ffi/abi/mod.ts";
import { AsynchronousSocketChannel } from "../async/asynchronous_socket_channel.ts";
import { type SocketAddress, toSocketAddress } from "../net/socket_address.ts";
import { StandardSocketOptions } from "../net/standard_socket_options.ts";
import { familyOf } from "./addresses.ts";
import { type ConnectOptions, invalidIp } from "./connect_options.ts";
import { codedError, errnoError, type Place, throwUncaught, toNodeError } from "./errors.ts";
import type { StreamChannel, Transport } from "./transport.ts";

/** What a connector needs of its socket. */
export interface Connecting {
  emit(event: string, ...parameters: unknown[]): void;
  /** The socket's transport, unless it has none or that is closed. */
  current(): Transport | undefined;
  attach(channel: StreamChannel): Transport;
  /** Told of the addresses tried so far, where there are several. */
  attempted(addresses: string[]): void;
  /** Ends the work, with an error or a connection. */
  finish(error?: Error): void;
}

export class Connector {
  readonly #socket: Connecting;
  readonly #options: ConnectOptions;
  readonly #errors: Error[] = [];
  readonly #attempted: string[] = [];
  /** Those that are still to be tried. */
  #places: Place[] = [];
  #timer: NodeJS.Timeout | undefined;
  #cancelled = false;

  constructor(socket: Connecting, options: ConnectOptions) {
    this.#socket = socket;
    this.#options = options;
  }

  start(): void {
    const { path, port } = this.#options;
    const host = this.#options.host || "localhost";
    if (!path && !net.isIP(host)) return this.#lookUp(host);
    this.#places = [path ? { address: path } : { address: host, port }];
    try {
      // The caller can set options on the channel before it connects.
      this.#transportFor(addressOf(this.#places[0]));
    } catch {
      // The attempt fails in the same way, and reports it.
    }
    process.nextTick(() => this.#attempt());
  }

  cancel(): void {
    this.#cancelled = true;
    clearTimeout(this.#timer);
  }

  #lookUp(host: string): void {
    const { port, localAddress, hints, autoSelectFamily } = this.#options;
    const given: unknown = this.#options.family;
    const family = typeof given === "string" ? Number(given.replace("IPv", "")) : given as number | undefined;
    const anyFamily = family !== 4 && family !== 6;
    const options: LookupOptions = { family, hints: hints || (anyFamily ? dns.ADDRCONFIG : 0) };
    if (anyFamily && !localAddress && (autoSelectFamily ?? net.getDefaultAutoSelectFamily())) options.all = true;

    (this.#options.lookup ?? dns.lookup)(host, options, (error, found, family) => {
      if (this.#cancelled) return;
      const all = Array.isArray(found) ? found : [{ address: found, family: family! }];
      for (const { address, family } of all) this.#socket.emit("lookup", error, address, family, host);
      this.#places = error ? [] : alternate(all).map((address) => ({ address, port }));
      if (this.#places.length === 0) this.#errors.push(error ?? invalidIp(all[0]?.address));
      // A custom look-up may call back before the caller has added its listeners.
      process.nextTick(() => this.#attempt());
    });
  }

  #attempt(): void {
    if (this.#cancelled) return;
    const place = this.#places.shift();
    if (!place) return this.#socket.finish(combine(this.#errors));
    const family = place.port === undefined ? undefined : net.isIP(place.address);
    let transport: Transport | undefined;
    let address: SocketAddress;
    let over = false;
    const fail = (error: Error, event?: string, ...details: unknown[]): void => {
      if (over || this.#cancelled) return;
      over = true;
      clearTimeout(this.#timer);
      transport?.channel.close();
      this.#errors.push(error);
      if (event) this.#socket.emit(event, place.address, place.port, family, ...details);
      this.#attempt();
    };

    try {
      address = addressOf(place);
      transport = this.#transportFor(address);
      if (family) this.#bind(transport, family);
    } catch (exception) {
      return fail(toNodeError(exception, "connect", place));
    }
    if (this.#places.length + this.#errors.length > 0) {
      this.#attempted.push(`${place.address}:${place.port}`);
      this.#socket.attempted(this.#attempted);
    }
    this.#socket.emit("connectionAttempt", place.address, place.port, family);
    if (this.#cancelled) return;
    if (family && this.#options.blockList?.check(place.address, family === 6 ? "ipv6" : "ipv4")) {
      return fail(codedError("ERR_IP_BLOCKED", `IP(${place.address}) is blocked by net.BlockList`));
    }
    if (this.#places.length > 0) {
      this.#timer = setTimeout(
        () => fail(errnoError("ETIMEDOUT", E.ETIMEDOUT, "connect", place), "connectionAttemptTimeout"),
        this.#options.autoSelectFamilyAttemptTimeout ?? net.getDefaultAutoSelectFamilyAttemptTimeout(),
      );
    }
    transport.connect(address).then(() => {
      if (!over && !this.#cancelled) this.#socket.finish();
    }, (exception) => {
      const error = toNodeError(exception, "connect", place);
      fail(error, "connectionAttemptFailed", error);
    }).catch(throwUncaught);
  }

  #transportFor(address: SocketAddress): Transport {
    return this.#socket.current() ?? this.#socket.attach(AsynchronousSocketChannel.open(familyOf(address)));
  }

  #bind(transport: Transport, family: number): void {
    const { localAddress, localPort } = this.#options;
    if (!localAddress && !localPort) return;
    const place = { address: localAddress || (family === 6 ? "::" : "0.0.0.0"), port: localPort || 0 };
    if (net.isIP(place.address) !== family) throw errnoError("EINVAL", E.EINVAL, "bind", place);
    try {
      transport.setOption(StandardSocketOptions.SO_REUSEADDR, true);
      transport.channel.bind(addressOf(place));
    } catch (exception) {
      throw toNodeError(exception, "bind", place);
    }
  }
}

function addressOf({ address, port }: Place): SocketAddress {
  return toSocketAddress(port === undefined ? { path: address } : { hostname: address, port });
}

/** The distinct valid addresses, taking the two families in turn as RFC 8305 asks. */
function alternate(found: readonly LookupAddress[]): string[] {
  const valid = [...new Set(found.map(({ address }) => address))].filter((address) => net.isIP(address));
  const first = valid.filter((address) => net.isIP(address) === net.isIP(valid[0]));
  const second = valid.filter((address) => !first.includes(address));
  return valid.flatMap((_, index) => [first[index], second[index]]).filter((address) => address !== undefined);
}

function combine(errors: Error[]): Error {
  if (errors.length === 1) return errors[0];
  return Object.assign(new AggregateError(errors), { code: (errors[0] as NodeJS.ErrnoException).code });
}
