// What a workload is given to measure with, and where it puts what it finds.
import type { Findings, Headline, Peer, Target } from "./results.ts";

export const RUNTIMES = ["deno", "bun", "node"] as const;
export type Runtime = typeof RUNTIMES[number];
export type Workloads = Record<string, (suite: Suite) => unknown>;

export interface Settings {
  runtimes: Runtime[];
  quick: boolean;
  /** Which of the library's servers to start. */
  styles: RegExp;
}

export class Suite {
  readonly runtimes: Runtime[];
  readonly quick: boolean;
  readonly styles: RegExp;
  readonly findings: Findings = { headlines: [], targets: [], tables: [] };

  constructor({ runtimes, quick, styles }: Settings) {
    this.runtimes = runtimes;
    this.quick = quick;
    this.styles = styles;
  }

  each<Value>(of: (runtime: Runtime) => Value): Record<string, Value> {
    return Object.fromEntries(this.runtimes.map((runtime) => [runtime, of(runtime)]));
  }

  /** `of` gives NaN where a contender did not run, or the target does not apply. */
  target(figure: string, bound: Target["bound"], limit: number, of: (runtime: Runtime) => number): void {
    const values = this.#measured(of);
    if (Object.keys(values).length > 0) this.findings.targets.push({ figure, bound, limit, values });
  }

  /** A row of the summary. `peers` gives the costs of whatever competes with the library on a runtime. */
  headline(
    workload: string,
    unit: string,
    ours: (runtime: Runtime) => number,
    peers: (runtime: Runtime) => Record<string, number>,
    native: Record<string, number> = {},
  ): void {
    const own: Headline["own"] = {};
    for (const runtime of this.runtimes) own[runtime] = cheapestFirst(peers(runtime))[0];
    this.findings.headlines.push({ workload, unit, ours: this.#measured(ours), own, native: cheapestFirst(native) });
  }

  #measured(of: (runtime: Runtime) => number): Record<string, number> {
    return Object.fromEntries(Object.entries(this.each(of)).filter(([, value]) => Number.isFinite(value)));
  }
}

function cheapestFirst(costs: Record<string, number>): Peer[] {
  const peers = Object.entries(costs).map(([name, cost]) => ({ name, cost }));
  return peers.filter(({ cost }) => Number.isFinite(cost)).sort((a, b) => a.cost - b.cost);
}
