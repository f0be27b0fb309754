// Checks that run-time imports go channels -> spi -> ffi, without a cycle.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";

const LAYERS = ["ffi", "spi", "channels", "mod.ts"];
const layerOf = (file: string) => LAYERS.indexOf(file.split("/")[0]);
const done = new Set<string>();
const faults: string[] = [];

function visit(file: string, path: string[]): void {
  if (path.includes(file)) faults.push(`cycle: ${[...path.slice(path.indexOf(file)), file].join(" -> ")}`);
  if (done.has(file)) return;
  done.add(file);
  for (const [, target] of readFileSync(file, "utf8").matchAll(/^(?:import|export) (?!type )[^;]*?from "(.+)";$/gm)) {
    const next = join(dirname(file), target);
    if (!target.startsWith(".") || layerOf(next) < 0 || layerOf(next) > layerOf(file)) {
      faults.push(`${file} may not import ${target}`);
    } else visit(next, [...path, file]);
  }
}

visit("mod.ts", []);
console.log(faults.join("\n") || `${done.size} modules import in order`);
process.exitCode = faults.length === 0 ? 0 : 1;
