// A workload's servers side by side: the library's, each runtime's own, and native ones.
import { drive, type Load, type Measured, ratio, type Round, type Server, typical } from "./drive.ts";
import type { Runtime, Suite } from "./suite.ts";

type Commands = Record<string, Server>;

export interface Entrants {
  native?: Commands;
  /** By style. */
  ours(runtime: Runtime): Commands;
  own?(runtime: Runtime): Commands;
  /** Shown in the table, but no rival. */
  others?(runtime: Runtime): Commands;
}

/** The servers share a fixed time, so that the narrower a quick run is, the better it is. */
function hurried(load: Load, servers: number): Load {
  const share = (total: number, rounds: number, most: number) => Math.min(Math.round(total / servers / rounds), most);
  const warmUps = Math.min(load.warmUp.rounds, 2);
  const rounds = Math.ceil(load.rounds / 5);
  return {
    ...load,
    warmUp: { rounds: warmUps, milliseconds: share(1000, warmUps, load.warmUp.milliseconds) },
    rounds,
    milliseconds: share(900, rounds, load.milliseconds),
    pinLate: true,
  };
}

export class Contest {
  readonly #suite: Suite;
  readonly #entrants: Entrants;
  readonly #results: Record<string, Measured>;

  private constructor(suite: Suite, entrants: Entrants, results: Record<string, Measured>) {
    this.#suite = suite;
    this.#entrants = entrants;
    this.#results = results;
  }

  /** Drives the servers, and adds their table to the findings. */
  static async run(suite: Suite, title: string, load: Load, entrants: Entrants): Promise<Contest> {
    const commands = { ...entrants.native };
    for (const runtime of suite.runtimes) {
      for (const [style, command] of Object.entries(entrants.ours(runtime))) {
        if (suite.styles.test(style)) commands[`${runtime} nio ${style}`] = command;
      }
      Object.assign(commands, entrants.others?.(runtime), entrants.own?.(runtime));
    }
    const results = await drive(suite.quick ? hurried(load, Object.keys(commands).length) : load, commands);
    const rates = load.together ? [] : ["rate"] as const;
    const latencies = load.together || ["bulk", "churn", "fetch"].includes(load.mode) ? [] : ["p50", "p99"] as const;
    suite.findings.tables.push({
      title,
      columns: [
        "Server",
        ...rates.map(() => "Per second"),
        "CPU µs each",
        ...latencies.map((name) => `${name} µs`),
        "Peak MiB",
      ],
      rows: Object.entries(results).map(([name, result]) => [
        name,
        ...([...rates, "cpu", ...latencies] as const).map((figure) => typical(result, figure)),
        result.peakMiB,
      ]),
    });
    return new Contest(suite, entrants, results);
  }

  /** The cost of a style of ours over that of a server. */
  against(style: string, server: string, figure: keyof Round = "cpu"): (runtime: Runtime) => number {
    return (runtime) => ratio(this.#results[`${runtime} nio ${style}`], this.#results[server], figure);
  }

  /** The same, over the cheapest of the runtime's own servers. */
  againstOwn(style: string, figure: keyof Round = "cpu"): (runtime: Runtime) => number {
    return (runtime) =>
      Math.max(...Object.keys(this.#entrants.own!(runtime)).map((name) => this.against(style, name, figure)(runtime)));
  }

  headline(workload: string, unit: string, style: string, figure: keyof Round = "cpu"): void {
    const costs = (commands: Commands = {}) =>
      Object.fromEntries(Object.keys(commands).map((name) => [name, typical(this.#results[name], figure)]));
    this.#suite.headline(
      workload,
      unit,
      (runtime) => typical(this.#results[`${runtime} nio ${style}`], figure),
      (runtime) => costs(this.#entrants.own?.(runtime)),
      costs(this.#entrants.native),
    );
  }
}

/** Narrows a target to some runtimes. */
export function on(runtimes: Runtime[], of: (runtime: Runtime) => number): (runtime: Runtime) => number {
  return (runtime) => runtimes.includes(runtime) ? of(runtime) : NaN;
}
