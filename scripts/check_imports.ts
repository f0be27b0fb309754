// Checks the run-time imports: channels -> spi -> ffi, down the rows of channels/, and no cycle of files or folders.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";

/** A folder may import only from earlier rows. Within ffi/ and spi/, any order without a cycle will do. */
const ROWS = [
  ["ffi"],
  ["spi"],
  ["channels/buffer"],
  ["channels/charset", "channels/descriptor"],
  ["channels/io", "channels/loop"],
  ["channels/select", "channels/net"],
  ["channels/socket", "channels/datagram", "channels/pipe", "channels/device"],
  ["channels/async"],
  ["channels/file"],
  ["channels/streams"],
  ["channels/node", "channels/libc"],
  ["channels"],
  ["."],
];

const IMPORT = /^(?:import|export) (?!type )(?:[\w\s,{}*]*? from )?"(.+)";$/gm;

type Graph = Map<string, Set<string>>;

const faults: string[] = [];
const files: Graph = new Map();
const folders: Graph = new Map();

function partOf(file: string): string {
  const [top, next] = dirname(file).split("/");
  return top === "channels" && next ? `${top}/${next}` : top;
}

function mayImport(file: string, target: string): boolean {
  const [from, to] = [file, target].map((path) => ROWS.findIndex((row) => row.includes(partOf(path))));
  return to >= 0 && (to < from || partOf(file) === partOf(target));
}

function connect(graph: Graph, from: string, to: string): void {
  if (from !== to) graph.set(from, (graph.get(from) ?? new Set<string>()).add(to));
}

function read(file: string): void {
  if (files.has(file)) return;
  files.set(file, new Set());
  for (const [, name] of readFileSync(file, "utf8").matchAll(IMPORT)) {
    if (name.startsWith("node:") && partOf(file) === "channels/node") continue;
    const target = join(dirname(file), name);
    // The second entry point stands on the first, which chooses the default providers.
    if (file === "channels/node/mod.ts" && target === "mod.ts") continue;
    if (!name.startsWith(".") || !mayImport(file, target)) {
      faults.push(`${file} may not import ${name}`);
      continue;
    }
    connect(files, file, target);
    connect(folders, dirname(file), dirname(target));
    read(target);
  }
}

function findCycles(graph: Graph): void {
  const done = new Set<string>();
  const visit = (node: string, path: string[]): void => {
    if (path.includes(node)) faults.push(`cycle: ${[...path.slice(path.indexOf(node)), node].join(" -> ")}`);
    if (done.has(node)) return;
    done.add(node);
    for (const next of graph.get(node) ?? []) visit(next, [...path, node]);
  };
  for (const node of graph.keys()) visit(node, []);
}

const { exports } = JSON.parse(readFileSync("deno.json", "utf8").replace(/^\s*\/\/.*$/gm, ""));
for (const entry of typeof exports === "string" ? [exports] : Object.values<string>(exports)) read(join(entry));
findCycles(files);
findCycles(folders);
console.log(faults.join("\n") || `${files.size} modules import in order`);
process.exitCode = faults.length === 0 ? 0 : 1;
