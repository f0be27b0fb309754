// Awkward peers: none can hold up a close, an abort or a timeout, or pass a reset off as a clean end.
import { test } from "node:test";
import { assertEquals, assertRejects } from "#assert";
import * as nio from "../../mod.ts";
import { handled } from "../async/fixtures.ts";
import { fill, LOOPBACK, outcomeOf, reset, sleep, withPeer } from "./fixtures.ts";

const byte = () => new Uint8Array(1);

test("a write to a half-closed peer with a full window can be aborted, timed out and closed", async () => {
  using pair = withPeer();
  using other = withPeer();
  const controller = new AbortController();
  for (const { peer } of [pair, other]) peer.shutdownOutput();
  const [aborted] = await fill((chunk) => pair.socket.write(chunk, { signal: controller.signal }));
  controller.abort();
  assertEquals(await outcomeOf(aborted), "AbortError");
  const timed = (chunk) => handled((handler) => pair.socket.write(chunk, 20, nio.TimeUnit.MILLISECONDS, null, handler));
  await assertRejects(async () => {
    for (;;) await timed(new Uint8Array(1 << 20));
  }, nio.InterruptedByTimeoutException);
  const [closed] = await fill((chunk) => other.socket.write(chunk));
  other.socket.close();
  assertEquals(await outcomeOf(closed), "AsynchronousCloseException");
});

test("urgent data neither ends a read nor holds one up", async () => {
  const pairs = Array.from({ length: 20 }, () => withPeer());
  const reads = pairs.map(({ socket }) => socket.read(byte()));
  for (let round = 0; round < 140; round++) {
    for (const { peer } of pairs) peer.socket().sendUrgentData(1);
    await sleep(1);
  }
  for (const { peer } of pairs) peer.write(byte());
  assertEquals(await Promise.all(reads), pairs.map(() => 1));
  pairs.forEach((pair) => pair[Symbol.dispose]());
});

test("after a reset every read fails, also among many that are ready together", async () => {
  const pairs = Array.from({ length: 8 }, () => withPeer());
  const reads = pairs.map(({ socket }) => outcomeOf(socket.read(byte())));
  for (const { peer } of pairs) reset(peer);
  reads.push(...pairs.map(({ socket }, index) => reads[index].then(() => outcomeOf(socket.read(byte())))));
  assertEquals(new Set(await Promise.all(reads)), new Set(["ECONNRESET"]));
});

test("a reset that a write has met is not a clean end to the reader", async () => {
  using pair = withPeer();
  pair.peer.write(byte());
  reset(pair.peer);
  await sleep(10);
  assertEquals(await outcomeOf(pair.socket.write(byte())), "ECONNRESET");
  const first = await outcomeOf(pair.socket.read(byte()));
  assertEquals(first === 1 ? await outcomeOf(pair.socket.read(byte())) : first, "ECONNRESET");

  using server = nio.ServerSocketChannel.open().bind(LOOPBACK);
  using client = nio.SocketChannel.open(server.getLocalAddress());
  reset(server.accept());
  await sleep(10);
  assertEquals(await outcomeOf(client.writeAsync(byte())), "ECONNRESET");
  assertEquals(await outcomeOf(client.readAsync(byte())), "ECONNRESET");
  assertEquals(await outcomeOf(nio.Channels.newReadableStream(client).getReader().read()), "ECONNRESET");
});

test("a reset that comes just before a detach is left for the adopter", async () => {
  using pair = withPeer();
  const pending = outcomeOf(pair.socket.read(byte()));
  await sleep(10);
  reset(pair.peer);
  using adopted = nio.AsynchronousSocketChannel.adopt(pair.socket.detach());
  assertEquals([await pending, await outcomeOf(adopted.read(byte()))], ["AsynchronousCloseException", "ECONNRESET"]);
});

test("a refused connect fails with its own error, and closes the channel", async () => {
  using unlistened = nio.SocketChannel.open().bind(LOOPBACK);
  const socket = nio.AsynchronousSocketChannel.open();
  assertEquals([await outcomeOf(socket.connect(unlistened.getLocalAddress())), socket.isOpen()], [
    "ECONNREFUSED",
    false,
  ]);
});

test("a buffer that is lost among many that are ready together fails only its own read", async () => {
  const pairs = Array.from({ length: 6 }, () => withPeer());
  const targets = pairs.map(byte);
  const reads = pairs.map(({ socket }, index) => outcomeOf(socket.read(targets[index])));
  targets[2].buffer.transfer();
  for (const { peer } of pairs) peer.write(Uint8Array.of(7));
  assertEquals(await Promise.all(reads), [1, 1, "IllegalArgumentException", 1, 1, 1]);
  assertEquals([targets[5][0], await pairs[2].socket.read(byte())], [7, 1]);
  pairs.forEach((pair) => pair[Symbol.dispose]());
});

test("reads that share a buffer fill it one after the other", async () => {
  const pairs = Array.from({ length: 4 }, () => withPeer());
  const shared = nio.ByteBuffer.allocate(16);
  const reads = pairs.map(({ socket }) => socket.read(shared));
  pairs.forEach(({ peer }, index) => peer.write(new Uint8Array(4).fill(index + 1)));
  assertEquals([await Promise.all(reads), shared.array().toSorted().join("")], [[4, 4, 4, 4], "1111222233334444"]);
  pairs.forEach((pair) => pair[Symbol.dispose]());
});
