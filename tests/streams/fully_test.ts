import { readFileSync } from "node:fs";
import { test } from "node:test";
import { assert, assertEquals, assertInstanceOf, assertRejects, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { temporaryDirectory } from "../support.ts";
import { chunked } from "./fixtures.ts";

const { ByteBuffer, Channels, EOFException, IllegalArgumentException } = nio;
const { CREATE, READ, WRITE } = nio.StandardOpenOption;

test("a channel that blocks fills an array across short reads, and keeps what came before an early end", () => {
  const channel = chunked([[1], [], [2, 3, 4], [5]]);
  const [array, buffer] = [new Uint8Array(3), ByteBuffer.allocate(4)];
  assertEquals([Channels.readFully(channel, array), ...array], [undefined, 1, 2, 3]);
  assertThrows(() => Channels.readFully(channel, buffer), EOFException, "after 2 of 4 bytes");
  assertEquals([buffer.position(), buffer.getShort(0)], [2, 0x405]);
});

test("short writes are repeated", () => {
  const written = [];
  Channels.writeFully({ write: (source) => written.push(source.get()) && 1 }, Uint8Array.of(1, 2, 3));
  assertEquals(written, [1, 2, 3]);
});

test("a user's asynchronous channel gives a promise", async () => {
  const channel = chunked([[1], [2], [3]], { asynchronous: true });
  const array = new Uint8Array(2);
  await Channels.readFully(channel, array);
  assertEquals([...array], [1, 2]);
  await assertRejects(() => Channels.readFully(channel, array), EOFException);
});

const pairs = {
  "non-blocking sockets": () => nio.SocketChannel.openPair().map((end) => end.configureBlocking(false)),
  "asynchronous sockets": () =>
    nio.SocketChannel.openPair().map((end) => nio.AsynchronousSocketChannel.adopt(end.detach())),
  "Web Streams"() {
    const { readable, writable } = new TransformStream();
    return [Channels.newChannel(writable), Channels.newChannel(readable)];
  },
};

for (const [name, open] of Object.entries(pairs)) {
  test(`${name} carry more than the buffers hold, on one thread`, async () => {
    const [first, second] = open();
    using near = first, far = second;
    const data = new Uint8Array(1 << 21).map((_, index) => index % 251);
    const copy = ByteBuffer.allocateDirect(data.length);
    await Promise.all([Channels.writeFully(near, data), Channels.readFully(far, copy)]);
    assert(copy.flip().equals(ByteBuffer.wrap(data)));
    assertInstanceOf(Channels.readFully(far, new Uint8Array(0)), Promise);
    const abort = new AbortController();
    setTimeout(() => abort.abort(), 5);
    await assertRejects(() => Channels.readFully(far, copy.clear(), { signal: abort.signal }), DOMException);
    near.close();
    await assertRejects(() => Channels.readFully(far, copy), EOFException);
  });
}

test("a file is read and written from a position, which an asynchronous one needs", async () => {
  using directory = temporaryDirectory();
  using asynchronous = nio.AsynchronousFileChannel.open(directory.file("f"), CREATE, READ, WRITE);
  using file = nio.FileChannel.open(directory.file("f"), READ, WRITE);
  await Channels.writeFully(asynchronous, Uint8Array.of(1, 2), 1);
  Channels.writeFully(file, Uint8Array.of(3), 3);
  assertEquals([file.position(), ...readFileSync(directory.file("f"))], [0, 0, 1, 2, 3]);
  const array = new Uint8Array(3);
  await assertRejects(() => Channels.readFully(asynchronous, array, 2), EOFException);
  assertEquals([...array], [2, 3, 0]);
  assertThrows(() => Channels.readFully(asynchronous, array), IllegalArgumentException, "position");
  assertThrows(() => Channels.readFully(chunked([]), array, 0), IllegalArgumentException, "position");
});

test("a channel that miscounts is refused, and not called for ever", () => {
  for (const count of [1, undefined, NaN]) {
    assertThrows(() => Channels.readFully({ read: () => count }, new Uint8Array(2)), nio.IOException, "moved 0 bytes");
  }
  assertThrows(() => Channels.writeFully({ write: () => -1 }, new Uint8Array(2)), nio.IOException, "returned -1");
});
