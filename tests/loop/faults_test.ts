// A fault stays with its socket, and whatever the system refuses has a fallback.
import process from "node:process";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { onRing } from "../async/fixtures.ts";
import { isolated, needs, onLinux, output, runtime, temporaryDirectory } from "../support.ts";
import { inEachMode, MODES } from "./fixtures.ts";

const withFewDescriptors = (line) => ["sh", "-c", 'ulimit -n 200; exec "$@"', "sh", ...line];

inEachMode("at the descriptor limit, connections work, first waits too, and accepting resumes", (env) => {
  const outcome = isolated(async (nio, load) => {
    const { LOOPBACK, outcomeOf, sleep, withPeer } = await load("tests/loop/fixtures.ts");
    const { closeSync, openSync } = await import("node:fs");
    const exhaust = () => {
      const fds = [];
      try {
        for (;;) fds.push(openSync("/dev/null", "r"));
      } catch {
        return () => fds.forEach((fd) => closeSync(fd));
      }
    };
    const served = async (wait, peer) => {
      await sleep(50);
      peer.write(Uint8Array.of(1));
      return await wait;
    };
    // The runtimes open descriptors of their own for a while.
    console.log("");
    await sleep(1000);
    const results = [];
    {
      // Not even the reactor is open.
      const [near, far] = nio.SocketChannel.openPair();
      using selector = nio.Selector.open();
      const release = exhaust();
      results.push(await served(near.readAsync(new Uint8Array(1)), far), await selector.selectAsync({ timeout: 20 }));
      const late = near.readAsync(new Uint8Array(1));
      release();
      await sleep(1200);
      results.push(await served(late, far));
      near.close();
      far.close();
    }
    await sleep(50);
    using pair = withPeer();
    using server = nio.AsynchronousServerSocketChannel.open().bind(LOOPBACK);
    using client = nio.SocketChannel.open(server.getLocalAddress());
    using device = nio.AsynchronousFileChannel.open("/dev/zero");
    await sleep(500);
    const release = exhaust();
    results.push(await device.read(new Uint8Array(7), 0));
    results.push(await outcomeOf(server.accept()));
    const next = server[Symbol.asyncIterator]().next();
    results.push(await served(pair.socket.read(new Uint8Array(1)), pair.peer));
    release();
    using accepted = (await next).value;
    return [...results, await served(accepted.read(new Uint8Array(1)), client)];
  }, { env, wrap: withFewDescriptors });
  assertEquals(outcome, [1, 0, 1, 7, "EMFILE", 1, 1]);
});

inEachMode("a socket that the poller refuses fails alone, and a poller that fails is replaced", (env) => {
  const outcome = isolated(async (_nio, load) => {
    const { intercept, outcomeOf, sleep, withPeer } = await load("tests/loop/fixtures.ts");
    const calls = intercept();
    const pairs = [0, 1, 2, 3].map(() => withPeer());
    const round = async () => {
      const reads = pairs.map(({ socket }) => outcomeOf(socket.read(new Uint8Array(8))));
      await sleep(30);
      for (const { peer } of pairs) peer.write(Uint8Array.of(1));
      return await Promise.all(reads);
    };
    const odd = pairs[1].socket.fd();
    calls.inject = (symbol, args) => symbol === "epoll_ctl" && args[2] === odd ? 28 : 0;
    const refused = await round();
    calls.inject = (symbol) => symbol === "epoll_wait" ? 12 : 0;
    return [refused, await round(), await round()].map(String);
  }, { env });
  assertEquals([outcome[0], outcome[1], outcome[2].replace("2", "1")], ["1,ENOSPC,1,1", "1,1,1,1", "1,1,1,1"]);
});

