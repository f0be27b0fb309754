import { execFileSync } from "node:child_process";
import { chmodSync, existsSync } from "node:fs";
import { resolve } from "node:path";

/** The path of a program in an npm package, which is installed into .cache if need be, whatever platform it is for. */
export function binaryFrom(name: string, version: string, file: string): string {
  const folder = resolve(".cache/binaries", `${name.replace(/^@.*\//, "")}-${version}`);
  const path = `${folder}/node_modules/${name}/${file}`;
  if (!existsSync(path)) {
    const flags = ["--prefix", folder, "--force", "--ignore-scripts", "--no-save", "--loglevel=error"];
    execFileSync("npm", ["install", ...flags, `${name}@${version}`], { stdio: ["ignore", "ignore", "inherit"] });
    chmodSync(path, 0o755);
  }
  return path;
}
