// The workloads in which a C client drives servers.
import { writeFileSync } from "node:fs";
import { cache, drive, inBench, type Load, type Measured, median, ratio, script } from "./harness.ts";
import type { Runtime, Suite, Workloads } from "./suite.ts";

const OWN = { deno: "Deno.listen", bun: "Bun.listen", node: "node:net" };
const C = "C";
const ASYNCHRONOUS = ["selectAsync", "asyncSelector", "asyncRing"];

const ECHO: Load = {
  mode: "echo",
  connections: 100,
  clientCore: 1,
  warmUp: { rounds: 4, milliseconds: 250 },
  rounds: 15,
  milliseconds: 60,
};

function hurried(load: Load): Load {
  return {
    ...load,
    warmUp: { ...load.warmUp, rounds: Math.min(load.warmUp.rounds, 2) },
    rounds: Math.min(load.rounds, 3),
  };
}

async function serve(
  suite: Suite,
  title: string,
  load: Load,
  styles: string[],
  { args = [] as string[], references = false } = {},
) {
  const peers: Record<string, string[]> = { [C]: [cache + "server", ...args] };
  if (references && suite.hasJava) peers.JDK = ["java", inBench("peers/Echo.java")];
  for (const runtime of suite.runtimes) {
    for (const style of styles) peers[`${runtime} nio ${style}`] = script(runtime, "peers/nio.ts", style, ...args);
    if (references) peers[`${runtime} bare FFI`] = script(runtime, "peers/bare.ts");
    peers[OWN[runtime]] = script(runtime, "peers/builtin.ts", ...args);
  }
  const results = await drive(suite.quick ? hurried(load) : load, peers);
  const latencies = load.mode === "echo" ? ["p50", "p99"] as const : [];
  suite.tables.push({
    title,
    columns: ["Server", "Per second", "CPU µs each", ...latencies.map((name) => `${name} µs`), "CPU / C", "Peak MiB"],
    rows: Object.entries(results).map(([name, result]) => [
      name,
      ...(["rate", "cpu", ...latencies] as const).map((figure) => median(result.rounds.map((round) => round[figure]))),
      ratio(result, results[C], "cpu"),
      result.peakMiB,
    ]),
  });
  return results;
}

/** A style of ours against another server, by default the runtime's own. */
function against(results: Record<string, Measured>, style: string, other?: string, figure: "cpu" | "p50" = "cpu") {
  return (runtime: Runtime) => ratio(results[`${runtime} nio ${style}`], results[other ?? OWN[runtime]], figure);
}

async function againstBoth(suite: Suite, name: string, unit: string, load: Load, style: string, options = {}) {
  const results = await serve(suite, `${name}, per ${unit}`, load, [style], options);
  suite.target(`${name}: CPU / C`, "at most", 1.1, against(results, style, C));
  suite.target(`${name}: CPU / own sockets`, "at most", 1, against(results, style));
}

export const serverWorkloads: Workloads = {
  async "echo-100"(suite) {
    const results = await serve(suite, "Echo, 100 connections", ECHO, ["consumer", "keys", ...ASYNCHRONOUS], {
      references: true,
    });
    suite.target("Echo, consumer: CPU / C", "at most", 1.05, against(results, "consumer", C));
    if (results.JDK) suite.target("Echo, consumer: CPU / JDK", "at most", 1, against(results, "consumer", "JDK"));
    for (const style of ["consumer", ...ASYNCHRONOUS]) {
      suite.target(`Echo, ${style}: CPU / own sockets`, "at most", 1, against(results, style));
    }
    const charted = Object.entries(results).filter(([name]) => !/keys|selectAsync|asyncSelector|bare/.test(name));
    suite.bars = charted.map(([name, result]) => [name, ratio(result, results[C], "cpu")]);
  },
  async "echo-same-core"(suite) {
    // Sharing the core, a server sees half as many messages while it warms up.
    const load = { ...ECHO, clientCore: 0, warmUp: { rounds: 5, milliseconds: 450 }, rounds: 11, milliseconds: 150 };
    const title = "Echo, 100 connections, client on the server's core";
    const results = await serve(suite, title, load, ["asyncSelector", "asyncRing"]);
    suite.target("Echo, asyncRing, same core: CPU / C", "at most", 0.95, against(results, "asyncRing", C));
  },
  async "echo-1"(suite) {
    const load = { ...ECHO, connections: 1, warmUp: { rounds: 2, milliseconds: 300 }, rounds: 7 };
    const results = await serve(suite, "Echo, 1 connection", load, ["consumer", ...ASYNCHRONOUS]);
    for (const style of ASYNCHRONOUS) {
      suite.target(
        `One connection, ${style}: p50 / own sockets`,
        "at most",
        1.25,
        against(results, style, undefined, "p50"),
      );
    }
  },
  "echo-10000"(suite) {
    const load = {
      ...ECHO,
      connections: 10_000,
      warmUp: { rounds: 1, milliseconds: 300 },
      rounds: 3,
      milliseconds: 300,
    };
    return serve(suite, "Echo, 10,000 connections", suite.quick ? { ...load, rounds: 1 } : load, ["consumer"]);
  },
  async timer(suite) {
    const load = {
      ...ECHO,
      warmUp: { rounds: 0, milliseconds: 0 },
      rounds: 1,
      milliseconds: suite.quick ? 2100 : 3100,
    };
    for (const style of ASYNCHRONOUS) {
      const late: Record<string, number> = {};
      for (const runtime of suite.runtimes) {
        const { server } = await drive(load, { server: script(runtime, "peers/nio.ts", style, "timer") });
        // The first second is the warm-up.
        late[runtime] = Math.max(...server.printed.slice(1));
      }
      suite.target(`1 ms timer under load, ${style}: p99 ms late`, "at most", 5, (runtime) => late[runtime]);
    }
  },
  bulk: (suite) => againstBoth(suite, "Bulk echo", "MiB", { ...ECHO, mode: "bulk", rounds: 19 }, "consumer"),
  churn(suite) {
    // A connection takes ten times as long as an echo, and so does reaching the optimizing compilers.
    const load: Load = { ...ECHO, mode: "churn", warmUp: { rounds: 2, milliseconds: 1500 } };
    return againstBoth(suite, "Churn", "connection", load, "consumer", { references: true });
  },
  file(suite) {
    writeFileSync(cache + "file", new Uint8Array(32 << 20).map((_, index) => index % 251));
    return againstBoth(suite, "File to socket", "MiB", { ...ECHO, mode: "fetch" }, "file", { args: [cache + "file"] });
  },
};
