import process from "node:process";
import { median } from "../harness.ts";

export const QUICK = process.argv.includes("--quick");
const WARM_UPS = QUICK ? 1 : 3;
export const ROUNDS = QUICK ? 3 : 9;

/** Nanoseconds per operation for each contender, which take turns. `prepare` runs, untimed, before each turn. */
export async function race(
  operations: number,
  contenders: Record<string, (count: number) => unknown>,
  prepare?: () => void,
): Promise<Record<string, number>> {
  const times = Object.entries(contenders).map(([name, run]) => ({ name, run, rounds: [] as number[] }));
  for (let round = -WARM_UPS; round < ROUNDS; round++) {
    for (const { run, rounds } of times) {
      prepare?.();
      const start = performance.now();
      await run(operations);
      if (round >= 0) rounds.push((performance.now() - start) * 1e6 / operations);
    }
  }
  return Object.fromEntries(times.map(({ name, rounds }) => [name, median(rounds)]));
}

/** Makes the measurement that the first argument names, and prints its figures as JSON. */
export async function measure(measurements: Record<string, () => unknown>): Promise<never> {
  console.log(JSON.stringify(await measurements[process.argv[2]]()));
  process.exit(0);
}
