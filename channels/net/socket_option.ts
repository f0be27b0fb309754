import { abi } from "../../ffi/abi/mod.ts";
import { errnoName } from "../../ffi/errno.ts";
import { fromCString, toCString } from "../../ffi/memory.ts";
import { getOption, setIntOption, setOption } from "../../ffi/net/socket.ts";
import { checkBoolean, checkInteger, checkString, MAX_INT, wrongArgument } from "../../spi/support/arguments.ts";
import { SocketException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { printAsString } from "../../spi/support/inspect.ts";
import { socketError, systemError } from "../../spi/support/system_error.ts";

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

export function onLinux(level: number, option: number): Place {
  return [level, abi.os === "linux" ? option : undefined];
}

export function locate(name: string, place: Place): readonly [level: number, option: number] {
  if (place[1] === undefined) throw new UnsupportedOperationException(`this platform has no ${name}`);
  return place as readonly [number, number];
}

/** What a refusal means, where the errno's own text would leave the user guessing. */
const CAUSES: Record<string, string | undefined> = {
  "IP_TRANSPARENT EPERM": "needs root or the CAP_NET_ADMIN capability",
  "SO_MARK EPERM": "needs root or the CAP_NET_ADMIN capability",
  "SO_PRIORITY EPERM": "above 6 needs root or the CAP_NET_ADMIN capability",
  "SO_BINDTODEVICE EPERM": "needs root or the CAP_NET_RAW capability",
  "TCP_CONGESTION EPERM": "needs root or the CAP_NET_ADMIN capability, or net.ipv4.tcp_allowed_congestion_control",
  "TCP_CONGESTION ENOENT": "must be one of net.ipv4.tcp_available_congestion_control",
  "SO_ORIGINAL_DST ENOENT": "needs a connection that netfilter tracks",
  "SO_ORIGINAL_DST ENOPROTOOPT": "needs a connection that netfilter tracks",
  "SO_ATTACH_FILTER EINVAL": "needs a program that the kernel finds valid",
  "IP_MTU ENOTCONN": "needs a connected channel",
};

export function checkedOption(result: number, syscall: "getsockopt" | "setsockopt", name: string): number {
  if (result >= 0) return result;
  const code = errnoName(-result);
  const cause = CAUSES[`${name} ${code}`] ??
    (code === "EPERM" ? "may need root or the CAP_NET_ADMIN capability" : null);
  throw cause ? systemError(result, syscall, `${name} ${cause}`, SocketException) : socketError(result, syscall, name);
}

export function readBytes({ fd }: OptionTarget, name: string, place: Place, size: number): Uint8Array {
  const value = new Uint8Array(size);
  return value.slice(0, checkedOption(getOption(fd, ...locate(name, place), value), "getsockopt", name));
}

export function writeBytes({ fd }: OptionTarget, name: string, place: Place, value: Uint8Array): void {
  checkedOption(setOption(fd, ...locate(name, place), value), "setsockopt", name);
}

const MAX_UNSIGNED = 2 ** 32 - 1;

/** A C int that takes any 32 bits, and reads as signed. `onIpv6` is where an IPv6 socket keeps it. */
export function bitsOption(name: string, place: Place, onIpv6 = place): NativeOption<number> {
  return new NativeOption(
    name,
    ({ fd, ipv6 }) => {
      // Not `getIntOption`, for which a negative value would be an error.
      const value = new Int32Array(1);
      const result = getOption(fd, ...locate(name, ipv6 ? onIpv6 : place), new Uint8Array(value.buffer));
      checkedOption(result, "getsockopt", name);
      return value[0];
    },
    ({ fd, ipv6 }, value) => {
      checkInteger(value, name, -MAX_INT - 1, MAX_UNSIGNED);
      const at = locate(name, ipv6 ? onIpv6 : place);
      checkedOption(setIntOption(fd, at[0], at[1], value), "setsockopt", name);
      // IPv4 traffic on a dual-stack socket follows the IPv4 option, where the system has one for it.
      if (ipv6 && onIpv6 !== place) setIntOption(fd, ...locate(name, place), value);
    },
  );
}

export function integerOption(name: string, place: Place, max = MAX_INT, onIpv6 = place): NativeOption<number> {
  const { get, set } = bitsOption(name, place, onIpv6);
  return new NativeOption(name, get, (socket, value) => set(socket, checkInteger(value, name, 0, max)));
}

export function unsignedOption(name: string, place: Place): NativeOption<number> {
  const { get, set } = integerOption(name, place, MAX_UNSIGNED);
  return new NativeOption(name, (socket) => get(socket) >>> 0, set);
}

export function booleanOption(name: string, place: Place, onIpv6 = place): NativeOption<boolean> {
  const { get, set } = bitsOption(name, place, onIpv6);
  return new NativeOption(
    name,
    (socket) => get(socket) !== 0,
    (socket, value) => set(socket, Number(checkBoolean(value, name))),
  );
}

/** The size of the kernel's names for interfaces and for congestion algorithms, with their NUL. */
const NAME_SIZE = 16;

/** `expected` says what the name is of. */
export function nameOption(name: string, place: Place, expected: string): NativeOption<string> {
  return new NativeOption(
    name,
    (socket) => fromCString(readBytes(socket, name, place, NAME_SIZE)),
    (socket, value) => {
      const text = toCString(checkString(value, name));
      if (value.includes("\0") || text.length > NAME_SIZE) throw wrongArgument(value, name, expected);
      writeBytes(socket, name, place, text);
    },
  );
}

/** Setting it throws `refusal`: SocketException for the options that the JDK has. */
export function readOnlyOption<Value>(
  name: string,
  get: (socket: OptionTarget) => Value,
  refusal: new (message: string) => Error = UnsupportedOperationException,
): NativeOption<Value> {
  return new NativeOption(name, get, () => {
    throw new refusal(`${name} can only be read`);
  });
}
