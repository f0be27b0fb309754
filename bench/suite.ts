// What a run has to measure with, and what it has found.
import type { Table, Target } from "./report.ts";

export const RUNTIMES = ["deno", "bun", "node"] as const;
export type Runtime = typeof RUNTIMES[number];
export type Workloads = Record<string, (suite: Suite) => unknown>;

export class Suite {
  readonly runtimes: Runtime[];
  readonly hasJava: boolean;
  readonly quick: boolean;
  readonly targets: Target[] = [];
  readonly tables: Table[] = [];
  bars: [name: string, value: number][] = [];

  constructor(runtimes: Runtime[], hasJava: boolean, quick: boolean) {
    this.runtimes = runtimes;
    this.hasJava = hasJava;
    this.quick = quick;
  }

  each<Value>(of: (runtime: Runtime) => Value): Record<string, Value> {
    return Object.fromEntries(this.runtimes.map((runtime) => [runtime, of(runtime)]));
  }

  target(figure: string, bound: Target["bound"], limit: number, of: (runtime: Runtime) => number): void {
    this.targets.push({ figure, bound, limit, values: this.each(of) });
  }
}
