import { test } from "node:test";
import { assertEquals } from "#assert";
import { isolated, root, temporaryDirectory } from "../support.ts";
import { compile, needsCompiler } from "./fixtures.ts";

function onKqueue(body) {
  using directory = temporaryDirectory();
  const env = { NIO_KQUEUE_LIBRARY: compile(directory, `${root}tests/platform/kevent.c`) };
  return isolated(body, { env, cwd: directory.path });
}

test("a file at its end and a device are ready, for as long as they are asked about", needsCompiler, () => {
  const seen = onKqueue(async ({ Pipe, PollableChannel, Selector }, load) => {
    await load("tests/platform/like_darwin.ts");
    (await import("node:fs")).writeFileSync("empty", "");
    const selector = Selector.open(), seen = [];
    for (const path of ["empty", "/dev/null"]) {
      const channel = PollableChannel.open(path, 5).configureBlocking(false), key = channel.register(selector, 0);
      for (const ops of [4, 1, 5, 0, 1]) {
        let ready = 0;
        key.interestOps(ops);
        selector.select(() => ready += key.readyOps(), ops ? 2000 : 1);
        seen.push(ready);
      }
      seen.push(await selector.selectAsync(() => {}, { timeout: 2000 }));
      channel.close();
    }
    // This takes the number that the file had.
    Pipe.open().source().configureBlocking(false).register(selector, 1);
    return [...seen, selector.selectNow()];
  });
  assertEquals(seen, [4, 1, 5, 0, 1, 1, 4, 1, 5, 0, 1, 1, 0]);
});

test("a device that can be waited for is not taken for always ready", needsCompiler, () => {
  const seen = onKqueue(async ({ PollableChannel, Selector }, load) => {
    await load("tests/platform/like_darwin.ts");
    const selector = Selector.open();
    PollableChannel.open("/dev/ptmx", 5).configureBlocking(false).register(selector, 1);
    return selector.selectNow();
  });
  assertEquals(seen, 0);
});

test("after a flush, a refused change and an unwatchable descriptor end the poll", needsCompiler, () => {
  const seen = onKqueue(async (_, load) => {
    await load("tests/platform/like_darwin.ts");
    const { openKqueue } = await load("ffi/poller/kqueue.ts");
    const { pollOne } = await load("ffi/poller/pollfd.ts");
    return [2000, (await import("node:fs")).openSync(".")].map((fd) => {
      const poller = openKqueue();
      poller.update(fd, 0, 1);
      poller.flush();
      return [pollOne(poller.fd, 1, -1, 0), poller.wait(0)];
    });
  });
  const EBADF = 9;
  assertEquals(seen, [[1, -EBADF], [1, 1]]);
});

test("a FIFO's other side closing ends a read, a write, a select and an awaited read", needsCompiler, () => {
  const seen = onKqueue(async ({ Pipe, PollableChannel, Selector }, load) => {
    await load("tests/platform/like_darwin.ts");
    const { execSync, spawn } = await import("node:child_process");
    const bytes = new Uint8Array(1 << 20), seen = [];
    const ready = (channel, op) => {
      using selector = Selector.open();
      channel.configureBlocking(false).register(selector, op);
      return [selector.select(() => {}, 5000), selector.selectNow(() => {})];
    };
    const waits = [
      [1, (fifo) => fifo.read(bytes)],
      [1, (fifo) => Pipe.SourceChannel.adopt(fifo.detach()).configureBlocking(true).read(bytes)],
      [1, (fifo) => PollableChannel.duplicate(fifo.fd()).read(bytes)],
      [1, (fifo) => ready(fifo, 1)],
      [1, (fifo) => fifo.readAsync(bytes)],
      [4, (fifo) => fifo.write(bytes)],
    ];
    for (const [index, [op, wait]] of waits.entries()) {
      execSync(`mkfifo ${index}`);
      // The other side is a child, which holds the FIFO for a moment.
      const other = PollableChannel.open(`${index}`, 5), fifo = PollableChannel.open(`${index}`, op);
      spawn("sleep", ["0.3"], { stdio: [other.fd(), "ignore", "ignore"] });
      other.close();
      seen.push(await Promise.resolve(fifo).then(wait).catch((error) => error.code));
      fifo.close();
    }
    return seen;
  });
  assertEquals(seen, [-1, -1, -1, [1, 1], -1, "EPIPE"]);
});
