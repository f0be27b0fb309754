// Type-checks the code blocks of the README, docs/ and JSDoc, and runs those of JSDoc and the recipes on Bun.
// usage: check_docs.ts [PATH]...
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import process from "node:process";

const FOLDER = ".cache/docs";
const ENTRY_POINTS = {
  "@nio/channels": "mod.ts",
  "@nio/channels/node": "channels/node/mod.ts",
  "@nio/channels/libc": "channels/libc/mod.ts",
};

const everything = ["docs", "ffi", "spi", "channels"]
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`))
  .filter((path) => /\.(md|ts)$/.test(path)).concat("README.md", "mod.ts");
const files = process.argv.length > 2 ? process.argv.slice(2) : everything;

rmSync(FOLDER, { recursive: true, force: true });
mkdirSync(FOLDER, { recursive: true });
const runnable: string[] = [];
for (const path of files) {
  const isSource = path.endsWith(".ts");
  let text = readFileSync(path, "utf8");
  if (isSource) text = text.replace(/^ *\* ?/gm, "");
  for (const [index, [, block]] of [...text.matchAll(/^```ts\n([^]*?)^```/gm)].entries()) {
    let code = block;
    for (const [specifier, file] of Object.entries(ENTRY_POINTS)) {
      code = code.replaceAll(`"${specifier}"`, `"../../${file}"`);
    }
    // Bun lets only its test runner load node:test, and that takes only files that are named as tests.
    const name = `${path.replace(/\W/g, "_")}_${index}${code.includes('"node:test"') ? "_test" : ""}.ts`;
    writeFileSync(`${FOLDER}/${name}`, code + "export {};\n");
    if (isSource || ["docs/recipes.md", "docs/libc.md"].includes(path)) runnable.push(name);
  }
}
const compilerOptions = { noUnusedLocals: false, noUnusedParameters: false, lib: ["esnext"], types: ["bun"] };
writeFileSync(
  `${FOLDER}/tsconfig.json`,
  JSON.stringify({ extends: "../../tsconfig.json", compilerOptions, include: ["."] }),
);

const failed: string[] = [];

/** Runs in the scratch folder, so that an example which writes a file leaves nothing in the checkout. */
function check(title: string, program: string, args: string[], seconds: number): void {
  const options = { cwd: FOLDER, encoding: "utf8", timeout: seconds * 1000, killSignal: "SIGKILL" } as const;
  const { status, signal, stdout, stderr } = spawnSync(program, args, options);
  if (status === 0) return;
  failed.push(title);
  console.log(`${title} ended with ${signal ?? status}\n${stdout}${stderr}`);
}

check("types", "tsc", [], 120);
for (const name of runnable) check(name, "bun", [name.endsWith("_test.ts") ? "test" : "run", `./${name}`], 20);
console.log(
  failed.length > 0 ? `failed: ${failed.join(", ")}` : `the code blocks type-check, and ${runnable.length} ran`,
);
process.exitCode = failed.length > 0 ? 1 : 0;
