import { getOption, setIntOption } from "../../ffi/net/socket.ts";
import { checkBoolean, checkInteger, MAX_INT } from "../../spi/support/arguments.ts";
import { UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { socketError } from "../../spi/support/system_error.ts";

/** The socket that an option is read from or written to. */
export interface OptionTarget {
  /** Its descriptor. */
  readonly fd: number;
  /** Whether it is an IPv6 socket, on which several options have other numbers. */
  readonly ipv6: boolean;
}

/** A socket option whose values have the type `Value`. */
export interface SocketOption<Value = unknown> {
  /** The option's name. */
  name(): string;
  /** Reads the option. Use the channel's `getOption`. */
  get(socket: OptionTarget): Value;
  /** Checks a value and writes it. Use the channel's `setOption`. */
  set(socket: OptionTarget, value: Value): void;
}

export class NativeOption<Value> implements SocketOption<Value> {
  readonly #name: string;
  readonly get: SocketOption<Value>["get"];
  readonly set: SocketOption<Value>["set"];
  /** Whether any socket may be asked, leaving it to the kernel to refuse. */
  universal = false;

  static {
    printAsString(this);
  }

  constructor(name: string, get: SocketOption<Value>["get"], set: SocketOption<Value>["set"]) {
    this.#name = name;
    this.get = get;
    this.set = set;
  }

  name(): string {
    return this.#name;
  }

  toString(): string {
    return this.#name;
  }
}

/** An option's level and number; the number is undefined where the platform lacks it. */
export type Place = readonly [level: number, option: number | undefined];

export function locate(name: string, place: Place): readonly [level: number, option: number] {
  if (place[1] === undefined) throw new UnsupportedOperationException(`this platform has no ${name}`);
  return place as readonly [number, number];
}

export function checkedOption(result: number, syscall: "getsockopt" | "setsockopt", name: string): number {
  if (result < 0) throw socketError(result, syscall, name);
  return result;
}

/** `onIpv6` is where an IPv6 socket keeps it. */
export function integerOption(name: string, place: Place, max = MAX_INT, onIpv6 = place): NativeOption<number> {
  return new NativeOption(
    name,
    ({ fd, ipv6 }) => {
      // Not `getIntOption`, for which a negative value would be an error.
      const value = new Int32Array(1);
      checkedOption(
        getOption(fd, ...locate(name, ipv6 ? onIpv6 : place), new Uint8Array(value.buffer)),
        "getsockopt",
        name,
      );
      return value[0];
    },
    ({ fd, ipv6 }, value) => {
      checkInteger(value, name, 0, max);
      const at = locate(name, ipv6 ? onIpv6 : place);
      checkedOption(setIntOption(fd, at[0], at[1], value), "setsockopt", name);
      // IPv4 traffic on a dual-stack socket follows the IPv4 option, where the system has one for it.
      if (ipv6 && onIpv6 !== place) setIntOption(fd, ...locate(name, place), value);
    },
  );
}

export function booleanOption(name: string, place: Place, onIpv6 = place): NativeOption<boolean> {
  const integer = integerOption(name, place, 1, onIpv6);
  return new NativeOption(
    name,
    (socket) => integer.get(socket) !== 0,
    (socket, value) => integer.set(socket, Number(checkBoolean(value, name))),
  );
}
