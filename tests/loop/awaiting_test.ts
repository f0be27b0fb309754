import { test } from "node:test";
import { assert, assertEquals, assertRejects, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { connection } from "../select/fixtures.ts";
import { onLinux, temporaryDirectory } from "../support.ts";
import { fill, LOOPBACK, outcomeOf, sleep } from "./fixtures.ts";

const { AsynchronousServerSocketChannel, AsynchronousSocketChannel, ByteBuffer, StandardProtocolFamily } = nio;
const { OP_ACCEPT, OP_CONNECT, OP_READ, OP_WRITE } = nio.SelectionKey;
const byte = () => new Uint8Array(1);

for (const blocking of [true, false]) {
  test(`whenReady gives the ready set, and leaves the mode ${blocking ? "blocking" : "non-blocking"}`, async () => {
    using server = nio.ServerSocketChannel.open().bind(LOOPBACK).configureBlocking(blocking);
    using client = nio.SocketChannel.open().configureBlocking(false);
    const accepting = server.whenReady(OP_ACCEPT);
    if (!client.connect(server.getLocalAddress())) assertEquals(await client.whenReady(OP_CONNECT), OP_CONNECT);
    assert(client.finishConnect());
    assertEquals(await accepting, OP_ACCEPT);
    using peer = server.accept().configureBlocking(blocking);
    const readable = [peer.whenReady(OP_READ), peer.whenReady(OP_READ)];
    assertEquals(await peer.whenReady(OP_READ | OP_WRITE), OP_WRITE);
    client.write(byte());
    assertEquals(await Promise.all(readable), [OP_READ, OP_READ]);
    assertEquals([await peer.whenReady(OP_READ | OP_WRITE), await peer.readAsync(byte())], [OP_READ | OP_WRITE, 1]);
    assertEquals([peer.isBlocking(), server.isBlocking(), peer.isRegistered()], [blocking, blocking, false]);
  });
}

test("awaited reads end in their order, scatter, and give -1 at the end", async () => {
  using pipe = nio.Pipe.open();
  const targets = [byte(), byte(), byte(), byte()];
  const reads = [pipe.source().readAsync(targets[0]), pipe.source().readAsync(targets.slice(1, 3))];
  assertEquals(await pipe.sink().writeAsync([Uint8Array.of(1, 2), Uint8Array.of(3, 4)]), 4);
  reads.push(pipe.source().readAsync(targets[3]), pipe.source().readAsync(byte()));
  pipe.sink().close();
  assertEquals([await Promise.all(reads), targets.join()], [[1, 2, 1, -1], "1,2,3,4"]);
});

test("an abort loses nothing, and a close rejects", async () => {
  using pair = connection();
  const controller = new AbortController(), { signal } = controller;
  const [writing] = await fill((chunk) => pair.near.writeAsync(chunk, { signal }));
  const waits = [writing, pair.near.readAsync(byte(), { signal }), pair.near.whenReady(OP_READ, { signal })];
  pair.far.write(byte());
  controller.abort();
  waits.push(pair.near.readAsync(byte(), { signal }));
  assertEquals(await Promise.all(waits.map(outcomeOf)), Array(4).fill("AbortError"));
  assertEquals(await pair.near.readAsync(byte()), 1);
  const closed = [pair.near.readAsync(byte()), pair.near.whenReady(OP_READ)];
  pair.near.close();
  closed.push(pair.near.readAsync(byte()));
  assertEquals(await Promise.all(closed.map(outcomeOf)), [
    "AsynchronousCloseException",
    "AsynchronousCloseException",
    "ClosedChannelException",
  ]);
});

test("a mistake is thrown at the call", () => {
  using socket = nio.SocketChannel.open();
  assertThrows(() => socket.readAsync(byte()), nio.NotYetConnectedException);
  assertThrows(() => socket.readAsync("text"), nio.IllegalArgumentException, "target");
  assertThrows(() => socket.whenReady(OP_ACCEPT), nio.IllegalArgumentException);
  assertThrows(() => socket.whenReady(0), nio.IllegalArgumentException, "nothing to wait for");
  assertThrows(() => socket.whenReady(OP_READ, { timeOut: 5 }), nio.IllegalArgumentException, "timeout");
  assertThrows(
    () => AsynchronousSocketChannel.connect({ hostname: "localhost", port: -1 }),
    nio.IllegalArgumentException,
  );
});

test("a datagram is awaited beside a selector's key", async () => {
  using selector = nio.Selector.open();
  using server = nio.DatagramChannel.open().bind(LOOPBACK).configureBlocking(false);
  using client = nio.DatagramChannel.open().bind(LOOPBACK);
  server.register(selector, OP_READ);
  const target = ByteBuffer.allocate(8), receiving = server.receiveAsync(target);
  assertEquals(await client.sendAsync(Uint8Array.of(1, 2), server.getLocalAddress()), 2);
  assertEquals([(await receiving).port, target.position()], [client.getLocalAddress().port, 2]);
});

test("what no poller can watch is always ready, and a timer is awaited", onLinux, async () => {
  using device = nio.PollableChannel.open("/dev/zero");
  using timer = nio.TimerChannel.open().schedule(5);
  assertEquals([await device.whenReady(OP_READ), await device.whenReady(OP_READ)], [OP_READ, OP_READ]);
  assertEquals(await timer.readAsync(), 1);
});

test("asynchronous Unix sockets connect, also while the backlog is full", onLinux, async () => {
  using directory = temporaryDirectory();
  const address = { path: directory.file("socket") };
  using server = AsynchronousServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(address, 1);
  const connecting = Array.from({ length: 5 }, () => AsynchronousSocketChannel.connect(address));
  await sleep(20);
  for (let index = 0; index < 5; index++) {
    using socket = await server.accept();
    await socket.write(Uint8Array.of(7));
  }
  for (using client of await Promise.all(connecting)) {
    assertEquals([client.getRemoteAddress().path, await client.read(byte())], [address.path, 1]);
  }
});

test("connect finds the address of a name that listens, and leaves nothing open when none does", async () => {
  for (const address of await nio.InetAddress.getAllByNameAsync("localhost")) {
    using server = AsynchronousServerSocketChannel.open().bind(new nio.InetSocketAddress(address, 0));
    using client = await AsynchronousSocketChannel.connect({
      hostname: "localhost",
      port: server.getLocalAddress().port,
    });
    assert(client.getRemoteAddress().equals(server.getLocalAddress()));
  }
  using unlistened = nio.SocketChannel.open().bind(LOOPBACK);
  const nobody = { hostname: "localhost", port: unlistened.getLocalAddress().port };
  await assertRejects(() => AsynchronousSocketChannel.connect(nobody), nio.ConnectException);
  const controller = new AbortController(), connecting = AsynchronousSocketChannel.connect(nobody, controller);
  controller.abort(new RangeError());
  await assertRejects(() => connecting, RangeError);
});

test("a close or an abort ends a connect during its look-up", async () => {
  const [closed, aborted] = [AsynchronousSocketChannel.open(), AsynchronousSocketChannel.open()];
  const remote = { hostname: "localhost", port: 1 }, controller = new AbortController();
  const connects = [closed.connect(remote), aborted.connect(remote, { signal: controller.signal })];
  closed.close();
  controller.abort();
  assertEquals([await Promise.all(connects.map(outcomeOf)), aborted.isOpen()], [
    ["AsynchronousCloseException", "AbortError"],
    false,
  ]);
});

test("a write does not wait behind whenReady", async () => {
  using pair = connection();
  const waits = [pair.near.whenReady(OP_WRITE), pair.near.writeAsync(byte())];
  assertEquals(pair.far.socket().getInputStream().available(), 1);
  assertEquals(await Promise.all(waits), [OP_WRITE, 1]);
});

test("reads end in their order also when some results are put off to the next turn", async () => {
  using pipe = nio.Pipe.open();
  const sent = Uint8Array.from({ length: 40 }, (_, index) => index);
  for (let round = 0; round < 20; round++) {
    const received = [];
    pipe.sink().write(sent.subarray(0, 30));
    const reads = Array.from(sent, () => new Uint8Array(1))
      .map((target) => pipe.source().readAsync(target).then(() => received.push(target[0])));
    pipe.sink().write(sent.subarray(30));
    await Promise.all(reads);
    assertEquals(received, [...sent]);
  }
});
