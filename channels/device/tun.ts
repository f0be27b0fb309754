/** The arguments and the errors of `PollableChannel.openTun`. */
import { abi, E } from "../../ffi/abi/mod.ts";
import { close } from "../../ffi/descriptor.ts";
import { addAddress, bringUp, type Prefixed, setMtu } from "../../ffi/device/link.ts";
import { LONGEST_INTERFACE_NAME, openTun, openUtun, TUN_PATH, type Tunnel, utunCalls } from "../../ffi/device/tun.ts";
import type { ByteCalls } from "../../ffi/io.ts";
import { encodeText } from "../../ffi/memory.ts";
import { interfaceIndex } from "../../ffi/net/resolver.ts";
import { IllegalArgumentException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { checkBoolean, checkInteger, checkString, describe, wrongArgument } from "../../spi/support/arguments.ts";
import { checkOptions } from "../../spi/support/options.ts";
import { systemError } from "../../spi/support/system_error.ts";
import { parseIpv4, parseIpv6 } from "../net/ip_literal.ts";

/** The options of `PollableChannel.openTun`. All of them need Linux. */
export interface TunOptions {
  /** Carry Ethernet frames, not IP packets. */
  readonly tap?: boolean;
  /** Let several channels open the interface, each for a share of its flows. By default, as an existing one was made. */
  readonly multiQueue?: boolean;
  /** An address with its prefix length, such as "10.0.0.1/24" or "fd00::1/64", or several. It brings the interface up. */
  readonly address?: string | readonly string[];
  /** The size of the largest packet, in bytes. */
  readonly mtu?: number;
}

type Address = Prefixed & { text: string };

const SMALLEST_MTU = 68;
const SMALLEST_IPV6_MTU = 1280;
const LARGEST_MTU = 65535;

function parseAddress(text: unknown): Address {
  const [, host = "", length] = typeof text === "string" && /^([^/]+)\/(\d{1,3})$/.exec(text) || [];
  const ip = host.includes(":") ? parseIpv6(host) : host.split(".").length === 4 && parseIpv4(host);
  if (ip && ip.some((byte) => byte !== 0) && Number(length) <= 8 * ip.length) {
    return { ip, prefixLength: Number(length), text: text as string };
  }
  throw wrongArgument(text, "address", 'an IP address with its prefix length, such as "10.0.0.1/24" or "fd00::1/64"');
}

export function openTunnel(name: string, options?: TunOptions): Tunnel & { calls?: ByteCalls } {
  checkString(name, "name");
  const { multiQueue, address = [], mtu } = checkOptions(options, ["tap", "multiQueue", "address", "mtu"]) ?? {};
  const tap = checkBoolean(options?.tap ?? false, "tap");
  if (multiQueue !== undefined) checkBoolean(multiQueue, "multiQueue");
  const addresses = Array.from(Array.isArray(address) ? address : [address], parseAddress);
  if (mtu !== undefined) {
    const ipv6 = addresses.some(({ ip }) => ip.length > 4);
    checkInteger(mtu, ipv6 ? "the mtu for IPv6" : "mtu", ipv6 ? SMALLEST_IPV6_MTU : SMALLEST_MTU, LARGEST_MTU);
  }
  if (abi.os === "darwin") {
    if (multiQueue || addresses.length > 0 || mtu !== undefined) {
      throw new UnsupportedOperationException("multiQueue, address and mtu need Linux; on macOS use ifconfig");
    }
    return { ...onDarwin(name, tap), calls: utunCalls };
  }
  const tunnel = onLinux(name, tap, multiQueue);
  try {
    setUp(tunnel.name, tap, addresses, mtu);
  } catch (error) {
    close(tunnel.fd);
    throw error;
  }
  return tunnel;
}

function setUp(name: string, tap: boolean, addresses: Address[], mtu: number | undefined): void {
  const check = (result: number, action: string) => {
    if (result === 0) return;
    const hint = result === -E.EPERM ? ", which needs CAP_NET_ADMIN" : "";
    const disabled = result === -E.EACCES ? ", where IPv6 is disabled" : "";
    throw systemError(result, "netlink", `to ${action} ${describe(name)}${hint}${disabled}`);
  };
  if (mtu === undefined && addresses.length === 0) return;
  const index = interfaceIndex(name);
  if (mtu !== undefined) check(setMtu(index, mtu), `set the MTU ${mtu} on`);
  for (const address of addresses) check(addAddress(index, address, tap), `add the address ${address.text} to`);
  if (addresses.length > 0) check(bringUp(index), "bring up");
}

function onLinux(name: string, tap: boolean, multiQueue: boolean | undefined): Tunnel {
  if (encodeText(name).length > LONGEST_INTERFACE_NAME || /[\0\s/:]|^\.\.?$/.test(name)) {
    throw wrongArgument(
      name,
      "name",
      `an interface name: ${LONGEST_INTERFACE_NAME} bytes at most, with no space, / or :`,
    );
  }
  let tunnel = openTun(name, tap, multiQueue ?? false);
  // An existing interface opens only with the flag that it was made with.
  if (tunnel === -E.EINVAL && multiQueue === undefined) tunnel = openTun(name, tap, true);
  if (typeof tunnel !== "number") return tunnel;
  if (tunnel === -E.ENOENT || tunnel === -E.ENODEV) {
    throw new UnsupportedOperationException(
      `${TUN_PATH} is missing: load the tun module, or give the container the device`,
    );
  }
  const hints: Record<number, string | undefined> = {
    [E.EACCES]: `, which needs the right to read and write ${TUN_PATH}, and CAP_NET_ADMIN`,
    [E.EPERM]: ", which needs CAP_NET_ADMIN, or an interface that was made for this user",
    [E.EINVAL]: ", which may be the name of another kind of interface, or of one made with another tap or multiQueue",
    [E.EBUSY]: ", which is open already and was not made with multiQueue",
  };
  throw systemError(tunnel, "open", `${tap ? "TAP" : "TUN"} device ${describe(name)}${hints[-tunnel] ?? ""}`);
}

function onDarwin(name: string, tap: boolean): Tunnel {
  if (tap) throw new UnsupportedOperationException("macOS has no TAP devices");
  const match = /^(?:utun(?:(0|[1-9]\d{0,5})|%d)?)?$/.exec(name);
  if (!match) {
    throw new IllegalArgumentException(`on macOS a tunnel's name is "utun" and a number, or "", not ${describe(name)}`);
  }
  const tunnel = openUtun(Number(match[1] ?? -1));
  if (typeof tunnel !== "number") return tunnel;
  throw systemError(tunnel, "open", `utun device ${describe(name)}${tunnel === -E.EPERM ? ", which needs root" : ""}`);
}
