// Finding, building and running the programs that a benchmark needs.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";

export const inBench = (path: string) => fileURLToPath(new URL(path, import.meta.url));
export const cache = inBench("../.cache/");
export const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

mkdirSync(cache, { recursive: true });
process.env.PATH = `${inBench("../node_modules/.bin")}:${process.env.PATH}:/usr/sbin`;
// Deno would otherwise ask the network for a newer version while it is being timed.
process.env.DENO_NO_UPDATE_CHECK = "1";

/** The version of each program that was asked for and found. */
export const versions = new Map<string, string>();

/** Says so if the program is missing. */
export function installed(program: string, { flag = "--version", leastMajor = 0 } = {}): boolean {
  const { stdout, stderr } = spawnSync(program, [flag], { encoding: "utf8" });
  const version = /\d+\.\d+\.\d+/.exec(`${stdout} ${stderr}`)?.[0];
  if (version && parseInt(version) >= leastMajor) versions.set(program, version);
  else console.error(`skipping ${program}: not installed, or too old`);
  return versions.has(program);
}

export function compile(source: string, name: string, ...flags: string[]): void {
  execFileSync("cc", ["-O2", "-o", cache + name, inBench(source), ...flags]);
}

const COMMANDS: Record<string, string[]> = {
  deno: ["deno", "run", "-A", "--unstable-net", "--v8-flags=--expose-gc"],
  bun: ["bun", "--expose-gc"],
  // The cache saves stripping the library's types anew for every server.
  node: ["env", `NODE_COMPILE_CACHE=${cache}node`, "node", "--disable-warning=ExperimentalWarning", "--expose-gc"],
};

export function script(runtime: string, path: string, ...args: string[]): string[] {
  return [...COMMANDS[runtime], inBench(path), ...args];
}

/** Runs a command on the cores named, as taskset lists them, and returns what it printed. */
export function runOn(cores: string, command: string[]): string {
  return execFileSync("taskset", ["-c", cores, ...command], { encoding: "utf8", timeout: 120_000 });
}
