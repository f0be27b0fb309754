// What many tests need: children of the current runtime, outside programs, descriptor counts.
import { spawn, spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export const runtime = "Deno" in globalThis ? "deno" : "Bun" in globalThis ? "bun" : "node";
export const root = fileURLToPath(new URL("..", import.meta.url));
export const isLinux = process.platform === "linux";

// Node would otherwise strip the library's types anew in each child.
process.env.NODE_COMPILE_CACHE ??= join(root, ".cache/node");
// Deno would ask the network for a newer version.
process.env.DENO_NO_UPDATE_CHECK = "1";

export const onLinux = { skip: !isLinux };

const FLAGS = {
  deno: ["run", "-A", "--no-check", "--v8-flags=--expose-gc"],
  bun: ["--expose-gc"],
  node: ["--disable-warning=ExperimentalWarning", "--expose-gc"],
};

/** The command that runs a script of the project on the current runtime, with `gc()` available. */
export function command(script, ...args) {
  return [
    process.execPath,
    ...FLAGS[runtime],
    script.startsWith("/") ? script : join(root, script),
    ...args.map(String),
  ];
}

/** Test options that skip unless all these programs are installed. */
export function needs(...programs) {
  const missing = programs.filter((program) => spawnSync("sh", ["-c", `command -v ${program}`]).status !== 0);
  return missing.length > 0 ? { skip: `needs ${missing.join(", ")}` } : {};
}

export function run([program, ...args], options = {}) {
  const { status, signal, stdout, stderr } = spawnSync(program, args, {
    encoding: "utf8",
    timeout: 110_000,
    maxBuffer: 1 << 28,
    ...options,
    env: { ...process.env, NO_COLOR: "1", ...options.env },
  });
  return { status: signal ?? status, stdout, stderr };
}

/** The output of a command that must succeed. */
export function output(line, options = {}) {
  const { status, stdout, stderr } = run(line, options);
  if (status !== 0) throw new Error(`${line.join(" ").slice(0, 300)} ended with ${status}\n${stdout}${stderr}`);
  return stdout;
}

/** Starts a command, to be killed on disposal. `line()` awaits its next line of output. */
export function start([program, ...args], options = {}) {
  const child = spawn(program, args, { stdio: ["pipe", "pipe", "inherit"], ...options });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const exited = new Promise((resolve) => child.on("close", (code, signal) => resolve(signal ?? code)));
  return {
    child,
    exited,
    line: async () => (await lines.next()).value,
    [Symbol.asyncDispose]: () => (child.kill("SIGKILL"), exited),
  };
}

/** Starts an example that prints the port it listens on. */
export async function startServer(script, ...args) {
  const server = start(command(script, ...args), { env: process.env });
  return Object.assign(server, { port: Number(/:(\d+)$/.exec(await server.line())[1]) });
}

export function temporaryDirectory() {
  const path = mkdtempSync(join(tmpdir(), "nio-"));
  return { path, file: (name) => join(path, name), [Symbol.dispose]: () => rmSync(path, { recursive: true }) };
}

/**
 * Runs a self-contained `body(library, load)` in a fresh process, and returns its result by way of JSON.
 * `load` imports a file of the project. `wrap` can put the command inside another.
 */
export function isolated(body, { wrap = (line) => line, ...options } = {}) {
  using directory = temporaryDirectory();
  writeFileSync(
    directory.file("main.mjs"),
    `const load = (path) => import(new URL(path, ${JSON.stringify(new URL("..", import.meta.url))}).href);
     console.log(JSON.stringify(await (${body})(await load("mod.ts"), load)));`,
  );
  return JSON.parse(output(wrap(command(directory.file("main.mjs"))), options).trim().split("\n").at(-1));
}

export function openDescriptors() {
  return readdirSync(isLinux ? "/proc/self/fd" : "/dev/fd").length;
}
