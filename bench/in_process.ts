// The workloads that need one process only. Most are measured by micro.ts.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { cache, inBench, median, runOn, script } from "./harness.ts";
import type { Runtime, Suite, Workloads } from "./suite.ts";

function tabulate(suite: Suite, title: string, measure: (runtime: Runtime) => Record<string, number>) {
  const { runtimes } = suite, results = suite.each(measure);
  const rows = Object.keys(results[runtimes[0]]).map((key) => [key, ...runtimes.map((name) => results[name][key])]);
  suite.tables.push({ title, columns: ["", ...runtimes], rows });
  return results;
}

function micro(suite: Suite, name: string, title: string) {
  return tabulate(suite, title, (runtime) => JSON.parse(runOn(0, script(runtime, "micro.ts", name))));
}

function millisecondsToRun(runtime: Runtime, path: string): number {
  const start = performance.now();
  runOn(0, script(runtime, path));
  return performance.now() - start;
}

export const inProcessWorkloads: Workloads = {
  udp(suite) {
    const results = micro(suite, "udp", "UDP, ns per 256-byte datagram sent and received");
    const fastest = Math.min(...Object.values(results).map(({ builtin }) => builtin));
    suite.target("UDP batch: rate / fastest built-in", "at least", 1.8, (runtime) => fastest / results[runtime].batch);
    suite.target("UDP with GSO: rate / fastest built-in", "at least", 4, (runtime) => fastest / results[runtime].gso);
  },
  buffer(suite) {
    const results = micro(suite, "buffer", "getInt and putInt, ns per pair");
    suite.target(
      "ByteBuffer / DataView",
      "at most",
      1.5,
      (runtime) => results[runtime].ByteBuffer / results[runtime].DataView,
    );
  },
  gather: (suite) => micro(suite, "gather", "A 64-byte head and a 16 KiB body through a pipe, ns"),
  call: (suite) => micro(suite, "call", "One FFI call, ns"),
  allocation(suite) {
    const results = micro(suite, "allocation", "Bytes allocated per event");
    suite.target("Consumer loop: bytes per event", "at most", 0, (runtime) => results[runtime].consumer);
  },
  idle(suite) {
    const results = micro(
      suite,
      "idle",
      "Idle connections: heap bytes each, and ns per select among 10 and among 10,000",
    );
    suite.target(
      "Select among 10,000 / among 10",
      "at most",
      1.1,
      (runtime) => results[runtime].many / results[runtime].few,
    );
    suite.target("Heap per idle connection, KiB", "at most", 1, (runtime) => results[runtime].heap / 1024);
  },
  startup(suite) {
    // Each is compared with an empty script in its own language, since Node loads a compiler for TypeScript.
    const forms: Record<string, string[]> = { sources: ["peers/startup.ts", "../.cache/empty.ts"] };
    for (const name of ["empty.ts", "empty.js"]) writeFileSync(cache + name, "");
    if (suite.runtimes.includes("bun")) {
      execFileSync("bun", ["build", inBench("peers/startup.ts"), "--outfile", cache + "startup.js"]);
      forms.bundled = ["../.cache/startup.js", "../.cache/empty.js"];
    }
    const extra = (runtime: Runtime, [path, empty]: string[]) =>
      median(
        Array.from({ length: suite.quick ? 3 : 7 }, () =>
          millisecondsToRun(runtime, path) - millisecondsToRun(runtime, empty)),
      );
    const results = tabulate(
      suite,
      "Import and Selector.open, ms over an empty script",
      (runtime) => Object.fromEntries(Object.entries(forms).map(([form, paths]) => [form, extra(runtime, paths)])),
    );
    suite.target("Import and Selector.open, ms", "at most", 25, (runtime) => results[runtime].sources);
  },
};
