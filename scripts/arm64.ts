// Replays the scenarios on the arm64 build of Bun, under qemu-user. Needs Debian's arm64 cross libraries.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { binaryFrom } from "./binaries.ts";

/** What the emulator itself cannot run, and why. */
const BEYOND_THE_EMULATOR: [pattern: RegExp, reason: string][] = [
  [/ENOPROTOOPT\): [gs]etsockopt (join|IP_MULTICAST_IF)/, "qemu-user does not pass this multicast option on"],
];

const { devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const bun = binaryFrom("@oven/bun-linux-aarch64", devDependencies.bun, "bin/bun");
const emulated = resolve(".cache/bun-arm64");
writeFileSync(emulated, `#!/bin/sh\nexec qemu-aarch64 -L /usr/aarch64-linux-gnu "${bun}" "$@"\n`, { mode: 0o755 });

const replay = ["tests/conformance/replay.ts", "mod.ts", "tests/conformance/cases", "--timeout", "30000"];
const { stdout, stderr } = spawnSync(emulated, replay, {
  encoding: "utf8",
  env: { ...process.env, CONFORMANCE_RUNTIME: emulated },
});
const failures = stdout.split(/^(?=FAIL |\d+ passed)/m).filter((part) => part.startsWith("FAIL "));
let unexplained = 0;
for (const failure of failures) {
  const reason = BEYOND_THE_EMULATOR.find(([pattern]) => pattern.test(failure))?.[1];
  console.log(reason ? `${failure.split("\n")[0].replace("FAIL", "cannot run")} (${reason})` : failure);
  if (!reason) unexplained++;
}
const passed = Number(/^(\d+) passed/m.exec(stdout)?.[1] ?? 0);
console.log(
  `${passed > 0 ? "" : stderr}arm64: ${passed} passed, ${unexplained} failed, ${failures.length - unexplained} skipped`,
);
process.exitCode = passed > 0 && unexplained === 0 ? 0 : 1;
