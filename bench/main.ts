// The benchmark suite. docs/performance.md has the method.
import { readFileSync, writeFileSync } from "node:fs";
import { cpus, release } from "node:os";
import process from "node:process";
import { parseArgs } from "node:util";
import {
  cache,
  compile,
  drive,
  inBench,
  type Load,
  type Measured,
  median,
  ratio,
  runOn,
  script,
  version,
} from "./harness.ts";
import { chart, markdown, type Table } from "./report.ts";

const { values: { quick, publish, help }, positionals: [filter = ""] } = parseArgs({
  args: process.argv.slice(2),
  options: { quick: { type: "boolean" }, publish: { type: "boolean" }, help: { type: "boolean" } },
  allowPositionals: true,
});
if (help || process.platform !== "linux") {
  console.log("usage: deno task bench [--quick] [--publish] [FILTER]\nNeeds Linux, two cores and a C compiler.");
  console.log(
    "FILTER is a regular expression for workload names. --publish rewrites the figures and the chart in docs/.",
  );
  process.exit(help ? 0 : 1);
}

const versions = {
  deno: version("deno"),
  bun: version("bun"),
  node: version("node", /^v(2[6-9]|[3-9]\d)/),
  java: version("java"),
};
const runtimes = (["deno", "bun", "node"] as const).filter((runtime) => versions[runtime]);
const generator = compile("load.c", "load");
const server = compile("peers/server.c", "server");
const OWN = { deno: "Deno.listen", bun: "Bun.listen", node: "node:net" };
const C = "C";

const tables: Table[] = [];
const targets: Table = { title: "Targets", columns: ["Figure", "Target", ...runtimes], rows: [] };
let bars: [string, number][] = [];

function target(
  figure: string,
  bound: "at most" | "at least",
  limit: number,
  of: (runtime: typeof runtimes[0]) => number,
) {
  const mark = (value: number) =>
    value.toFixed(2) + ((bound === "at most" ? value <= limit : value >= limit) ? "" : " missed");
  targets.rows.push([figure, `${bound} ${limit}`, ...runtimes.map((runtime) => mark(of(runtime)))]);
}

async function serve(
  title: string,
  load: Partial<Load>,
  styles: string[],
  { args = [] as string[], jdk = false } = {},
) {
  const peers: Record<string, string[]> = { [C]: [server, ...args] };
  if (jdk && versions.java) peers.JDK = ["java", inBench("peers/Echo.java")];
  for (const runtime of runtimes) {
    for (const style of styles) peers[`${runtime} nio ${style}`] = script(runtime, "peers/nio.ts", style, ...args);
    peers[OWN[runtime]] = script(runtime, "peers/builtin.ts", ...args);
  }
  const defaults = {
    mode: "echo",
    connections: 100,
    clientCore: 1,
    rounds: quick ? 3 : 7,
    milliseconds: quick ? 80 : 200,
  } as const;
  const results = await drive(generator, { ...defaults, ...load }, peers);
  const figures = load.mode ? ["rate", "cpu"] as const : ["rate", "cpu", "p50", "p99"] as const;
  tables.push({
    title,
    columns: ["Server", "Per second", "CPU µs each", ...load.mode ? [] : ["p50 µs", "p99 µs"], "CPU / C", "Peak MiB"],
    rows: Object.entries(results).map(([name, result]) => [
      name,
      ...figures.map((figure) => median(result.rounds.map((round) => round[figure]))),
      ratio(result, results[C], "cpu"),
      result.peakMiB,
    ]),
  });
  return results;
}

function against(results: Record<string, Measured>, style: string, other?: string, figure: "cpu" | "p50" = "cpu") {
  return (runtime: keyof typeof OWN) =>
    ratio(results[`${runtime} nio ${style}`], results[other ?? OWN[runtime]], figure);
}

function micro(name: string, title: string): Record<string, Record<string, number>> {
  const results = Object.fromEntries(
    runtimes.map((runtime) => [runtime, JSON.parse(runOn(0, script(runtime, "micro.ts", name)))]),
  );
  const rows = Object.keys(results[runtimes[0]]).map((
    key,
  ) => [key, ...runtimes.map((runtime) => results[runtime][key])]);
  tables.push({ title, columns: ["", ...runtimes], rows });
  return results;
}

async function againstBoth(title: string, mode: Load["mode"], style: string, args: string[] = []) {
  const results = await serve(title, { mode, rounds: quick ? 3 : 5 }, [style], { args });
  target(`${title.split(",")[0]}: CPU / C`, "at most", 1.1, against(results, style, C));
  target(`${title.split(",")[0]}: CPU / own sockets`, "at most", 1, against(results, style));
}

