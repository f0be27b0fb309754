// Runs the tests that await a channel once more without io_uring, as in a container.
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import process from "node:process";

const AWAITS = /Async|Stream\(|whenReady|\.lines\(|channels\/node|chat_server|tls_probe/;
/** These run both ways by themselves. */
const BOTH_WAYS = /^(conformance|soak)\/|\/(model|faults|ring|debug|tidy|watch)_test/;

const files = (readdirSync("tests", { recursive: true }) as string[])
  .filter((name) => name.endsWith("_test.ts") && !BOTH_WAYS.test(name))
  .map((name) => `./tests/${name}`)
  .filter((path) => AWAITS.test(readFileSync(path, "utf8")));

// Node's main thread is woken by libuv either way, so there only the tests that start a worker can differ.
const withWorkers = files.filter((path) => /Worker\b/.test(readFileSync(path, "utf8")));

const runs = [
  ["deno", "test", "-A", "--no-check", ...files],
  ["bun", "test", "--timeout", "120000", ...files],
  ["node", "--disable-warning=ExperimentalWarning", "--test", "--test-concurrency=2", ...withWorkers],
];
for (const [program, ...args] of runs) {
  const { status } = spawnSync(program, args, { stdio: "inherit", env: { ...process.env, NIO_IO_URING: "0" } });
  if (status !== 0) process.exit(1);
}
