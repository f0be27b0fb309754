// Runs the scenarios, an exit test and the node:net adapter on the oldest supported version of each runtime. Needs Linux.
// usage: oldest.ts [deno|bun|node]...
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { OLDEST } from "../ffi/runtime/mod.ts";
import { binaryFrom } from "./binaries.ts";
import { type Excuse, replayScenarios } from "./scenarios.ts";

const { arch } = process;
const RUNTIMES = {
  deno: { name: `@deno/linux-${arch}-glibc`, file: "deno", flags: ["run", "-A", "--no-check"] },
  bun: { name: `@oven/bun-linux-${arch.replace("arm64", "aarch64")}`, file: "bin/bun", flags: [] },
  node: { name: `node-linux-${arch}`, file: "bin/node", flags: ["--disable-warning=ExperimentalWarning"] },
};

/** The last Bun whose node:http cannot take a descriptor, which @nio/channels/node serves in another way. */
const FORMER_BUN = "1.4.5";

const EXCUSES: Record<string, Excuse[]> = {
  bun: [[/no charset is called shift_jis/i, "this Bun's TextDecoder lacks Shift_JIS"]],
};

// An old Deno would rebuild the caches of the new.
const VARIABLES = { NO_COLOR: "1", DENO_DIR: resolve(".cache/oldest-deno") };

function check(title: string, [program, ...args]: string[], mode: string, expected: string): boolean {
  const { status, signal, stdout, stderr } = spawnSync(program, args, {
    encoding: "utf8",
    timeout: 300_000,
    killSignal: "SIGKILL",
    env: { ...process.env, ...VARIABLES, NIO_IO_URING: mode === "io_uring" ? "1" : "0" },
  });
  const passed = status === 0 && stdout.includes(expected);
  console.log(`${title} (${mode}): ${passed ? "ok" : `FAILED with ${signal ?? status}\n${stdout}${stderr}`}`);
  return passed;
}

const results: boolean[] = [];
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(RUNTIMES);
for (const runtime of chosen as (keyof typeof RUNTIMES)[]) {
  const { name, file, flags } = RUNTIMES[runtime];
  const binary = binaryFrom(name, OLDEST[runtime], file);
  const title = `${runtime} ${OLDEST[runtime]}`;
  for (const mode of ["io_uring", "no ring"]) {
    results.push(check(`${title} exits`, [binary, ...flags, "tests/ffi/tidy_program.ts"], mode, "done"));
    if (runtime !== "deno") continue;
    const sanitized = [binary, "test", "-A", "--no-check", "tests/ffi/sanitized.ts"];
    results.push(check(`${title} finds no leak`, sanitized, mode, "5 passed"));
  }
  const adapter = [binary, ...flags, "tests/node/oldest_program.ts"];
  results.push(
    check(`${title} echoes through node:net`, adapter, "io_uring", runtime === "node" ? "served" : "refused"),
  );
  results.push(replayScenarios(`${runtime}-${OLDEST[runtime]}`, [binary, ...flags], EXCUSES[runtime] ?? [], VARIABLES));
}
if (chosen.includes("bun")) {
  const binary = binaryFrom(RUNTIMES.bun.name, FORMER_BUN, RUNTIMES.bun.file);
  // That Bun's own sockets are unlike Node's in too many details for the comparison to say anything of ours.
  const files = readdirSync("tests/node").filter((name) => name.endsWith("_test.ts") && name !== "net_test.ts");
  const tests = [binary, "test", "--timeout", "60000", ...files.map((name) => `./tests/node/${name}`)];
  results.push(check(`bun ${FORMER_BUN} passes tests/node`, tests, "io_uring", `v${FORMER_BUN}`));
}
process.exitCode = results.every(Boolean) ? 0 : 1;
