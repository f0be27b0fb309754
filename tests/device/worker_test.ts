import { test } from "node:test";
import { assertEquals } from "#assert";
import { isolated, onLinux, runtime } from "../support.ts";

/** Terminates workers that have shared a channel and themselves, waited, and closed it. Counts the eventfds left. */
async function terminateWorkers() {
  const fs = await import("node:fs"), { Worker: NodeWorker } = await import("node:worker_threads");
  const { KIND, LIBRARY } = (await import("node:process")).env;
  const file = new URL("worker.mjs", import.meta.url);
  // The runtime's own eventfds, which it may leak, are in an epoll. The waker is in none.
  const describe = (fd) => {
    try {
      return fs.readFileSync(`/proc/self/fdinfo/${fd}`, "utf8");
    } catch {
      return "";
    }
  };
  const count = () => {
    const fds = fs.readdirSync("/proc/self/fd"), polled = fds.map(describe).join("");
    return fds.filter((fd) => describe(fd).includes("eventfd") && !new RegExp(`tfd: +${fd} `).test(polled)).length;
  };
  fs.writeFileSync(
    file,
    `import { DatagramChannel, DatagramPacket, Thread } from "${LIBRARY}";
       import { parentPort } from "node:worker_threads";
       const wait = (channel) => {
         channel.socket().setSoTimeout(1);
         try { channel.socket().receive(new DatagramPacket(new Uint8Array(1), 1)); } catch (error) { return error.name; }
       };
       const channel = DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
       channel.share();
       Thread.currentThread().share();
       const outcome = wait(channel);
       channel.close();
       ${KIND === "web" ? "self" : "parentPort"}.postMessage(outcome);
       ${KIND === "web" ? "setInterval(() => {}, 1000);" : "for (;;) Thread.sleep(20);"}`,
  );
  const before = count();
  for (let index = 0; index < 3; index++) {
    const worker = KIND === "web" ? new Worker(file, { type: "module" }) : new NodeWorker(file);
    const outcome = await new Promise((resolve) => {
      if (KIND === "web") worker.onmessage = ({ data }) => resolve(data);
      else worker.once("message", resolve);
    });
    if (outcome !== "SocketTimeoutException") throw new Error(outcome);
    await worker.terminate();
  }
  for (let tries = 0; tries < 200 && count() > before; tries++) await new Promise((done) => setTimeout(done, 25));
  return Math.max(0, count() - before);
}

for (const kind of ["node", "web"]) {
  const options = kind === "web" && runtime === "node" ? { skip: "Node has no Web Workers" } : onLinux;
  test(`a terminated ${kind} worker that shared itself and a channel leaves no waker`, options, () => {
    const env = { KIND: kind, LIBRARY: new URL("../../mod.ts", import.meta.url).href };
    assertEquals(isolated(terminateWorkers, { env }), 0);
  });
}

test("mail arrives while the timers and the clock are fake", () => {
  const seen = isolated(async ({ Pipe, Selector }, load) => {
    const { inWorker } = await load("tests/select/fixtures.ts");
    const [selector, source] = [Selector.open(), Pipe.open().source()], realTimeout = setTimeout;
    await using worker = inWorker(({ RemoteChannel, RemoteSelector, Thread }, tokens, post) => {
      post("started");
      Thread.sleep(50);
      RemoteSelector.from(tokens[0]).wakeup();
      Thread.sleep(50);
      RemoteChannel.from(tokens[1]).close();
    }, [selector.share(), source.share()]);
    await worker.next();
    const { statusFlags } = await load("ffi/descriptor.ts"), fd = source.fd();
    const real = { setTimeout, setInterval, setImmediate: globalThis.setImmediate };
    globalThis.setTimeout =
      globalThis.setInterval =
      globalThis.setImmediate =
      performance.now =
        () => 0;
    const count = selector.select();
    // Nothing here calls the library, so the close is delivered from the event loop.
    while (statusFlags(fd) >= 0) await new Promise((resolve) => realTimeout(resolve, 10));
    Object.assign(globalThis, real);
    return [count, source.isOpen()];
  }, { timeout: 20_000 });
  assertEquals(seen, [0, false]);
});
