import { test } from "node:test";
import { assertEquals } from "#assert";
import { command, onLinux, output, runtime } from "../support.ts";

const BOTH = ["on", "once"];
const SURVIVED = { "handled-error": ["alive", ...BOTH], "handled-rejection": ["alive", ...BOTH] };
const LIKE_NODE = {
  ...SURVIVED,
  "end": BOTH,
  "process.exit": BOTH,
  "exit-in-listener": BOTH,
  "throw": BOTH,
  "reject": BOTH,
};
const DENO_EXITS = {
  "handled-error": ["alive", ...BOTH, "unload"],
  "handled-rejection": ["alive", ...BOTH, "unload"],
  "process.exit": [...BOTH, "unload"],
  "Deno.exit": ["unload"],
  "close": [],
};
const DENO_THREADS = { ...LIKE_NODE, ...DENO_EXITS, "exit-in-listener": [...BOTH, "unload"] };

/** By kind of worker and way of ending: the listeners that the runtime runs, each of which writes its name. */
const LISTENERS = {
  deno: { worker_threads: DENO_THREADS, web: { ...DENO_EXITS, throw: [], reject: [] } },
  bun: { worker_threads: LIKE_NODE, web: LIKE_NODE },
  node: { worker_threads: LIKE_NODE },
}[runtime];

for (const [kind, ways] of Object.entries(LISTENERS)) {
  for (const [way, words] of Object.entries(ways)) {
    test(
      `a worker frees its port and descriptors after its own listeners have written: ${kind}, ${way}`,
      onLinux,
      () => {
        const printed = output(command("tests/ffi/worker_end_program.ts", kind, way), { timeout: 20_000 });
        assertEquals(JSON.parse(printed), { left: 0, words });
      },
    );
  }
}
