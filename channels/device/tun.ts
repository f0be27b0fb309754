/** The arguments and the errors of `PollableChannel.openTun`. */
import { abi, E } from "../../ffi/abi/mod.ts";
import { LONGEST_INTERFACE_NAME, openTun, openUtun, TUN_PATH, type Tunnel, utunCalls } from "../../ffi/device/tun.ts";
import type { ByteCalls } from "../../ffi/io.ts";
import { encodeText } from "../../ffi/memory.ts";
import { IllegalArgumentException, UnsupportedOperationException } from "../../spi/exceptions/mod.ts";
import { checkBoolean, checkString, describe, wrongArgument } from "../../spi/support/arguments.ts";
import { checkOptions } from "../../spi/support/options.ts";
import { systemError } from "../../spi/support/system_error.ts";

/** The options of `PollableChannel.openTun`. */
export interface TunOptions {
  /** Carry Ethernet frames, not IP packets. Linux only. */
  readonly tap?: boolean;
}

export function openTunnel(name: string, options?: TunOptions): Tunnel & { calls?: ByteCalls } {
  checkString(name, "name");
  const tap = checkBoolean(checkOptions(options, ["tap"])?.tap ?? false, "tap");
  return abi.os === "darwin" ? { ...onDarwin(name, tap), calls: utunCalls } : onLinux(name, tap);
}

function onLinux(name: string, tap: boolean): Tunnel {
  if (encodeText(name).length > LONGEST_INTERFACE_NAME || /[\0\s/:]|^\.\.?$/.test(name)) {
    throw wrongArgument(
      name,
      "name",
      `an interface name: ${LONGEST_INTERFACE_NAME} bytes at most, with no space, / or :`,
    );
  }
  const tunnel = openTun(name, tap);
  if (typeof tunnel !== "number") return tunnel;
  if (tunnel === -E.ENOENT || tunnel === -E.ENODEV) {
    throw new UnsupportedOperationException(
      `${TUN_PATH} is missing: load the tun module, or give the container the device`,
    );
  }
  const hints: Record<number, string | undefined> = {
    [E.EACCES]: `, which needs the right to read and write ${TUN_PATH}, and CAP_NET_ADMIN`,
    [E.EPERM]: ", which needs CAP_NET_ADMIN, or an interface that was made for this user",
    [E.EINVAL]: ", which may be the name of another kind of interface",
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
