// The benchmark suite. docs/performance.md has the method.
import { readFileSync, writeFileSync } from "node:fs";
import { cpus, release } from "node:os";
import process from "node:process";
import { parseArgs } from "node:util";
import { cache, compile, inBench, version } from "./harness.ts";
import { inProcessWorkloads } from "./in_process.ts";
import { chart, markdown, targetTable } from "./report.ts";
import { serverWorkloads } from "./servers.ts";
import { RUNTIMES, Suite } from "./suite.ts";

const workloads = { ...serverWorkloads, ...inProcessWorkloads };

const USAGE = `usage: deno task bench [--quick] [--publish] [FILTER]
Needs Linux, two cores and a C compiler.
  FILTER     a regular expression for workloads: ${Object.keys(workloads).join(", ")}
  --quick    fewer rounds and a short warm-up, so the figures are rough
  --publish  rewrites the figures and the chart in docs/`;

function readCommandLine() {
  const { values: { quick = false, publish, help }, positionals: [filter = ""] } = parseArgs({
    args: process.argv.slice(2),
    options: { quick: { type: "boolean" }, publish: { type: "boolean" }, help: { type: "boolean" } },
    allowPositionals: true,
  });
  if (help) console.log(USAGE), process.exit(0);
  const chosen = Object.entries(workloads).filter(([name]) => new RegExp(filter).test(name));
  if (chosen.length === 0) throw new Error(`no workload matches "${filter}"`);
  if (publish && (quick || filter)) throw new Error("--publish needs a whole run, without --quick or a filter");
  if (process.platform !== "linux" || cpus().length < 2) throw new Error("this is not Linux with two cores");
  return { quick, publish, chosen };
}

let commandLine;
try {
  commandLine = readCommandLine();
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  process.exit(2);
}
const { quick, publish, chosen } = commandLine;

const versions = {
  deno: version("deno"),
  bun: version("bun"),
  node: version("node", /^v(2[6-9]|[3-9]\d)/),
  java: version("java"),
};
compile("load.c", "load");
compile("peers/server.c", "server");

const suite = new Suite(RUNTIMES.filter((runtime) => versions[runtime]), versions.java !== null, quick);
for (const [index, [name, run]] of chosen.entries()) {
  console.error(`[${index + 1}/${chosen.length}] ${name}`);
  await run(suite);
}

const { runtimes, targets, tables, bars } = suite;
const hardware = `${cpus().length} cores of ${cpus()[0].model}, Linux ${release().split("-")[0]}`;
const text = [targetTable(targets, runtimes), ...tables].filter(({ rows }) => rows.length > 0).map(markdown).join("\n");
console.log(text);
writeFileSync(inBench("results.json"), JSON.stringify({ hardware, versions, quick, targets, tables }, null, 2));
if (bars.length > 0) {
  const title = "Server CPU per echo, relative to C epoll (100 connections; lower is better)";
  writeFileSync(publish ? inBench("../docs/echo.svg") : cache + "echo.svg", chart(title, bars));
}
if (publish) {
  const path = inBench("../docs/performance.md");
  const numbers = Object.entries(versions).map(([name, line]) => `${name} ${/\d[\d.]+/.exec(line ?? "") ?? "absent"}`);
  const figures = `\n${hardware}; ${numbers.join(", ")}.\n\n${text}`;
  writeFileSync(path, readFileSync(path, "utf8").replace(/(?<=## Figures\n)[^]*/, figures));
}
