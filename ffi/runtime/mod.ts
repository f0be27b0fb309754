import { host } from "../abi/host.ts";
import { bun } from "./bun.ts";
import { deno } from "./deno.ts";
import { node } from "./node.ts";
import type { Runtime } from "./types.ts";

/** The FFI of the runtime we are in. */
export const runtime: Runtime = { deno, bun, node }[host.runtime];
