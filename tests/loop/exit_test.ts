// However a thread ends, its writes are not lost and nothing of it is left.
import { writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { assertEquals } from "#assert";
import * as nio from "../../mod.ts";
import { command, isolated, needs, onLinux, output, root, run, runtime, temporaryDirectory } from "../support.ts";
import { inEachMode, LOOPBACK, MODES } from "./fixtures.ts";

const ENDINGS = {
  "process.exit": "bye(); process.exit(0);",
  "the runtime's own exit": "bye(); (globalThis.Deno ?? process).exit(0);",
  "an uncaught error": "bye(); throw new Error();",
  "an exit listener": "process.on('exit', bye); process.exit(0);",
  "a worker's end": "bye(); globalThis.close ? close() : process.exit(0);",
};

for (const [ending, code] of Object.entries(ENDINGS)) {
  test(`writes that are not awaited survive ${ending}, and the port is free`, async () => {
    using directory = temporaryDirectory();
    using server = nio.ServerSocketChannel.open().bind(LOOPBACK);
    writeFileSync(
      directory.file("body.mjs"),
      `import process from "node:process"; import * as nio from ${JSON.stringify(`${root}mod.ts`)};
      const own = nio.AsynchronousServerSocketChannel.open().bind(${JSON.stringify(LOOPBACK)});
      own.accept();
      const sockets = [];
      for (let index = 0; index < 4; index++) {
        sockets.push(await nio.AsynchronousSocketChannel.connect(${JSON.stringify(server.getLocalAddress())}));
      }
      // Several completions at once, as in a busy server.
      const pairs = sockets.map(() => nio.SocketChannel.openPair());
      const reads = pairs.map(([near]) => nio.AsynchronousSocketChannel.adopt(near.detach()).read(new Uint8Array(1)));
      for (const [, far] of pairs) far.write(Uint8Array.of(1));
      await Promise.all(reads);
      const bye = () => sockets.forEach((socket) => socket.write(Buffer.from(String(own.getLocalAddress().port))));
      ${code}`,
    );
    const worker = runtime === "node"
      ? `new (process.getBuiltinModule("node:worker_threads").Worker)(new URL("body.mjs", import.meta.url))`
      : `new Worker(new URL("body.mjs", import.meta.url), { type: "module" })`;
    writeFileSync(directory.file("main.mjs"), ending === "a worker's end" ? worker : `import "./body.mjs";`);
    run(command(directory.file("main.mjs")));
    server.configureBlocking(false);
    const said = [];
    for (let socket; (socket = server.accept());) {
      said.push(await new Response(nio.Channels.newReadableStream(socket)).text());
      socket.close();
    }
    using again = nio.ServerSocketChannel.open().bind({ ...LOOPBACK, port: Number(said[0]) });
    assertEquals(said, Array(4).fill(String(again.getLocalAddress().port)));
  });
}

inEachMode("a FIFO has no positions, and closing a file channel ends its waits and the process", (env) => {
  using directory = temporaryDirectory();
  output(["mkfifo", directory.file("fifo")]);
  const outcomes = isolated(async (nio, load) => {
    const { outcomeOf, sleep } = await load("tests/loop/fixtures.ts");
    const { CREATE, READ, WRITE } = nio.StandardOpenOption;
    using fifo = nio.AsynchronousFileChannel.open("fifo", READ, WRITE);
    const holder = nio.FileChannel.open("f", CREATE, WRITE), file = nio.AsynchronousFileChannel.open("f", WRITE);
    (await load("ffi/file/file.ts")).setLock(holder.fd(), "exclusive", 0, 0);
    globalThis.holder = holder;
    const operations = [fifo.read(new Uint8Array(1), 0), fifo.write(new Uint8Array(1), 0), file.lock()].map(outcomeOf);
    await sleep(30);
    file.close();
    return await Promise.all(operations);
  }, { env, cwd: directory.path, timeout: 30_000 });
  assertEquals(outcomes, ["ESPIPE", "ESPIPE", "AsynchronousCloseException"]);
}, needs("mkfifo"));

/** Does a bit of everything, closes it all, and then says so. */
async function tidyWorker(nio, { sleep, withPeer }, post) {
  const { CREATE, DELETE_ON_CLOSE, READ, WRITE, DSYNC } = nio.StandardOpenOption;
  {
    using pair = withPeer();
    using selector = nio.Selector.open();
    using file = nio.AsynchronousFileChannel.open(crypto.randomUUID(), CREATE, READ, WRITE, DSYNC, DELETE_ON_CLOSE);
    const reading = pair.socket.read(new Uint8Array(1));
    await selector.selectAsync({ timeout: 100 });
    await file.write(Uint8Array.of(1), 0);
    await nio.InetAddress.getByNameAsync("localhost");
    pair.peer.write(Uint8Array.of(1));
    await reading;
    pair.socket.read(new Uint8Array(1));
    await sleep(10);
  }
  post();
}

async function leftByWorkers(_nio, load) {
  const { descriptors, sleep } = await load("tests/loop/fixtures.ts");
  const { readdirSync, readFileSync } = await import("node:fs");
  const { Worker: NodeWorker } = await import("node:worker_threads");
  const url = new URL(`file://${process.cwd()}/worker.mjs`);
  // The runtimes' pools grow and shrink as they like.
  const threads = () =>
    readdirSync("/proc/self/task").filter((task) => {
      try {
        return /^(worker|node-Worker|Worker|iou-)/.test(readFileSync(`/proc/self/task/${task}/comm`, "utf8"));
      } catch {
        return false;
      }
    }).length;
  const round = async () => {
    const node = new NodeWorker(url);
    await new Promise((resolve) => node.once("message", resolve));
    await node.terminate();
    if (!globalThis.Worker) return;
    const web = new Worker(url, { type: "module" });
    await new Promise((resolve) => web.onmessage = resolve);
    web.terminate();
  };
  await round();
  await sleep(1000);
  const before = [descriptors().length, threads()];
  await round();
  await round();
  const left = () => [descriptors().length - before[0], threads() - before[1]].map((count) => Math.max(count, 0));
  for (let tries = 0; tries < 100 && left().some(Boolean); tries++) await sleep(50);
  return left();
}

for (const mode of ["io_uring", "no ring"]) {
  test(
    `a terminated worker that had closed its channels leaves nothing (${mode})`,
    { ...onLinux, timeout: 110_000 },
    () => {
      using directory = temporaryDirectory();
      writeFileSync(
        directory.file("worker.mjs"),
        `import { parentPort } from "node:worker_threads";
      import * as nio from ${JSON.stringify(`${root}mod.ts`)};
      import * as fixtures from ${JSON.stringify(`${root}tests/loop/fixtures.ts`)};
      setInterval(() => {}, 1000);
      await (${tidyWorker})(nio, fixtures, () => (parentPort ?? globalThis).postMessage(0));`,
      );
      assertEquals(isolated(leftByWorkers, { env: MODES[mode], cwd: directory.path }), [0, 0]);
    },
  );
}
