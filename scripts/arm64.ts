// Replays the scenarios on the arm64 build of Bun, under qemu-user. Needs Debian's arm64 cross libraries.
import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { binaryFrom } from "./binaries.ts";
import { type Excuse, replayScenarios } from "./scenarios.ts";

/** What the emulator itself cannot run, and why. */
const BEYOND_THE_EMULATOR: Excuse[] = [
  [/ENOPROTOOPT\): [gs]etsockopt (join|IP_MULTICAST_IF)/, "qemu-user does not pass this multicast option on"],
];

const { devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const bun = binaryFrom("@oven/bun-linux-aarch64", devDependencies.bun, "bin/bun");
const emulated = resolve(".cache/bun-arm64");
writeFileSync(emulated, `#!/bin/sh\nexec qemu-aarch64 -L /usr/aarch64-linux-gnu "${bun}" "$@"\n`, { mode: 0o755 });

const passed = replayScenarios("arm64", [emulated], BEYOND_THE_EMULATOR, { CONFORMANCE_RUNTIME: emulated });
process.exitCode = passed ? 0 : 1;
