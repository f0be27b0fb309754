import { test } from "node:test";
import { assertEquals } from "#assert";
import { command, run, runtime } from "../support.ts";

const printed = (thread, way) => run(command("tests/ffi/exit_program.ts", thread, way), { timeout: 20_000 }).stdout;

const FATAL = ["process.exit", "throw", "top-level-throw", "reject", ...runtime === "deno" ? ["Deno.exit"] : []];
const ENDINGS = {
  main: ["end", ...FATAL],
  worker_threads: ["end", ...FATAL],
  // Deno tells a Web Worker nothing when it runs out of work. Bun's have no close.
  web: { deno: ["close", ...FATAL], bun: ["end", ...FATAL], node: [] }[runtime],
};

for (const [thread, ways] of Object.entries(ENDINGS)) {
  for (const way of ways) {
    test(`an exit listener runs once: ${thread}, ${way}`, () => assertEquals(printed(thread, way), "hook\n"));
  }
}

const SURVIVED = ["handled-error", "handled-rejection"];
if (runtime === "deno") SURVIVED.push("cancelled-error", "cancelled-rejection");
for (const way of SURVIVED) {
  test(`an exit listener waits for the real end: ${way}`, () => assertEquals(printed("main", way), "survived\nhook\n"));
}
