import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import process from "node:process";
import { test } from "node:test";
import { assertEquals } from "#assert";

const LIBRARY = JSON.stringify(new URL("../../mod.ts", import.meta.url).href);
const SERVER = `const server = nio.AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });`;

/** Runs a program with FFI permission, and any in `denoFlags`. One that hangs ends with SIGKILL. */
async function run(body, onOutput = () => {}, denoFlags = []) {
  const directory = mkdtempSync(`${tmpdir()}/nio-life-`);
  try {
    writeFileSync(
      `${directory}/main.mjs`,
      `import process from "node:process"; import * as nio from ${LIBRARY}; ${body}`,
    );
    const flags = "Deno" in globalThis ? ["run", "--allow-ffi", "--no-prompt", ...denoFlags] : [];
    const child = spawn(process.execPath, [...flags, `${directory}/main.mjs`], { stdio: ["ignore", "pipe", "ignore"] });
    const timer = setTimeout(() => child.kill("SIGKILL"), 20_000);
    let output = "";
    child.stdout.on("data", (chunk) => {
      output += chunk;
      onOutput(child);
    });
    const [code, signal] = await once(child, "close");
    clearTimeout(timer);
    return [signal ?? code, output.trim()];
  } finally {
    rmSync(directory, { recursive: true });
  }
}

const options = { timeout: 30_000 };

test("a pending accept keeps the process alive, and an open channel does not", options, async () => {
  const body = `${SERVER}
    setTimeout(() => nio.SocketChannel.open(server.getLocalAddress()), 300).unref();
    server.accept().then(() => console.log("accepted"));`;
  assertEquals(await run(body), [0, "accepted"]);
});

test("an aborted operation no longer keeps the process alive", options, async () => {
  const body =
    `${SERVER} server.accept({ signal: AbortSignal.timeout(300) }).catch((error) => console.log(error.name));`;
  assertEquals(await run(body), [0, "TimeoutError"]);
});

test("process.exit and an uncaught error end a process that waits", options, async () => {
  assertEquals(await run(`${SERVER} server.accept(); setTimeout(() => process.exit(3), 300);`), [3, ""]);
  assertEquals(await run(`${SERVER} server.accept(); setTimeout(() => { throw new Error(); }, 300);`), [1, ""]);
});

test("Ctrl-C ends a process that waits", options, async () => {
  const body = `nio.Selector.open().selectAsync(); setTimeout(() => console.log("waiting"), 300);`;
  assertEquals(await run(body, (child) => child.kill("SIGINT")), ["SIGINT", "waiting"]);
});

test("closing a channel abandons its operation without an unhandled rejection", options, async () => {
  assertEquals(await run(`${SERVER} server.accept(); server.close();`), [0, ""]);
});

test("a worker that waits can be terminated, and does not hold up process.exit", options, async () => {
  const source = `import(${LIBRARY}).then((nio) => {
    nio.Selector.open().selectAsync();
    setTimeout(() => process.getBuiltinModule("node:worker_threads").parentPort.postMessage(0), 400);
  });`;
  const start = `import { Worker } from "node:worker_threads";
    const worker = new Worker(${JSON.stringify(source)}, { eval: true });`;
  const flags = ["--allow-read"];
  assertEquals(await run(`${start} worker.on("message", () => worker.terminate());`, undefined, flags), [0, ""]);
  assertEquals(await run(`${start} worker.on("message", () => process.exit(3));`, undefined, flags), [3, ""]);
});

test("a process ends cleanly with a channel that is ready, or that an exit listener uses", options, async () => {
  const pair = `const [near, far] = nio.SocketChannel.openPair(), byte = new Uint8Array(1);`;
  const ready = `${pair} setTimeout(() => far.write(byte), 9); await near.readAsync(byte);
    process.on("exit", () => far.write(byte));`;
  const late = `${pair} process.on("exit", () => { near.readAsync(byte); far.write(byte); });`;
  assertEquals([await run(ready), await run(late)], [[0, ""], [0, ""]]);
});

test("a process ends cleanly also when its exit listeners are removed", options, async () => {
  const body = `const [near, far] = nio.SocketChannel.openPair(), byte = new Uint8Array(1);
    setTimeout(() => far.write(byte), 9); await near.readAsync(byte);
    process.removeAllListeners("exit"); process.on("exit", () => far.write(byte));`;
  assertEquals(await run(body), [0, ""]);
});

test("a channel that has never waited does not keep the process alive", options, async () => {
  assertEquals(await run(`${SERVER} globalThis.kept = [server, nio.AsynchronousSocketChannel.open()];`), [0, ""]);
});
