import { test } from "node:test";
import { assertEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { connection } from "../select/fixtures.ts";

test("peek fills the buffer as read does, and leaves the bytes to be read", () => {
  using pair = connection();
  pair.far.write(Uint8Array.of(1, 2, 3));
  const buffer = nio.ByteBuffer.allocate(8).position(1).limit(3);
  assertEquals([pair.near.peek(buffer), buffer.position()], [2, 3]);
  assertEquals(pair.near.read(buffer.limit(8)), 3);
  assertEquals([...buffer.array()], [0, 1, 2, 1, 2, 3, 0, 0]);
});

test("peek gives 0 when it would block, and -1 at the end", () => {
  using pair = connection();
  const byte = new Uint8Array(1);
  assertEquals(pair.near.configureBlocking(false).peek(byte), 0);
  pair.far.close();
  assertEquals(pair.near.configureBlocking(true).peek(byte), -1);
});

test("a reset that peek has seen is still a reset to read", () => {
  using pair = connection();
  pair.far.setOption(nio.StandardSocketOptions.SO_LINGER, 0).close();
  assertThrows(() => pair.near.peek(new Uint8Array(1)), nio.SocketException, "ECONNRESET");
  assertThrows(() => pair.near.read(new Uint8Array(1)), nio.SocketException, "ECONNRESET");
});

test("peek checks its buffer and the channel's state", () => {
  using channel = nio.SocketChannel.open();
  assertThrows(() => channel.peek(nio.ByteBuffer.allocate(1).asReadOnlyBuffer()), nio.IllegalArgumentException);
  assertThrows(() => channel.peek(new Uint8Array(1)), nio.NotYetConnectedException);
  channel.close();
  assertThrows(() => channel.peek(new Uint8Array(1)), nio.ClosedChannelException);
});
