// Runs the scenarios and an exit test on the oldest supported version of each runtime. Needs Linux.
// usage: oldest.ts [deno|bun|node]...
import { spawnSync } from "node:child_process";
import process from "node:process";
import { OLDEST } from "../ffi/runtime/mod.ts";
import { binaryFrom } from "./binaries.ts";

const { arch } = process;
const RUNTIMES = {
  deno: { name: `@deno/linux-${arch}-glibc`, file: "deno", flags: ["run", "-A", "--no-check"] },
  bun: { name: `@oven/bun-linux-${arch.replace("arm64", "aarch64")}`, file: "bin/bun", flags: [] },
  node: { name: `node-linux-${arch}`, file: "bin/node", flags: ["--disable-warning=ExperimentalWarning"] },
};

let passed = 0;
let failed = 0;

function check(title: string, [program, ...args]: string[], expected: RegExp, seconds: number, variables = {}): void {
  const { status, signal, stdout, stderr } = spawnSync(program, args, {
    encoding: "utf8",
    timeout: seconds * 1000,
    killSignal: "SIGKILL",
    // An old Deno would rebuild the caches of the new.
    env: { ...process.env, NO_COLOR: "1", DENO_DIR: ".cache/oldest-deno", ...variables },
  });
  const found = status === 0 && expected.exec(stdout);
  if (found) passed++;
  else failed++;
  console.log(found ? `${title}: ${found[0]}` : `FAIL ${title}: ended with ${signal ?? status}\n${stdout}${stderr}`);
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(RUNTIMES);
for (const runtime of chosen as (keyof typeof RUNTIMES)[]) {
  const { name, file, flags } = RUNTIMES[runtime];
  const binary = binaryFrom(name, OLDEST[runtime], file);
  const title = `${runtime} ${OLDEST[runtime]}`;
  for (const engine of ["io_uring", "selector"]) {
    const variables = { NIO_ASYNC_PROVIDER: engine };
    check(`${title}, exit, ${engine}`, [binary, ...flags, "tests/ffi/tidy_program.ts"], /done/, 30, variables);
    if (runtime !== "deno") continue;
    const sanitized = [binary, "test", "-A", "--no-check", "tests/ffi/sanitized.ts"];
    check(`${title}, sanitizers, ${engine}`, sanitized, /[1-9]\d* passed/, 30, variables);
  }
  const replay = ["tests/conformance/replay.ts", "mod.ts", "tests/conformance/cases", "--timeout", "30000"];
  check(`${title}, scenarios`, [binary, ...flags, ...replay], /^[1-9]\d* passed/m, 900);
}
console.log(`oldest: ${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
