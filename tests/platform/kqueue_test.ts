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
    const { poll } = await load("ffi/poller/pollfd.ts"), { Struct } = await load("ffi/memory.ts");
    return [2000, (await import("node:fs")).openSync(".")].map((fd) => {
      const poller = openKqueue();
      poller.update(fd, 0, 1);
      return [poll(new Struct(poller.flush()), 1, 0), poller.wait(0)];
    });
  });
  const EBADF = 9;
  assertEquals(seen, [[1, -EBADF], [1, 1]]);
});
