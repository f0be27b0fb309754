// Results as Markdown tables.
import type { Findings, Headline, Table, Target } from "./results.ts";

export function format(value: string | number): string {
  if (typeof value === "string") return value;
  return value >= 100 ? Math.round(value).toLocaleString("en") : value.toFixed(value >= 10 ? 1 : 2);
}

/** Laid out as `deno fmt` would. */
export function markdown({ columns, rows }: Omit<Table, "title">): string {
  const cells = [columns, ...rows].map((row) => row.map(format));
  const widths = columns.map((_, column) => Math.max(3, ...cells.map((row) => row[column].length)));
  const lines = cells.map((row) => row.map((cell, column) => cell.padEnd(widths[column])));
  lines.splice(1, 0, widths.map((width) => "-".repeat(width)));
  return lines.map((line) => `| ${line.join(" | ")} |\n`).join("");
}

/** Judges the figure as it is printed. */
function misses({ bound, limit, values }: Target, runtime: string): boolean {
  const value = Number(values[runtime]?.toFixed(2));
  return bound === "at most" ? value > limit : value < limit;
}

export const heading = (runtime: string) => runtime[0].toUpperCase() + runtime.slice(1);

function targetTable(targets: Target[], runtimes: readonly string[]): Table {
  const cell = (target: Target, runtime: string) =>
    format(target.values[runtime] ?? "") + (misses(target, runtime) ? " missed" : "");
  const rows = targets.map((target) => [
    target.figure,
    `${target.bound} ${target.limit}`,
    ...runtimes.map((runtime) => cell(target, runtime)),
  ]);
  return { title: "Targets", columns: ["Figure", "Target", ...runtimes.map(heading)], rows };
}

export function missedTargets(targets: Target[], runtimes: readonly string[]): string {
  const missed = targets.filter((target) => runtimes.some((runtime) => misses(target, runtime)));
  return missed.length > 0 ? markdown(targetTable(missed, runtimes)) : "Every target is met.\n";
}

/** A row for each workload: the library on each runtime, that runtime's own way, and the fastest peer of all. */
export function summary(headlines: Headline[], runtimes: readonly string[]): string {
  const rows = headlines.map(({ workload, unit, ours, own, native }) => {
    const cell = (runtime: string) =>
      format(ours[runtime] ?? "") + (own[runtime] ? ` (${format(own[runtime].cost)})` : "");
    const peers = runtimes.flatMap((runtime) => {
      const peer = own[runtime];
      if (!peer) return [];
      const named = peer.name.startsWith(heading(runtime));
      return { ...peer, name: named ? peer.name : `${peer.name} on ${heading(runtime)}` };
    });
    const [fastest] = peers.concat(native).sort((a, b) => a.cost - b.cost);
    return [workload, unit, ...runtimes.map(cell), ...fastest ? [fastest.name, fastest.cost] : ["", ""]];
  });
  return markdown({ columns: ["Workload", "Unit", ...runtimes.map(heading), "Fastest peer", "Its figure"], rows });
}

/** Every table, then every target. */
export function fullTables(findings: Findings[], runtimes: readonly string[]): string {
  const targets = targetTable(findings.flatMap(({ targets }) => targets), runtimes);
  return [...findings.flatMap(({ tables }) => tables), targets]
    .filter(({ rows }) => rows.length > 0)
    .map((table) => `## ${table.title}\n\n${markdown(table)}`)
    .join("\n");
}
