// Waiting is free: it takes no system calls, descriptors or threads that grow with the number of waits.
import { test } from "node:test";
import { assert, assertEquals } from "#assert";
import * as nio from "../../mod.ts";
import { onRing } from "../async/fixtures.ts";
import { isolated, onLinux, temporaryDirectory } from "../support.ts";
import { inEachMode, MODES, outcomeOf, sleep, withPeer } from "./fixtures.ts";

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
  }, { env: MODES.io_uring });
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

inEachMode("a wait that keeps nothing alive is woken like any other, and lets the process end", (env) => {
  const outcome = isolated(async (_nio, load) => {
    const { intercept, sleep, withPeer } = await load("tests/loop/fixtures.ts");
    const { setKeepsAlive } = await load("channels/loop/registration.ts");
    const calls = intercept();
    const { socket, peer } = withPeer();
    setKeepsAlive(socket, false);
    const reading = socket.read(new Uint8Array(1));
    await sleep(100);
    // Polling on a timer would show here.
    const made = await calls.during(300);
    peer.write(Uint8Array.of(1));
    const alive = setInterval(() => {}, 1e6);
    const count = await reading;
    clearInterval(alive);
    globalThis.kept = [peer, socket.read(new Uint8Array(1))];
    return [made, count];
  }, { env, timeout: 30_000 });
  assertEquals(outcome, [0, 1]);
});

test("an idle connection under a stream or lines holds no buffer", async () => {
  const { allocate } = nio.ByteBuffer;
  let allocated = 0;
  nio.ByteBuffer.allocate = (size) => (allocated += size, allocate(size));
  const pairs = Array.from({ length: 40 }, () => withPeer());
  try {
    const readers = pairs.flatMap(({ socket, peer }, index) =>
      [socket, peer].map((channel) =>
        index % 2 ? nio.Channels.lines(channel) : nio.Channels.newReadableStream(channel).values()
      )
    );
    const firsts = readers.map((reader) => reader.next());
    for (const [index, { socket, peer }] of pairs.entries()) {
      await Promise.all([socket, peer].map((channel) => channel.write(new TextEncoder().encode(`${index}\n`))));
    }
    const texts = (await Promise.all(firsts)).map(({ value }) =>
      value.buffer ? new TextDecoder().decode(value) : value
    );
    assertEquals(texts.map(Number), readers.map((_, index) => index >> 1));
    for (const reader of readers) reader.next().catch(() => {});
    await sleep(10);
    // All of them may share one.
    assert(allocated <= 65536, `${allocated} bytes`);
  } finally {
    nio.ByteBuffer.allocate = allocate;
    pairs.forEach((pair) => pair[Symbol.dispose]());
  }
});

inEachMode("a selector is added to no poller again when it has idled between selections", (env) => {
  const outcome = isolated(async (nio, load) => {
    const { intercept, sleep } = await load("tests/loop/fixtures.ts");
    const { readdirSync, readFileSync } = await import("node:fs");
    // The kernel lists an epoll's entries here, also those that libuv has made.
    const entries = () =>
      readdirSync("/proc/self/fdinfo").map((fd) => {
        try {
          return readFileSync(`/proc/self/fdinfo/${fd}`, "utf8").split("tfd:").length - 1;
        } catch {
          return 0;
        }
      }).reduce((sum, count) => sum + count);
    const calls = intercept();
    using selector = nio.Selector.open();
    using pipe = nio.Pipe.open();
    pipe.source().configureBlocking(false).register(selector, nio.SelectionKey.OP_READ);
    // The runtimes open descriptors of their own for a while.
    await selector.selectAsync({ timeout: 800 });
    let added = 0, lost = 0;
    calls.inject = (symbol, args) => void (symbol === "epoll_ctl" && args[1] === 1 && added++);
    for (let round = 0; round < 5; round++) {
      const selecting = selector.selectAsync({ timeout: 20 });
      await sleep(5);
      const waiting = entries();
      await selecting;
      pipe.sink().write(Uint8Array.of(1));
      await sleep(10);
      lost = Math.max(lost, waiting - entries());
      await selector.selectAsync(() => pipe.source().read(new Uint8Array(1)));
    }
    return { added, lost };
  }, { env });
  assertEquals(outcome, { added: 0, lost: 0 });
});

test("any number of waits on one signal share one listener, which goes with the last", async () => {
  const controller = new AbortController(), { signal } = controller;
  let listeners = 0, most = 0;
  for (const [method, change] of [["addEventListener", 1], ["removeEventListener", -1]]) {
    signal[method] = (...parameters) => {
      most = Math.max(most, listeners += change);
      AbortSignal.prototype[method].apply(signal, parameters);
    };
  }
  const pairs = Array.from({ length: 30 }, () => withPeer()), selectors = pairs.map(() => nio.Selector.open());
  const waits = pairs.flatMap(({ socket, peer }, index) => [
    socket.read(new Uint8Array(1), { signal }),
    nio.Channels.readFully(peer, new Uint8Array(1), { signal }),
    peer.whenReady(nio.SelectionKey.OP_READ, { signal }),
    selectors[index].selectAsync({ signal }),
  ]).map(outcomeOf);
  await sleep(5);
  controller.abort();
  assertEquals([new Set(await Promise.all(waits)), most, listeners], [new Set(["AbortError"]), 1, 0]);
  for (const each of [...pairs, ...selectors]) each[Symbol.dispose]();
});
