// Starting servers on core 0, and driving them in turn from core 1.
import { execFile, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { cache, median, runOn } from "./harness.ts";

export interface Load {
  /** A mode of load.c. */
  mode: "echo" | "quiet" | "bulk" | "churn" | "fetch" | "redis" | "http";
  argument?: string;
  /** The build of load.c, if it is not the plain one. */
  client?: string;
  connections: number;
  /** Untimed rounds. Each ends by closing its connections, so the compilers see every path before the timing. */
  warmUp: { rounds: number; milliseconds: number };
  rounds: number;
  milliseconds: number;
  /** Lets the servers start on any core. That is quicker, but they size their thread pools for more than they get. */
  pinLate?: boolean;
  /** Drives all servers at once, so that the machine's swings hit them alike. Only their CPU time then means anything. */
  together?: boolean;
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
  /** The lines that the server printed. */
  printed: string[];
}

/** A command whose first line of output ends in its port, or one that has been told which port to use. */
export type Server = string[] | { command: string[]; port: number };

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

async function whenListening(port: number): Promise<number> {
  const entry = `:${port.toString(16).toUpperCase().padStart(4, "0")} 00000000:0000 0A`;
  for (let tries = 0; tries < 1000; tries++) {
    if (readFileSync("/proc/net/tcp", "utf8").includes(entry)) return port;
    await sleep(20);
  }
  throw new Error(`nothing listens on port ${port}`);
}

function start(name: string, server: Server, pinned: boolean) {
  const command = Array.isArray(server) ? server : server.command;
  const [program, ...args] = pinned ? ["taskset", "-c", "0", ...command] : command;
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "inherit"] });
  const printed: string[] = [];
  const lines = createInterface({ input: child.stdout }).on("line", (line) => printed.push(line));
  const port = new Promise<number>((resolve, reject) => {
    if (Array.isArray(server)) lines.once("line", (first) => resolve(Number(/\d*$/.exec(first))));
    else whenListening(server.port).then(resolve, reject);
    child.once("exit", () => reject(new Error(`${name} ended before it listened`)));
  });
  return { name, child, port, printed, rounds: [] as Round[] };
}

export async function drive(load: Load, commands: Record<string, Server>): Promise<Record<string, Measured>> {
  const servers = Object.entries(commands).map(([name, command]) => start(name, command, !load.pinLate));
  try {
    const ports = await Promise.all(servers.map(({ port }) => port));
    if (load.pinLate) {
      for (const { child } of servers) spawnSync("taskset", ["-a", "-p", "-c", "0", `${child.pid}`]);
    }
    const client = (index: number, mode: Load["mode"], milliseconds: number) =>
      [
        cache + (load.client ?? "load"),
        mode,
        ports[index],
        servers[index].child.pid,
        load.connections,
        milliseconds,
        load.argument ?? "",
      ]
        .map(String);
    const turn = async (index: number, mode: Load["mode"], milliseconds: number): Promise<Round> => {
      try {
        return JSON.parse(runOn("1", client(index, mode, milliseconds)));
      } catch (cause) {
        throw new Error(`${servers[index].name} failed`, { cause });
      } finally {
        // Lets the server finish closing the connections before the next one is timed.
        await sleep(2 + load.connections / 50);
      }
    };
    const allTurns = async (mode: Load["mode"], milliseconds: number): Promise<Round[]> => {
      if (load.together) {
        const commands = servers.map((_, index) => client(index, mode, milliseconds * servers.length));
        const runs = commands.map((command) => promisify(execFile)("taskset", ["-c", "1", ...command]));
        return (await Promise.all(runs)).map(({ stdout }) => JSON.parse(stdout));
      }
      const results = [];
      for (const index of servers.keys()) results.push(await turn(index, mode, milliseconds));
      return results;
    };

    // A quiet server would need minutes to be optimized. It gets a burst, then a spell of quiet to settle in.
    const warming = load.mode === "quiet" ? "echo" : load.mode;
    for (let round = 0; round < load.warmUp.rounds; round++) await allTurns(warming, load.warmUp.milliseconds);
    if (load.mode === "quiet") {
      const settling = servers.map((_, index) => client(index, "quiet", load.rounds * load.milliseconds * 2));
      await Promise.all(settling.map((command) => promisify(execFile)("taskset", ["-c", "1", ...command])));
    }
    for (let round = 0; round < load.rounds; round++) {
      for (const [index, result] of (await allTurns(load.mode, load.milliseconds)).entries()) {
        servers[index].rounds.push(result);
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

/** The median of the rounds, or NaN for a server that did not run. */
export function typical(server: Measured | undefined, figure: keyof Round): number {
  return server ? median(server.rounds.map((round) => round[figure])) : NaN;
}

/** The median of the per-round ratios, which cancels what slows a whole round down. */
export function ratio(a: Measured | undefined, b: Measured | undefined, figure: keyof Round): number {
  return a && b ? median(a.rounds.map((round, index) => round[figure] / b.rounds[index][figure])) : NaN;
}
