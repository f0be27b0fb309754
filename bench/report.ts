// Results as Markdown tables and as a chart.

export interface Table {
  title: string;
  columns: string[];
  rows: (string | number)[][];
}

export interface Target {
  figure: string;
  bound: "at most" | "at least";
  limit: number;
  /** By runtime. */
  values: Record<string, number>;
}

export function targetTable(targets: Target[], runtimes: string[]): Table {
  const rows = targets.map(({ figure, bound, limit, values }) => {
    const met = (value: number) => bound === "at most" ? value <= limit : value >= limit;
    const cells = runtimes.map((runtime) => format(values[runtime]) + (met(values[runtime]) ? "" : " missed"));
    return [figure, `${bound} ${limit}`, ...cells];
  });
  return { title: "Targets", columns: ["Figure", "Target", ...runtimes], rows };
}

function format(value: string | number): string {
  if (typeof value === "string") return value;
  return value >= 100 ? Math.round(value).toLocaleString("en") : value.toFixed(value >= 10 ? 1 : 2);
}

export function markdown({ title, columns, rows }: Table): string {
  const cells = [columns, ...rows].map((row) => row.map(format));
  const widths = columns.map((_, column) => Math.max(3, ...cells.map((row) => row[column].length)));
  const lines = cells.map((row) => row.map((cell, column) => cell.padEnd(widths[column])));
  lines.splice(1, 0, widths.map((width) => "-".repeat(width)));
  return `### ${title}\n\n${lines.map((line) => `| ${line.join(" | ")} |`).join("\n")}\n`;
}

/** One grey for all text, which reads on a light page and on a dark one. */
export function chart(title: string, bars: [name: string, value: number][]): string {
  const scale = 400 / Math.max(...bars.map(([, value]) => value));
  const rows = bars.toSorted((a, b) => a[1] - b[1]).map(([name, value], index) => {
    const y = 40 + index * 24;
    return `<text x="190" y="${y + 13}" text-anchor="end">${name}</text>` +
      `<rect x="200" y="${y}" width="${(value * scale).toFixed(1)}" height="17" rx="2" ` +
      `fill="${name.includes("nio") ? "#2f81f7" : "#8c959f"}"/>` +
      `<text x="${(207 + value * scale).toFixed(1)}" y="${y + 13}">${value.toFixed(2)}</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="660" height="${48 + bars.length * 24}" ` +
    `font-family="sans-serif" font-size="13" fill="#768390">\n<text x="10" y="20" font-weight="bold">${title}</text>\n` +
    `${rows.join("\n")}\n</svg>\n`;
}
