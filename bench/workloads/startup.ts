// What a short script pays for the installed tarball: the import and the first selector, against the first release's.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { on } from "../contest.ts";
import { cache, inBench, installed, median, runOn } from "../harness.ts";
import type { Runtime, Workloads } from "../suite.ts";
import { tabulate } from "./in_process.ts";

const RELEASE = "1d5b313";
const root = inBench("..");

const SCRIPT = `const start = performance.now();
const { Selector } = await import("@nio/channels");
Selector.open();
console.log(String(performance.now() - start));`;

/** With no cache that a user would not have. */
const COMMANDS: Record<Runtime, string[]> = {
  deno: ["deno", "run", "-A", "--no-config", "--node-modules-dir=manual"],
  bun: ["bun"],
  node: ["node", "--disable-warning=ExperimentalWarning"],
};

function shell(cwd: string, line: string): void {
  execFileSync("sh", ["-ec", line], { cwd, stdio: ["ignore", "ignore", "inherit"] });
}

/** Packs a project and unpacks it into an application. Returns the application's script. */
function install(project: string, name: string): string {
  const app = `${cache}startup/${name}`;
  rmSync(app, { recursive: true, force: true });
  mkdirSync(`${app}/node_modules/@nio/channels`, { recursive: true });
  shell(project, `npm pack --silent --pack-destination "${app}"`);
  shell(app, "tar xzf *.tgz -C node_modules/@nio/channels --strip-components=1");
  writeFileSync(`${app}/package.json`, '{ "type": "module" }');
  writeFileSync(`${app}/main.js`, SCRIPT);
  return `${app}/main.js`;
}

function installRelease(): string | undefined {
  const script = `${cache}startup/${RELEASE}/main.js`;
  if (existsSync(script)) return script;
  if (spawnSync("git", ["cat-file", "-e", RELEASE], { cwd: root }).status !== 0) {
    console.error("skipping version 0.1.0: its commit is not in this clone");
    return;
  }
  const project = `${cache}startup/source`;
  rmSync(project, { recursive: true, force: true });
  mkdirSync(project, { recursive: true });
  shell(root, `git archive ${RELEASE} | tar x -C "${project}"`);
  symlinkSync(`${root}node_modules`, `${project}/node_modules`);
  return install(project, RELEASE);
}

export const startupWorkloads: Workloads = {
  startup(suite) {
    if (!installed("npm")) return;
    const contenders = [["nio", install(root, "today")], ["nio 0.1.0", installRelease()]].filter(([, path]) => path);
    const measure = (runtime: Runtime) => {
      const rounds = Array.from(
        { length: suite.quick ? 3 : 15 },
        () => contenders.map(([, path]) => Number(runOn("0,1", [...COMMANDS[runtime], path!]))),
      );
      return Object.fromEntries(contenders.map(([name], at) => [name, median(rounds.map((round) => round[at]))]));
    };
    const figures = tabulate(suite, "Importing the tarball and opening a selector, ms", suite.each(measure));
    const ratio = (runtime: Runtime) => figures[runtime].nio / figures[runtime]["nio 0.1.0"];
    suite.headline("Start-up", "ms", (runtime) => figures[runtime].nio, () => ({}));
    suite.target("Start-up: time / 0.1.0", "at most", 1, on(["deno", "bun"], ratio));
    suite.target("Start-up: time / 0.1.0", "at most", 0.5, on(["node"], ratio));
  },
};
