// The benchmark suite. docs/performance.md has the method.
import { cpus, release } from "node:os";
import process from "node:process";
import { parseArgs } from "node:util";
import { compile, installed, versions } from "./harness.ts";
import { measuredAlike, publish, published, render } from "./publish.ts";
import { fullTables } from "./report.ts";
import type { Findings, Results } from "./results.ts";
import { RUNTIMES, Suite } from "./suite.ts";
import { inProcessWorkloads } from "./workloads/in_process.ts";
import { protocolWorkloads } from "./workloads/protocols.ts";
import { socketWorkloads } from "./workloads/sockets.ts";
import { startupWorkloads } from "./workloads/startup.ts";

const workloads = { ...socketWorkloads, ...protocolWorkloads, ...inProcessWorkloads, ...startupWorkloads };

const USAGE = `usage: deno task bench [OPTION]... [FILTER]
Needs Linux, two cores and a C compiler.
  FILTER            a regular expression for whole names of workloads:
                    ${Object.keys(workloads).join(" ")}
  --runtime NAMES   only these of ${RUNTIMES.join(",")}
  --style PATTERN   only the library's servers that match, such as asyncNoRing
  --quick           fewer rounds and a short warm-up, so the figures are rough
  --publish         keeps the figures in bench/results.json, in place of those of the same workloads, and renders them
  --render          measures nothing: writes bench/results.md and the figures and chart in docs/ from results.json`;

function readCommandLine() {
  const { values, positionals: [filter = ".*"] } = parseArgs({
    args: process.argv.slice(2),
    options: {
      runtime: { type: "string" },
      style: { type: "string" },
      quick: { type: "boolean", default: false },
      publish: { type: "boolean" },
      render: { type: "boolean" },
      help: { type: "boolean" },
    },
    allowPositionals: true,
  });
  if (values.help) {
    console.log(USAGE);
    process.exit(0);
  }
  const chosen = Object.entries(workloads).filter(([name]) => new RegExp(`^(${filter})$`).test(name));
  if (chosen.length === 0) throw new Error(`no workload matches "${filter}"`);
  const names = values.runtime?.split(",") ?? [...RUNTIMES];
  const runtimes = RUNTIMES.filter((runtime) => names.includes(runtime));
  if (runtimes.length < names.length) throw new Error(`"${values.runtime}" is not a list of runtimes`);
  if (values.publish && (values.quick || values.runtime || values.style)) {
    throw new Error("--publish cannot be combined with --quick, --runtime or --style");
  }
  if (values.render) {
    render(published());
    process.exit(0);
  }
  if (process.platform !== "linux" || cpus().length < 2) throw new Error("this is not Linux with two cores");
  const whole = chosen.length === Object.keys(workloads).length;
  return { ...values, chosen, whole, runtimes, styles: new RegExp(values.style ?? "") };
}

let options;
try {
  options = readCommandLine();
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  process.exit(2);
}

const runtimes = options.runtimes.filter((runtime) => installed(runtime, { leastMajor: runtime === "node" ? 26 : 0 }));
const machine = `${cpus().length} cores of ${cpus()[0].model}, Linux ${release().split("-")[0]}`;
const results: Results = options.whole || !options.publish ? { machine, versions: {}, workloads: {} } : published();
if (Object.keys(results.workloads).length > 0 && !measuredAlike(results, machine, versions)) {
  console.error("the published figures are from another machine or other versions: publish a whole run");
  process.exit(1);
}
compile("load.c", "load");
compile("peers/server.c", "server");

const found: Record<string, Findings> = {};
for (const [index, [name, run]] of options.chosen.entries()) {
  console.error(`[${index + 1}/${options.chosen.length}] ${name}, at ${Math.round(performance.now() / 1000)} s`);
  const suite = new Suite({ ...options, runtimes });
  await run(suite);
  found[name] = suite.findings;
  console.log(fullTables([suite.findings], runtimes));
  if (options.publish) {
    const all = { ...results.workloads, ...found };
    publish({
      machine,
      versions: { ...results.versions, ...Object.fromEntries(versions) },
      workloads: Object.fromEntries(
        Object.keys(workloads).filter((name) => name in all).map((name) => [name, all[name]]),
      ),
    });
  }
}
if (options.quick) console.error("A quick run ends before the compilers have warmed up: judge no target by it.");
