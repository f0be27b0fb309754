// Results as Markdown tables.
import type { Findings, Table, Target } from "./results.ts";

export function format(value: string | number): string {
  if (typeof value === "string") return value;
  return value >= 100 ? Math.round(value).toLocaleString("en") : value.toFixed(value >= 10 ? 1 : 2);
}

/** Laid out as `deno fmt` would. */
export function markdown({ columns, rows }: Omit<Table, "title">): string {
  const cells = [columns, ...rows].map((row) => row.map(format));
  const widths = columns.map((_, column) => Math.max(1, ...cells.map((row) => row[column].length)));
  const lines = cells.map((row) => row.map((cell, column) => cell.padEnd(widths[column])));
  lines.splice(1, 0, widths.map((width) => "-".repeat(width)));
  return lines.map((line) => `| ${line.join(" | ")} |\n`).join("");
}

/** Judges the figure as it is printed. */
export function misses({ bound, limit, values }: Target, runtime: string): boolean {
  const value = Number(values[runtime]?.toFixed(2));
  return bound === "at most" ? value > limit : value < limit;
}

export function targetTable(targets: Target[], runtimes: readonly string[]): Table {
  const cell = (target: Target, runtime: string) =>
    format(target.values[runtime] ?? "") + (misses(target, runtime) ? " missed" : "");
  const rows = targets.map((target) => [
    target.figure,
    `${target.bound} ${target.limit}`,
    ...runtimes.map((runtime) => cell(target, runtime)),
  ]);
  return { title: "Targets", columns: ["Figure", "Target", ...runtimes], rows };
}

/** Every table, then every target. */
export function fullTables(findings: Findings[], runtimes: readonly string[]): string {
  const targets = targetTable(findings.flatMap(({ targets }) => targets), runtimes);
  return [...findings.flatMap(({ tables }) => tables), targets]
    .filter(({ rows }) => rows.length > 0)
    .map((table) => `## ${table.title}\n\n${markdown(table)}`)
    .join("\n");
}
