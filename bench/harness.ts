// Starting peers, pinning them, and driving them in turn.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import process from "node:process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export const inBench = (path: string) => fileURLToPath(new URL(path, import.meta.url));
export const cache = inBench("../.cache/");
export const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

mkdirSync(cache, { recursive: true });
process.env.PATH = `${inBench("../node_modules/.bin")}:${process.env.PATH}`;

/** The first line of a program's version, or null with a line that says it is skipped. */
export function version(program: string, usable = /./): string | null {
  const line = spawnSync(program, ["--version"], { encoding: "utf8" }).stdout?.split("\n")[0] ?? "";
  if (usable.test(line)) return line;
  console.error(`skipping ${program}: not installed, or too old`);
  return null;
}

export function compile(source: string, name: string): void {
  execFileSync("cc", ["-O2", "-o", cache + name, inBench(source)]);
}

const FLAGS: Record<string, string[]> = {
  deno: ["run", "-A", "--unstable-net", "--v8-flags=--expose-gc"],
  bun: ["--expose-gc"],
  node: ["--disable-warning=ExperimentalWarning", "--expose-gc"],
};

export const script = (
  runtime: string,
  path: string,
  ...args: string[]
) => [runtime, ...FLAGS[runtime], inBench(path), ...args];

export function runOn(core: number, line: string[]): string {
  return execFileSync("taskset", ["-c", String(core), ...line], { encoding: "utf8", timeout: 120_000 });
}

export interface Load {
  mode: "echo" | "bulk" | "churn" | "fetch";
  connections: number;
  /** The servers are on core 0. */
  clientCore: number;
  /** Untimed rounds. Each ends by closing its connections, so the compilers see every path before the timing. */
  warmUp: { rounds: number; milliseconds: number };
  rounds: number;
  milliseconds: number;
}

export interface Round {
  rate: number;
  cpu: number;
  p50: number;
  p99: number;
}

export interface Measured {
  rounds: Round[];
  peakMiB: number;
  /** What the server printed after its port. */
  printed: number[];
}

/** Starts all the servers, warms each up, then drives them in turn. */
export async function drive(
  load: Load,
  peers: Record<string, string[]>,
): Promise<Record<string, Measured>> {
  const servers = Object.entries(peers).map(([name, line]) => {
    const child = spawn("taskset", ["-c", "0", ...line], { stdio: ["ignore", "pipe", "inherit"] });
    const printed: number[] = [];
    const lines = createInterface({ input: child.stdout });
    const port = new Promise<string>((resolve, reject) => {
      lines.once("line", (first) => (resolve(first), lines.on("line", (next) => printed.push(Number(next)))));
      child.once("exit", () => reject(new Error(`${name} ended before it listened`)));
    });
    return { name, child, port, printed, rounds: [] as Round[] };
  });
  try {
    const ports = await Promise.all(servers.map(({ port }) => port));
    for (let round = -load.warmUp.rounds; round < load.rounds; round++) {
      for (const [index, { child, rounds }] of servers.entries()) {
        const { milliseconds } = round < 0 ? load.warmUp : load;
        const line = [cache + "load", load.mode, ports[index], child.pid, load.connections, milliseconds].map(String);
        const result = JSON.parse(runOn(load.clientCore, line));
        if (round >= 0) rounds.push(result);
        // Lets the server finish closing the connections before the next one is timed.
        await new Promise((resolve) => setTimeout(resolve, 5 + load.connections / 50));
      }
    }
    return Object.fromEntries(servers.map(({ name, child, rounds, printed }) => {
      const peakMiB = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))![1]) / 1024;
      return [name, { rounds, peakMiB, printed }];
    }));
  } finally {
    for (const { child } of servers) child.kill("SIGKILL");
  }
}

/** The median of the per-round ratios, which cancels what slows a whole round down. */
export function ratio(a: Measured, b: Measured, figure: keyof Round): number {
  return median(a.rounds.map((round, index) => round[figure] / b.rounds[index][figure]));
}
