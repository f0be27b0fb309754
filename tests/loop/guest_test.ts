// The reactor shares its thread with timers, test runners, asynchronous contexts and the collector.
import { AsyncLocalStorage } from "node:async_hooks";
import { writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { assert, assertEquals } from "#assert";
import * as nio from "../../mod.ts";
import { command, isolated, output, root, runtime, temporaryDirectory } from "../support.ts";
import { inEachMode, sleep, withPeer } from "./fixtures.ts";

const ENDLESS = {
  "a device": () => nio.PollableChannel.open("/dev/zero"),
  "a file": () => nio.FileChannel.open("/dev/zero"),
  "Web Streams": () => nio.Channels.newChannel(new ReadableStream({ pull: (to) => to.enqueue(new Uint8Array(9)) })),
};

for (const [name, open] of Object.entries(ENDLESS)) {
  test(`an endless stream over ${name} lets timers run`, async () => {
    let ticks = 0;
    const timer = setInterval(() => ticks++, 1);
    for await (const chunk of nio.Channels.newReadableStream(open())) {
      assert(chunk.length > 0);
      if (ticks > 5) break;
    }
    clearInterval(timer);
  });
}

test("an echo that never has to wait long lets timers run", async () => {
  using pair = withPeer();
  let ticks = 0;
  const timer = setInterval(() => ticks++, 1);
  while (ticks < 20) {
    const reading = pair.socket.read(new Uint8Array(8));
    pair.peer.write(Uint8Array.of(1));
    assertEquals(await reading, 1);
  }
  clearInterval(timer);
});

test("handlers and actions see the store of the call that started them", async () => {
  const storage = new AsyncLocalStorage();
  const pairs = [0, 1, 2, 3].map(() => withPeer());
  const seen = pairs.flatMap(({ socket, peer }, index) => [
    storage.run(`read ${index}`, () =>
      new Promise((resolve, failed) => {
        socket.read(new Uint8Array(1), null, { completed: () => resolve(storage.getStore()), failed });
      })),
    storage.run(`select ${index}`, async () => {
      using selector = nio.Selector.open();
      let store;
      peer.register(selector, nio.SelectionKey.OP_READ);
      await selector.selectAsync(() => store = storage.getStore());
      return store;
    }),
  ]);
  await sleep(10);
  for (const { socket, peer } of pairs) {
    await Promise.all([socket.write(Uint8Array.of(1)), peer.write(Uint8Array.of(1))]);
  }
  assertEquals(await Promise.all(seen), pairs.flatMap((_, index) => [`read ${index}`, `select ${index}`]));
  pairs.forEach((pair) => pair[Symbol.dispose]());
});

inEachMode("timers and a clock that were faked before the import stop nothing", (env) => {
  using directory = temporaryDirectory();
  writeFileSync(
    directory.file("main.mjs"),
    `const realTimeout = setTimeout;
    const LOOPBACK = { hostname: "127.0.0.1", port: 0 };
    const later = (task) => realTimeout(task, 30);
    globalThis.setTimeout = globalThis.setImmediate = globalThis.setInterval = () => 0;
    performance.now = Date.now = () => 5;
    const nio = await import(${JSON.stringify(`${root}mod.ts`)});
    const group = nio.AsynchronousChannelGroup.withThreadPool();
    const server = nio.AsynchronousServerSocketChannel.open(group).bind(LOOPBACK);
    const [client, socket] = await Promise.all([nio.AsynchronousSocketChannel.connect(server.getLocalAddress()), server.accept()]);
    const results = [];
    later(() => client.write(Uint8Array.of(1)));
    results.push(await socket.read(new Uint8Array(1)));
    let fired = false;
    later(() => fired = true);
    while (!fired) await client.write(new Uint8Array(0));
    results.push(await new Promise((resolve) => {
      socket.read(new Uint8Array(1), 20, nio.TimeUnit.MILLISECONDS, null, { completed: resolve, failed: (e) => resolve(e.name) });
    }));
    const selector = nio.Selector.open();
    results.push(await selector.selectAsync({ timeout: 20 }), selector.select(20));
    results.push(await group.awaitTermination(20, nio.TimeUnit.MILLISECONDS));
    group.shutdownNow();
    results.push(await group.awaitTermination(9, nio.TimeUnit.SECONDS));
    console.log(JSON.stringify(results));`,
  );
  const results = JSON.parse(output(command(directory.file("main.mjs")), { env, timeout: 30_000 }));
  assertEquals(results, [1, "InterruptedByTimeoutException", 0, 0, false, true]);
});

test("an aborted read keeps no buffer", () => {
  const kept = isolated(async (nio, load) => {
    const { sleep, withPeer } = await load("tests/loop/fixtures.ts");
    using pair = withPeer();
    using web = nio.Channels.newChannel(new ReadableStream());
    const references = [];
    const abortOne = async (read) => {
      const target = new Uint8Array(1024), controller = new AbortController();
      const reading = read(target, { signal: controller.signal });
      references.push(new WeakRef(target));
      controller.abort();
      await reading.catch(() => {});
    };
    for (let round = 0; round < 100; round++) {
      await abortOne((...parameters) => web.read(...parameters));
      await abortOne((...parameters) => pair.socket.read(...parameters));
      await abortOne((...parameters) => pair.peer.readAsync(...parameters));
    }
    for (let round = 0; round < 3; round++) await sleep(20).then(() => globalThis.gc());
    return references.filter((reference) => reference.deref()).length;
  });
  // A conservative collector may see a stale pointer to a few.
  assert(kept <= (runtime === "bun" ? 10 : 0), `${kept} of 300 were kept`);
});

test("a helper thread runs none of the application's preloads", () => {
  using directory = temporaryDirectory();
  const name = directory.file(runtime === "node" ? "preload.cjs" : "preload.mjs");
  const log = JSON.stringify(directory.file("log"));
  writeFileSync(name, `process.getBuiltinModule("node:fs").appendFileSync(${log}, "x");`);
  const flag = runtime === "node" ? "--require" : "--preload";
  const loads = isolated(async (_nio, load) => {
    await (await load("ffi/thread/helper_calls.ts")).callOnHelper("getpid", [0, 0, 0, 0]);
    return process.getBuiltinModule("node:fs").readFileSync("log", "utf8");
  }, { cwd: directory.path, wrap: (line) => line.toSpliced(-1, 0, flag, name) });
  assertEquals(loads, "x");
});

inEachMode("a busy connection never makes the thread wait outside its event loop", (env) => {
  const timeouts = isolated(async (_nio, load) => {
    const { intercept, withPeer } = await load("tests/loop/fixtures.ts");
    const calls = intercept(), timeouts = new Set();
    using pair = withPeer();
    calls.inject = (symbol, args) => void (/^(epoll_wait|poll)$/.test(symbol) && timeouts.add(args.at(-1)));
    for (let round = 0; round < 500; round++) {
      const reading = pair.socket.read(new Uint8Array(8));
      pair.peer.write(Uint8Array.of(1));
      await reading;
    }
    return [...timeouts];
  }, { env });
  assertEquals(timeouts, [0]);
});

test("the event loop gets a turn after 16 results that needed no wait", () => {
  // In a process of its own, because a wakeup that an earlier test has left pending would begin a turn too.
  const longest = isolated(async (_nio, load) => {
    using pair = (await load("tests/loop/fixtures.ts")).withPeer();
    const streaks = [];
    let results = 0;
    // Each callback of this chain runs in a turn of its own.
    const count = () => streaks.push(results) < 20 && (results = 0, setImmediate(count));
    setImmediate(count);
    for (; streaks.length < 20; results++) await pair.socket.write(new Uint8Array(0));
    return Math.max(...streaks.slice(2));
  });
  // The result that was put off comes first in its turn.
  assertEquals(longest, 17);
});

test("name look-ups and file transfers start no Worker", () => {
  using directory = temporaryDirectory();
  const outcome = isolated(async (nio) => {
    const getBuiltinModule = process.getBuiltinModule;
    let workers = 0;
    process.getBuiltinModule = (name) => {
      const module = getBuiltinModule(name);
      if (name !== "node:worker_threads") return module;
      return {
        ...module,
        Worker: new Proxy(module.Worker, { construct: (type, all) => (workers++, new type(...all)) }),
      };
    };
    using file = nio.AsynchronousFileChannel.open("f", nio.StandardOpenOption.CREATE, nio.StandardOpenOption.WRITE);
    const found = String(await nio.InetAddress.getAllByNameAsync("localhost"));
    return [
      await file.write(Uint8Array.of(1), 0),
      found === String(nio.InetAddress.getAllByName("localhost")),
      workers,
    ];
  }, { cwd: directory.path });
  assertEquals(outcome, [1, true, 0]);
});

test("a name look-up needs no permission for the network", { skip: runtime === "bun" }, () => {
  const flags = runtime === "deno"
    ? ["--allow-ffi", "--allow-read"]
    : ["--permission", "--allow-ffi", "--allow-worker", "--allow-fs-read=*"];
  const found = isolated(
    async ({ InetAddress }) => (await InetAddress.getByNameAsync("localhost")).isLoopbackAddress(),
    { wrap: (line) => line.filter((word) => word !== "-A").toSpliced(-1, 0, ...flags) },
  );
  assertEquals(found, true);
});

test("a poll on Deno's pool that has ended at once still waits for a turn", { skip: runtime !== "deno" }, () => {
  const rounds = isolated(async (_nio, load) => {
    const { withPeer } = await load("tests/loop/fixtures.ts");
    // Deno does this by chance, when its thread is quick.
    Deno.UnsafeFnPointer.prototype.call = () => Promise.resolve(1);
    using pair = withPeer();
    let rounds = 0, fired = false;
    setTimeout(() => fired = true);
    for (; !fired && rounds < 20_000; rounds++) {
      await Promise.all([pair.socket.read(new Uint8Array(8)), pair.peer.write(Uint8Array.of(1))]);
    }
    return rounds;
  }, { env: { NIO_IO_URING: "0" } });
  assert(rounds < 20_000);
});
