import { test } from "node:test";
import { assert, assertEquals, assertFalse, assertRejects, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { inWorker } from "../select/fixtures.ts";
import { LOOPBACK, sleep } from "../loop/fixtures.ts";
import { asyncConnection, handled } from "./fixtures.ts";

const { AsynchronousChannelGroup, AsynchronousServerSocketChannel, AsynchronousSocketChannel, TimeUnit } = nio;

test("an aborted read loses no bytes, whenever the abort comes", async () => {
  using pair = await asyncConnection();
  const byte = new Uint8Array(1);
  for (let round = 0; round < 60; round++) {
    const controller = new AbortController();
    const reading = pair.far.read(byte, { signal: controller.signal }).catch(() => 0);
    await pair.near.write(Uint8Array.of(round));
    if (round % 3 > 0) await sleep(round % 3 - 1);
    controller.abort();
    assertEquals(await reading || await pair.far.read(byte), 1);
    assertEquals(byte[0], round);
  }
});

test("after a timeout the channel cannot be read, but can be written", async () => {
  using pair = await asyncConnection();
  const read = (handler) => pair.far.read(new Uint8Array(1), 10, TimeUnit.MILLISECONDS, null, handler);
  await assertRejects(() => handled(read), nio.InterruptedByTimeoutException);
  assertThrows(() => pair.far.read(new Uint8Array(1)), nio.IllegalStateException, "timed out");
  assertEquals(await pair.far.write(new Uint8Array(1)), 1);
});

test("a chain of immediate completions neither grows the stack nor starves timers", async () => {
  using pair = await asyncConnection();
  const empty = new Uint8Array(0);
  let fired = false;
  setTimeout(() => fired = true, 5);
  await new Promise((resolve, failed) => {
    const completed = (_, count) => fired && count > 50_000 ? resolve() : pair.near.write(empty, count + 1, handler);
    const handler = { completed, failed };
    completed(0, 0);
  });
});

test("a read into memory that is detached meanwhile fails and loses nothing", async () => {
  using pair = await asyncConnection();
  const target = new Uint8Array(8);
  const reading = assertRejects(() => pair.far.read(target), nio.IllegalArgumentException, "detached");
  target.buffer.transfer();
  await pair.near.write(Uint8Array.of(7));
  await reading;
  assertEquals(await pair.far.read(new Uint8Array(8)), 1);
});

test("a reset fails a pending read", async () => {
  using server = AsynchronousServerSocketChannel.open().bind(LOOPBACK);
  using client = nio.SocketChannel.open(server.getLocalAddress());
  using socket = await server.accept();
  const reading = assertRejects(() => socket.read(new Uint8Array(1)), nio.IOException);
  client.setOption(nio.StandardSocketOptions.SO_LINGER, 0).close();
  assertEquals((await reading).code, "ECONNRESET");
});

test("connect looks a name up, and an aborted connect closes the channel", async () => {
  using server = AsynchronousServerSocketChannel.open().bind(LOOPBACK);
  const port = server.getLocalAddress().getPort();
  using client = AsynchronousSocketChannel.open();
  await client.connect({ hostname: "localhost", port });
  assertEquals(client.getRemoteAddress().getPort(), port);
  using aborted = AsynchronousSocketChannel.open();
  const signal = AbortSignal.abort(new RangeError("stop"));
  await assertRejects(() => aborted.connect(server.getLocalAddress(), { signal }), RangeError);
  assertFalse(aborted.isOpen());
});

test("Web Streams echo more than the kernel buffers, half-close, and then close the channels", async () => {
  using pair = await asyncConnection();
  const data = new Uint8Array(6 << 20).map((_, index) => index % 251);
  const echoing = pair.far.readable.pipeTo(pair.far.writable);
  const writer = pair.near.writable.getWriter();
  const [echoed] = await Promise.all([
    new Response(pair.near.readable).arrayBuffer(),
    writer.write(data),
    writer.close(),
    echoing,
  ]);
  assertEquals(echoed.byteLength, data.length);
  assert(new Uint8Array(echoed).every((byte, index) => byte === data[index]));
  assertEquals([pair.near.isOpen(), pair.far.isOpen()], [false, false]);
});

test("readable takes only what is asked for, and cancelling it frees the channel for reads", async () => {
  using pair = await asyncConnection();
  const reader = pair.far.readable.getReader({ mode: "byob" });
  await pair.near.write(Uint8Array.of(1, 2, 3));
  assertEquals([...(await reader.read(new Uint8Array(2))).value], [1, 2]);
  assertEquals(await pair.far.read(new Uint8Array(8)), 1);
  const pending = reader.read(new Uint8Array(2));
  await sleep(5);
  await reader.cancel();
  assert((await pending).done);
  await pair.near.write(Uint8Array.of(4));
  assertEquals(await pair.far.read(new Uint8Array(8)), 1);
});

test("for await yields connections until the server closes", async () => {
  using server = AsynchronousServerSocketChannel.open().bind(LOOPBACK);
  for (let index = 0; index < 3; index++) nio.SocketChannel.open(server.getLocalAddress()).close();
  let count = 0;
  for await (const socket of server) {
    socket.close();
    if (++count === 3) setTimeout(() => server.close(), 5);
  }
  assertEquals(count, 3);
});

test("a detached connection is adopted by a worker", async () => {
  using pair = await asyncConnection();
  const pending = pair.far.read(new Uint8Array(1));
  const fd = pair.far.detach();
  await assertRejects(() => pending, nio.AsynchronousCloseException);
  await using worker = inWorker(async (nio, fd, post) => {
    const socket = nio.AsynchronousSocketChannel.adopt(fd);
    const reading = socket.read(new Uint8Array(8));
    setTimeout(post, 20);
    const count = await reading;
    socket.close();
    return count;
  }, fd);
  await worker.next();
  await pair.near.write(new Uint8Array(3));
  assertEquals(await worker.next(), 3);
  assertEquals(await pair.near.read(new Uint8Array(1)), -1);
});

test("another thread closes a channel that has a read pending", async () => {
  using pair = await asyncConnection();
  await using worker = inWorker((nio, token) => nio.RemoteChannel.from(token).close(), pair.far.share());
  await assertRejects(() => pair.far.read(new Uint8Array(1)), nio.AsynchronousCloseException);
  await worker.next();
});

test("a group terminates only after the handlers of its channels have run", async () => {
  const group = AsynchronousChannelGroup.withThreadPool();
  using pair = await asyncConnection(group);
  const seen = [];
  pair.far.read(new Uint8Array(1), null, { completed() {}, failed: () => seen.push(group.isTerminated()) });
  await sleep(5);
  group.shutdownNow();
  assert(await group.awaitTermination(1, TimeUnit.DAYS));
  assertEquals(seen, [false]);
});

test("wrong arguments throw at the call and leave nothing pending", async () => {
  using pair = await asyncConnection();
  const byte = new Uint8Array(1);
  const handler = { completed() {}, failed() {} };
  for (
    const parameters of [["text"], [byte, 5], [byte, null, () => {}], [byte, NaN, TimeUnit.DAYS, null, handler], [
      byte,
      1,
      "s",
      null,
      handler,
    ]]
  ) {
    assertThrows(() => pair.far.read(...parameters), nio.IllegalArgumentException);
  }
  assertThrows(() => pair.far.read(byte, 1, TimeUnit.DAYS, null), nio.NullPointerException);
  assertThrows(() => AsynchronousChannelGroup.withFixedThreadPool(0), nio.IllegalArgumentException);
  assertThrows(() => AsynchronousChannelGroup.withThreadPool(null), nio.NullPointerException);
  await pair.near.write([byte, byte]);
  assertEquals(await pair.far.read([byte, new Uint8Array(4)]), 2);
});

test("a close wins over a connection or a reset that arrives in the same turn", async () => {
  const server = AsynchronousServerSocketChannel.open().bind(LOOPBACK);
  const client = nio.SocketChannel.open(server.getLocalAddress()), peer = await server.accept();
  const pending = [server.accept(), peer.read([new Uint8Array(1)])];
  await sleep(20);
  using _late = nio.SocketChannel.open(server.getLocalAddress());
  client.setOption(nio.StandardSocketOptions.SO_LINGER, 0).close();
  server.close();
  peer.close();
  for (const operation of pending) await assertRejects(() => operation, nio.AsynchronousCloseException);
});

test("a channel that is adopted while it connects can finish connecting", async () => {
  using server = nio.ServerSocketChannel.open().bind(LOOPBACK, 1);
  const address = server.getLocalAddress();
  using _first = nio.SocketChannel.open(address);
  using _second = nio.SocketChannel.open(address);
  const third = nio.SocketChannel.open().configureBlocking(false);
  third.connect(address);
  using adopted = AsynchronousSocketChannel.adopt(third.detach());
  server.accept().close();
  await adopted.connect(address);
  assert(adopted.getRemoteAddress().equals(address));
});
