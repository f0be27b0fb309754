import { host } from "../abi/host.ts";
import { abi } from "../abi/mod.ts";
import { bun } from "./bun.ts";
import { deno } from "./deno.ts";
import { node } from "./node.ts";
import { FfiUnavailableError, type Runtime } from "./types.ts";

/** The FFI of the runtime we are in. */
export const runtime: Runtime = { deno, bun, node }[host.runtime];

/** The oldest version of each runtime that is supported, and tested. */
export const OLDEST = { deno: "2.2.0", bun: "1.2.6", node: "26.9.0" } as const;

const NAMES = { deno: "Deno", bun: "Bun", node: "Node" };

function rank(version: string): number {
  const [major, minor = 0, patch = 0] = version.split(".").map((part) => parseInt(part));
  return (major * 1000 + minor) * 1000 + patch;
}

/**
 * The name by which any thread opens the C library. It never leads to the working directory, provided that it is asked
 * for at each opening: Deno's permissions can change.
 *
 * @throws {FfiUnavailableError} if this process cannot call C.
 */
export function cLibrary(): string {
  if (host.os !== abi.os || !["x64", "arm64"].includes(host.architecture)) {
    throw new FfiUnavailableError(
      `@nio/channels does not support ${host.os} on ${host.architecture}: ` +
        "run it on Linux (on Windows, in WSL) or macOS, on x64 or arm64.",
    );
  }
  if (rank(host.version) < rank(OLDEST[host.runtime])) {
    throw new FfiUnavailableError(
      `@nio/channels needs ${NAMES[host.runtime]} ${OLDEST[host.runtime]} or later, and this is ${host.version}.`,
    );
  }
  return runtime.library();
}
