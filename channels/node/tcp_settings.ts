/** The socket options that `net.Socket` has methods for. They may be set before there is a channel. */
import { IllegalArgumentException, IOException } from "../../spi/exceptions/mod.ts";
import { ExtendedSocketOptions } from "../net/extended_socket_options.ts";
import type { SocketOption } from "../net/socket_option.ts";
import { StandardSocketOptions } from "../net/standard_socket_options.ts";
import { invalidType, outOfRange } from "./errors.ts";
import type { Transport } from "./transport.ts";

/** Times are in milliseconds. */
export interface KeepAlive {
  enable?: boolean;
  initialDelay?: number;
  interval?: number;
  count?: number;
}

export type Setting = readonly [SocketOption, unknown];

export function noDelay(enable: unknown): Setting[] {
  return [[StandardSocketOptions.TCP_NODELAY, Boolean(enable)]];
}

/** The defaults are libuv's. A delay under one second leaves the timing to the system. */
export function keepAlive({ enable, initialDelay = 0, interval = 1000, count = 10 }: KeepAlive): Setting[] {
  const settings: Setting[] = [[StandardSocketOptions.SO_KEEPALIVE, Boolean(enable)]];
  if (!enable || !(initialDelay >= 1000)) return settings;
  settings.push([ExtendedSocketOptions.TCP_KEEPIDLE, initialDelay / 1000 | 0]);
  if (interval >= 1000) settings.push([ExtendedSocketOptions.TCP_KEEPINTERVAL, interval / 1000 | 0]);
  if (count >= 1) settings.push([ExtendedSocketOptions.TCP_KEEPCOUNT, count | 0]);
  return settings;
}

export function typeOfService(value: number): Setting[] {
  if (typeof value !== "number" || Number.isNaN(value)) throw invalidType("tos", "a number", value);
  if (value !== (value & 0xff)) throw outOfRange("tos", "an integer from 0 to 255", value);
  return [[StandardSocketOptions.IP_TOS, value]];
}

export function applySetting(transport: Transport, option: SocketOption, value: unknown): void {
  try {
    transport.setOption(option, value);
  } catch (error) {
    // Node ignores the system's refusal too: macOS refuses any option once the peer has reset.
    if (!(error instanceof IOException || error instanceof IllegalArgumentException)) throw error;
  }
}