const workloads: Record<string, () => unknown> = {
  async "echo-100"() {
    const results = await serve("Echo, 100 connections", {}, [
      "consumer",
      "keys",
      "selectAsync",
      "asyncSelector",
      "asyncRing",
    ], {
      jdk: true,
    });
    target("Echo, consumer: CPU / C", "at most", 1.05, against(results, "consumer", C));
    if (results.JDK) target("Echo, consumer: CPU / JDK", "at most", 1, against(results, "consumer", "JDK"));
    for (const style of ["consumer", "selectAsync", "asyncSelector", "asyncRing"]) {
      target(`Echo, ${style}: CPU / own sockets`, "at most", 1, against(results, style));
    }
    bars = Object.entries(results).filter(([name]) => !/keys|selectAsync/.test(name)).map((
      [name, result],
    ) => [name, ratio(result, results[C], "cpu")]);
  },
  async "echo-same-core"() {
    const results = await serve("Echo, 100 connections, client on the server's core", {
      clientCore: 0,
      rounds: quick ? 3 : 5,
    }, ["asyncSelector", "asyncRing"]);
    for (const style of ["asyncSelector", "asyncRing"]) {
      target(`Echo, ${style}, same core: CPU / C`, "at most", 0.95, against(results, style, C));
    }
  },
  async "echo-1"() {
    const results = await serve("Echo, 1 connection", { connections: 1, rounds: quick ? 3 : 5, milliseconds: 100 }, [
      "consumer",
      "selectAsync",
      "asyncSelector",
      "asyncRing",
    ]);
    for (const style of ["selectAsync", "asyncSelector", "asyncRing"]) {
      target(`One connection, ${style}: p50 / own sockets`, "at most", 1.25, against(results, style, undefined, "p50"));
    }
  },
  "echo-10000": () =>
    serve("Echo, 10,000 connections", { connections: 10_000, rounds: 1, milliseconds: 400 }, ["consumer"]),
  async timer() {
    for (const style of ["selectAsync", "asyncSelector", "asyncRing"]) {
      const late: Record<string, number> = {};
      for (const runtime of runtimes) {
        const load = { mode: "echo", connections: 100, clientCore: 1, rounds: 1, milliseconds: 1100 } as const;
        late[runtime] = median(
          (await drive(generator, load, { it: script(runtime, "peers/nio.ts", style, "timer") })).it.printed,
        );
      }
      target(`1 ms timer under load, ${style}: p99 ms late`, "at most", 5, (runtime) => late[runtime]);
    }
  },
  bulk: () => againstBoth("Bulk echo, per MiB", "bulk", "consumer"),
  churn: () => againstBoth("Churn, per connection", "churn", "consumer"),
  file() {
    writeFileSync(cache + "file", new Uint8Array(32 << 20).map((_, index) => index % 251));
    return againstBoth("File to socket, per MiB", "fetch", "file", [cache + "file"]);
  },
  udp() {
    const results = micro("udp", "UDP, ns per 256-byte datagram sent and received");
    const fastest = Math.min(...runtimes.map((runtime) => results[runtime].builtin));
    target("UDP batch: rate / fastest built-in", "at least", 1.8, (runtime) => fastest / results[runtime].batch);
    target("UDP with GSO: rate / fastest built-in", "at least", 4, (runtime) => fastest / results[runtime].gso);
  },
  buffer() {
    const results = micro("buffer", "getInt and putInt, ns per pair");
    target(
      "ByteBuffer / DataView",
      "at most",
      1.5,
      (runtime) => results[runtime].ByteBuffer / results[runtime].DataView,
    );
  },
  gather: () => micro("gather", "A 64-byte head and a 16 KiB body through a pipe, ns"),
  call: () => micro("call", "One FFI call, ns"),
  allocation() {
    const results = micro("allocation", "Bytes allocated per event");
    target("Consumer loop: whole bytes per event", "at most", 0, (runtime) => Math.floor(results[runtime].consumer));
  },
  idle() {
    const results = micro("idle", "Idle connections: heap bytes each, and ns per select among 10 and among 9,000");
    target("Select among 9,000 / among 10", "at most", 1.1, (runtime) => results[runtime].many / results[runtime].few);
    target("Heap per idle connection, KiB", "at most", 1, (runtime) => results[runtime].heap / 1024);
  },
  startup() {
    const time = (runtime: string, path: string) => {
      const start = performance.now();
      runOn(0, script(runtime, path));
      return performance.now() - start;
    };
    const extra = (runtime: string) => time(runtime, "peers/startup.ts") - time(runtime, "peers/empty.ts");
    target(
      "Import and Selector.open, ms",
      "at most",
      25,
      (runtime) => median(Array.from({ length: 5 }, () => extra(runtime))),
    );
  },
};

const chosen = Object.entries(workloads).filter(([name]) => new RegExp(filter).test(name));
for (const [index, [name, run]] of chosen.entries()) {
  console.error(`[${index + 1}/${chosen.length}] ${name}`);
  await run();
}

const hardware = `${cpus().length} cores of ${cpus()[0].model}, Linux ${release().split("-")[0]}`;
const text = [targets, ...tables].map(markdown).join("\n");
console.log(text);
writeFileSync(inBench("results.json"), JSON.stringify({ hardware, versions, tables: [targets, ...tables] }, null, 2));
if (bars.length > 0) {
  writeFileSync(
    publish ? inBench("../docs/echo.svg") : cache + "echo.svg",
    chart("Server CPU per echo, relative to C epoll (100 connections; lower is better)", bars),
  );
}
if (publish) {
  const path = inBench("../docs/performance.md");
  const setup = `${hardware}; ${
    Object.entries(versions).map(([name, line]) => `${name} ${/\d[\d.]+/.exec(line ?? "")?.[0] ?? "absent"}`).join(", ")
  }.`;
  writeFileSync(path, readFileSync(path, "utf8").replace(/(?<=## Figures\n)[^]*/, `\n${setup}\n\n${text}`));
}