/** Sends bytes through sockets and a file, with waits in between, and closes with a read pending. */
async function journey(nio) {
  const opened = [], own = (thing) => (opened.push(thing), thing);
  const { CREATE, DELETE_ON_CLOSE, READ, WRITE } = nio.StandardOpenOption;
  try {
    const server = own(nio.AsynchronousServerSocketChannel.open()).bind({ hostname: "127.0.0.1", port: 0 });
    const file = own(nio.AsynchronousFileChannel.open("f", CREATE, READ, WRITE, DELETE_ON_CLOSE));
    const clients = [], peers = [], end = new Uint8Array(3);
    for (let index = 0; index < 3; index++) {
      clients.push(own(await nio.AsynchronousSocketChannel.connect(server.getLocalAddress())));
      peers.push(own(await server.accept()));
    }
    const middle = new Uint8Array(3);
    const reads = Promise.all(peers.map((peer, index) => peer.read(middle.subarray(index, index + 1))));
    const writes = new Promise((resolve) => setTimeout(resolve, 2))
      .then(() => Promise.all(clients.map((client, index) => client.write(Uint8Array.of(index + 1)))));
    await Promise.all([reads, writes]);
    await file.write(middle, 0);
    await file.read(end, 0);
    peers[0].read(middle).catch(() => {});
    return end.join() === "1,2,3" ? "whole" : "corrupt";
  } finally {
    for (const thing of opened) thing.close();
  }
}

async function failEachCall(nio, load) {
  const { descriptors, intercept, sleep } = await load("tests/loop/fixtures.ts");
  const { E } = await load("ffi/abi/mod.ts");
  const journey = (0, eval)(process.env.JOURNEY);
  const calls = intercept();
  // Helper threads stay once started, so they start before the count.
  for (const refusal of [E.EPERM, 0]) {
    // The second epoll is the one that libuv watches.
    let epolls = 0;
    calls.inject = (symbol) => symbol === "syscall" || (symbol === "epoll_create1" && ++epolls === 2) ? refusal : 0;
    await journey(nio);
    await sleep(500);
  }
  const ours = () => descriptors().filter((name) => /socket|io_uring|timerfd|\/f /.test(name)).length;
  const before = ours(), outcomes = new Set();
  for (const code of ["ENOMEM", "EPERM"]) {
    const failing = code === "EPERM" ? /^syscall$/ : /^(?!close|munmap|sysconf|unlink|read$|write$|poll)/;
    for (let nth = 0, left = -1; left < 0; nth++) {
      left = nth;
      // A sandbox goes on refusing.
      calls.inject = (symbol) => failing.test(symbol) && (left-- === 0 || (code === "EPERM" && left < 0)) ? E[code] : 0;
      outcomes.add(await journey(nio).catch((error) => error.code === "ENOMEM" ? error.code : error.stack));
      await sleep(3);
    }
  }
  for (let tries = 0; tries < 100 && ours() > before; tries++) await sleep(20);
  return { outcomes: [...outcomes].sort(), leaked: Math.max(ours() - before, 0) };
}

inEachMode("a fault in any call is ridden out or reported, with nothing leaked", (env) => {
  using directory = temporaryDirectory();
  const outcome = isolated(failEachCall, { cwd: directory.path, env: { ...env, JOURNEY: `(${journey})` } });
  assertEquals(outcome, { outcomes: ["ENOMEM", "whole"], leaked: 0 });
});

const SANDBOX = `
  #include <linux/filter.h>
  #include <linux/seccomp.h>
  #include <stdlib.h>
  #include <sys/prctl.h>
  #include <unistd.h>
  int main(int count, char **words) {
    struct sock_filter code[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0), BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, atoi(words[1]), 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = { 4, code };
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program)) return 2;
    return execv(words[2], words + 2);
  }`;

for (const [call, number] of Object.entries({ setup: 425, enter: 426, register: 427 })) {
  // Node's own libuv aborts when it is refused this one.
  const options = runtime === "node" && call === "enter" ? { skip: "libuv aborts" } : { ...onRing, ...needs("gcc") };
  test(`a sandbox that refuses io_uring_${call} leads to the fallback`, options, () => {
    using directory = temporaryDirectory();
    output(["gcc", "-xc", "-", "-o", directory.file("sandbox")], { input: SANDBOX });
    const wrap = (line) => [directory.file("sandbox"), String(number), ...line];
    assertEquals(isolated(journey, { cwd: directory.path, env: MODES.io_uring, wrap }), "whole");
  });
}

test("a server survives running out of descriptors just after it starts", onLinux, () => {
  const code = isolated(async ({ AsynchronousServerSocketChannel, SocketChannel }) => {
    using server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
    const burst = [];
    try {
      for (;;) burst.push(SocketChannel.open());
    } catch (error) {
      await new Promise((resolve) => setTimeout(resolve, 900));
      for (const socket of burst) socket.close();
      return server.isOpen() && error.code;
    }
  }, { wrap: withFewDescriptors });
  assertEquals(code, "EMFILE");
});
