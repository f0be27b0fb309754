// The README's chart: a panel of bars for each of a few workloads.
import { format, heading } from "./report.ts";
import type { Headline } from "./results.ts";

/** The title of each panel, by workload. */
const PANELS: Record<string, string> = {
  "Quiet server, round trip": "Quiet server: round trip, µs",
  "Echo, 100 connections": "Busy echo: CPU per message, µs",
  "node:http": "node:http: CPU per request, µs",
  "File server example, 1 KiB": "File server: CPU per request, µs",
  "Redis example": "Redis: CPU per command, µs",
  "Redis example, 16 pipelined": "Redis, 16 pipelined: CPU per command, µs",
};
// Each of these reads on a light page and on a dark one.
const [TEXT, OURS, PEER] = ["#737d88", "#2f81f7", "#959ea8"];
const [PANEL_WIDTH, LABEL_WIDTH, LONGEST_BAR, ROW, GAP] = [420, 160, 200, 17, 6];

/** Bars come in groups: the native peers, then for each runtime the library and the runtime's own way. */
function panel({ workload, ours, own, native }: Headline): { body: string; height: number } {
  const groups = Object.entries(ours).map(([runtime, cost]) => [
    { name: `nio on ${heading(runtime)}`, cost, colour: OURS },
    ...own[runtime] ? [{ ...own[runtime], colour: PEER }] : [],
  ]);
  if (native.length > 0) groups.unshift(native.map((peer) => ({ ...peer, colour: PEER })));
  const scale = LONGEST_BAR / Math.max(...groups.flat().map(({ cost }) => cost));
  const lines = [`<text y="12" font-weight="bold" font-size="13">${PANELS[workload]}</text>`];
  let y = 24;
  for (const group of groups) {
    for (const { name, cost, colour } of group) {
      const width = Math.round(cost * scale);
      lines.push(
        `<text x="${LABEL_WIDTH - 8}" y="${y + 11}" text-anchor="end">${name}</text>` +
          `<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="${ROW - 3}" rx="2" fill="${colour}"/>` +
          `<text x="${LABEL_WIDTH + width + 6}" y="${y + 11}">${format(cost)}</text>`,
      );
      y += ROW;
    }
    y += GAP;
  }
  return { body: lines.join("\n"), height: y + 14 };
}

export function chart(headlines: Headline[]): string {
  const panels = Object.keys(PANELS).flatMap((name) => headlines.filter(({ workload }) => workload === name)).map(
    panel,
  );
  const parts = [`<text x="8" y="16">Shorter is better. Blue is @nio/channels.</text>`];
  let y = 32;
  for (let index = 0; index < panels.length; index += 2) {
    const row = panels.slice(index, index + 2);
    parts.push(
      ...row.map(({ body }, column) => `<g transform="translate(${8 + column * PANEL_WIDTH} ${y})">\n${body}\n</g>`),
    );
    y += Math.max(...row.map(({ height }) => height));
  }
  const size = `width="${2 * PANEL_WIDTH}" height="${y}" viewBox="0 0 ${2 * PANEL_WIDTH} ${y}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="${TEXT}">\n` +
    `${parts.join("\n")}\n</svg>\n`;
}
