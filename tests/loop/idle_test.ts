// Waiting is free: it takes no system calls, descriptors or threads that grow with the number of waits.
import { test } from "node:test";
import { assert, assertEquals } from "#assert";
import { onRing } from "../async/fixtures.ts";
import { isolated, onLinux, temporaryDirectory } from "../support.ts";
import { inEachMode } from "./fixtures.ts";

inEachMode("reads, streams, selections and a write to a half-closed peer wait without a system call", (env) => {
  const outcome = isolated(async (nio, load) => {
    const { descriptors, fill, intercept, sleep, withPeer } = await load("tests/loop/fixtures.ts");
    const calls = intercept();
    const stalled = withPeer();
    stalled.peer.shutdownOutput();
    await fill((chunk) => stalled.socket.write(chunk));
    const pairs = Array.from({ length: 300 }, () => nio.SocketChannel.openPair());
    const selector = nio.Selector.open();
    // Deno opens two sockets of its own half a second after it starts.
    await sleep(700);
    const before = descriptors().length;
    const waits = pairs.map(([near], index) => {
      if (index % 3 === 0) return near.readAsync(new Uint8Array(1));
      if (index % 3 === 1) return nio.AsynchronousSocketChannel.adopt(near.detach()).read(new Uint8Array(1));
      return nio.Channels.newReadableStream(near).getReader().read().then(({ value }) => value.length);
    });
    selector.selectAsync();
    await sleep(200);
    const [made, opened] = [await calls.during(600), descriptors().length - before];
    for (const [, far] of pairs) far.write(Uint8Array.of(1));
    const served = (await Promise.all(waits)).filter((count) => count === 1).length;
    selector.close();
    stalled[Symbol.dispose]();
    return { quiet: made < 20, opened: Math.max(opened, 0), served };
  }, { env });
  assertEquals(outcome, { quiet: true, opened: 0, served: 300 });
});

test("an idle thread waits in its own event loop, with no helper", onRing, () => {
  const polling = isolated(async (nio, load) => {
    const { sleep, withPeer } = await load("tests/loop/fixtures.ts");
    const { readdirSync, readFileSync } = await import("node:fs");
    using pair = withPeer();
    using selector = nio.Selector.open();
    const waits = [pair.socket.read(new Uint8Array(1)), selector.selectAsync({ timeout: 600 })];
    await sleep(500);
    const inPoll = (task) => /poll_schedule|do_sys_poll/.test(readFileSync(`/proc/self/task/${task}/wchan`, "utf8"));
    const count = readdirSync("/proc/self/task").filter(inPoll).length;
    pair.peer.write(Uint8Array.of(1));
    await Promise.all(waits);
    return count;
  });
  assertEquals(polling, 0);
});

test("any number of lock waits cost a bounded number of tries, and all are granted", onLinux, () => {
  using directory = temporaryDirectory();
  const { tries, granted } = isolated(async (nio, load) => {
    const { intercept, sleep } = await load("tests/loop/fixtures.ts");
    const { setLock } = await load("ffi/file/file.ts");
    const calls = intercept();
    const { CREATE, WRITE } = nio.StandardOpenOption;
    using holder = nio.FileChannel.open("f", CREATE, WRITE);
    using file = nio.AsynchronousFileChannel.open("f", WRITE);
    // Beneath the library, as another process would.
    setLock(holder.fd(), "exclusive", 0, 0);
    const waits = Array.from({ length: 3000 }, (_, index) => file.lock(2 * index, 1, false));
    const before = calls.counts.fcntl;
    await sleep(300);
    const tries = calls.counts.fcntl - before;
    holder.close();
    return { tries, granted: (await Promise.all(waits)).filter((lock) => lock.isValid()).length };
  }, { cwd: directory.path });
  // Trying each in every round would make 90,000.
  assert(tries > 0 && tries < 15_000, `${tries} tries`);
  assertEquals(granted, 3000);
});

inEachMode("a read among many ready connections takes no more calls than one among few", (env) => {
  const [few, many] = isolated(async (nio, load) => {
    const calls = (await load("tests/loop/fixtures.ts")).intercept();
    const costs = [];
    for (const count of [40, 400]) {
      const pairs = Array.from({ length: count }, () => nio.SocketChannel.openPair());
      const sockets = pairs.map(([near]) => nio.AsynchronousSocketChannel.adopt(near.detach()));
      const before = calls.total;
      const reads = sockets.map(async (socket) => {
        for (let left = 20; left > 0; left--) await socket.read(new Uint8Array(1));
      });
      for (const [, far] of pairs) far.write(new Uint8Array(20));
      await Promise.all(reads);
      costs.push((calls.total - before) / count);
      for (const channel of [...sockets, ...pairs.flat()]) channel.close();
    }
    return costs;
  }, { env });
  assert(many < 2 * few, `${few} calls a connection among few, ${many} among many`);
});

test("many waits whose readiness is always in vain take few calls", onLinux, () => {
  const made = isolated(async (nio, load) => {
    const { intercept, sleep } = await load("tests/loop/fixtures.ts");
    const calls = intercept();
    const ends = Array.from({ length: 200 }, () => nio.SocketChannel.openPair()).flat();
    for (const end of ends) end.whenReady(nio.SelectionKey.OP_CONNECT);
    await sleep(1200);
    const made = await calls.during(800);
    for (const end of ends) end.close();
    return made;
  });
  // At 32 ms each they would make 20,000.
  assert(made < 6000, `${made} calls`);
});
