import { test } from "node:test";
import { assert, assertEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { connection } from "../select/fixtures.ts";
import { isolated, onLinux } from "../support.ts";
import { drain, fill } from "./fixtures.ts";

const { SelectionKey: { OP_READ }, StandardSocketOptions: { SO_LINGER } } = nio;
const LINGER_SECONDS = 20;

const CLOSERS = {
  registered(channel) {
    using selector = nio.Selector.open();
    channel.register(selector, OP_READ);
    channel.close();
  },
  asynchronous(channel) {
    nio.AsynchronousSocketChannel.adopt(channel.detach()).close();
  },
  async awaited(channel) {
    const controller = new AbortController();
    const waiting = channel.configureBlocking(true).whenReady(OP_READ, { signal: controller.signal }).catch(() => {});
    channel.close();
    controller.abort();
    await waiting;
  },
};

for (const [kind, close] of Object.entries(CLOSERS)) {
  test(
    `a lingering channel that is ${kind} closes at once, and its bytes still arrive`,
    { timeout: 60_000 },
    async () => {
      using pair = connection();
      const sent = fill(pair.near.setOption(SO_LINGER, LINGER_SECONDS));
      const start = performance.now();
      await close(pair.near);
      assert(performance.now() - start < LINGER_SECONDS * 1000 / 2);
      assertEquals(drain(pair.far), sent);
    },
  );

  test(`a linger of 0 still resets a channel that is ${kind}`, async () => {
    using pair = connection();
    await close(pair.near.setOption(SO_LINGER, 0).configureBlocking(false));
    assertEquals(assertThrows(() => drain(pair.far), nio.SocketException).code, "ECONNRESET");
  });
}

test("a linger that a connection inherits from its listener does not hold the close", onLinux, () => {
  const raw = nio.ExtendedSocketOptions.define("linger", 1, 13, "bytes");
  using server = nio.ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
  server.setOption(raw, new Uint8Array(Int32Array.of(1, LINGER_SECONDS).buffer));
  using _client = nio.SocketChannel.open(server.getLocalAddress());
  const accepted = server.accept();
  assertEquals(accepted.getOption(SO_LINGER), LINGER_SECONDS);
  fill(accepted);
  const start = performance.now();
  CLOSERS.registered(accepted);
  assert(performance.now() - start < LINGER_SECONDS * 1000 / 2);
});

// In a process of its own: like a signal, the end of an earlier test's io_uring would cut the linger short.
test("a blocking channel lingers, also with a cancelled key", onLinux, () => {
  const took = isolated(async (nio, load) => {
    using pair = (await load("tests/select/fixtures.ts")).connection();
    using selector = nio.Selector.open();
    const { fill } = await load("tests/socket/fixtures.ts");
    // Node opens rings of its own while it loads modules, and the kernel ends a ring some time after it is closed.
    await new Promise((resolve) => setTimeout(resolve, 500));
    fill(pair.near.setOption(nio.StandardSocketOptions.SO_LINGER, 1));
    pair.near.register(selector, nio.SelectionKey.OP_READ).cancel();
    const start = performance.now();
    pair.near.configureBlocking(true).close();
    return performance.now() - start;
  });
  assert(took > 900, `the close took ${took} ms`);
});
