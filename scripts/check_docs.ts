// Type-checks the code blocks of the README, docs/ and JSDoc, and runs those of JSDoc.
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import process from "node:process";

const FOLDER = ".cache/docs";
const files = ["docs", "spi", "channels"]
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`))
  .filter((path) => /\.(md|ts)$/.test(path)).concat("README.md");

rmSync(FOLDER, { recursive: true, force: true });
mkdirSync(FOLDER, { recursive: true });
const runnable: string[] = [];
for (const path of files) {
  const isSource = path.endsWith(".ts");
  const text = readFileSync(path, "utf8").replace(isSource ? /^ *\* ?/gm : /$^/, "");
  for (const [index, [, code]] of [...text.matchAll(/^```ts\n([^]*?)^```/gm)].entries()) {
    const name = `${FOLDER}/${path.replace(/\W/g, "_")}_${index}.ts`;
    writeFileSync(name, code.replaceAll('"@nio/channels"', '"../../mod.ts"') + "export {};\n");
    if (isSource) runnable.push(name);
  }
}
const compilerOptions = { noUnusedLocals: false, noUnusedParameters: false, lib: ["esnext"], types: ["bun"] };
writeFileSync(
  `${FOLDER}/tsconfig.json`,
  JSON.stringify({ extends: "../../tsconfig.json", compilerOptions, include: ["."] }),
);

const fails = (program: string, ...args: string[]) =>
  spawnSync(program, args, { stdio: ["ignore", program === "tsc" ? 1 : "ignore", 2], timeout: 20_000 }).status !== 0;
const failed = [
  ...fails("tsc", "-p", FOLDER) ? ["types"] : [],
  ...runnable.filter((name) => fails("bun", `./${name}`)),
];
console.log(
  failed.length > 0 ? `failed: ${failed.join(", ")}` : `the code blocks type-check, and ${runnable.length} ran`,
);
process.exitCode = failed.length > 0 ? 1 : 0;
