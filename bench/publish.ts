// The published figures: results.json, and the pages and the chart that are rendered from it.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { chart } from "./chart.ts";
import { inBench } from "./harness.ts";
import { fullTables, missedTargets, summary } from "./report.ts";
import type { Results } from "./results.ts";
import { RUNTIMES } from "./suite.ts";

const DATA = inBench("results.json");

export function published(): Results {
  return existsSync(DATA) ? JSON.parse(readFileSync(DATA, "utf8")) : { machine: "", versions: {}, workloads: {} };
}

/** Whether figures from this machine and these programs can stand beside the results. */
export function measuredAlike(results: Results, machine: string, versions: Map<string, string>): boolean {
  return results.machine === machine && [...versions].every(([name, version]) => results.versions[name] === version);
}

export function publish(results: Results): void {
  const rounded = (_: string, value: unknown) => typeof value === "number" ? Number(value.toPrecision(4)) : value;
  const workloads = Object.entries(results.workloads).map(([name, findings]) =>
    `\n"${name}":${JSON.stringify(findings, rounded)}`
  );
  // A line for each workload.
  writeFileSync(DATA, JSON.stringify({ ...results, workloads: {} }).replace(/}}$/, () => `${workloads}\n}}\n`));
  render(published());
}

/** Replaces what stands between a pair of comments. */
function fill(page: string, name: string, text: string): string {
  const place = new RegExp(`(?<=<!-- ${name} -->\n)[^]*(?=<!-- /${name} -->)`);
  if (!place.test(page)) throw new Error(`docs/performance.md has no place for the ${name}`);
  return page.replace(place, () => `\n${text}\n`);
}

export function render({ machine, versions, workloads }: Results): void {
  const findings = Object.values(workloads);
  if (findings.length === 0) throw new Error("no figures have been published");
  const headlines = findings.flatMap(({ headlines }) => headlines);
  const programs = Object.entries(versions).map(([name, version]) => `${name} ${version}`);
  const setting = `- Machine: ${machine}\n- Versions: ${programs.join(", ")}\n`;

  const path = inBench("../docs/performance.md");
  const page = fill(readFileSync(path, "utf8"), "figures", `${setting}\n${summary(headlines, RUNTIMES)}`);
  writeFileSync(path, fill(page, "losses", missedTargets(findings.flatMap(({ targets }) => targets), RUNTIMES)));
  const title =
    "# Benchmark results\n\n`deno task bench --publish` writes this page. See [the method](../docs/performance.md).";
  writeFileSync(inBench("results.md"), `${title}\n\n${setting}\n${fullTables(findings, RUNTIMES)}`);
  writeFileSync(inBench("../docs/chart.svg"), chart(headlines));
}
