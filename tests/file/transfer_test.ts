import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { assertEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { temporaryDirectory } from "../support.ts";

const { Channels, FileChannel, StandardOpenOption: { READ, WRITE } } = nio;
const bytes = (text) => new TextEncoder().encode(text);
const channelWith = (methods) => ({ isOpen: () => true, close() {}, ...methods });

function fileWith(text) {
  const directory = temporaryDirectory(), path = directory.file("f");
  writeFileSync(path, text);
  const file = FileChannel.open(path, READ, WRITE);
  return { file, path, [Symbol.dispose]: () => (file.close(), directory[Symbol.dispose]()) };
}

test("a stream's transfer into a file moves the position past what came before a failure", () => {
  using scratch = fileWith("");
  let reads = 0;
  const source = channelWith({
    read(target) {
      if (reads++ > 0) throw new nio.IOException("broken");
      return target.put(bytes("hello")).position();
    },
  });
  const output = Channels.newOutputStream(scratch.file);
  assertThrows(() => Channels.newInputStream(source).transferTo(output), nio.IOException, "broken");
  output.write(bytes("!"));
  assertEquals(readFileSync(scratch.path, "utf8"), "hello!");
});

test("a stream's transfer out of a file moves the position past what went before a failure", () => {
  using scratch = fileWith("hello");
  const target = channelWith({
    write(source) {
      source.position(2);
      throw new nio.IOException("broken");
    },
  });
  const input = Channels.newInputStream(scratch.file);
  assertThrows(() => input.transferTo(Channels.newOutputStream(target)), nio.IOException, "broken");
  assertEquals(input.readAllBytes(), bytes("llo"));
});

test("a transfer refuses an asynchronous channel, and takes nothing from it", async () => {
  using scratch = fileWith("hello");
  using source = Channels.newChannel(new Blob(["abc"]).stream());
  using target = Channels.newChannel(new WritableStream());
  using socket = nio.AsynchronousSocketChannel.open();
  using file = nio.AsynchronousFileChannel.open(scratch.path, READ, WRITE);
  const own = channelWith({ read: () => Promise.resolve(1), write: () => Promise.resolve(1) });
  for (const [from, to] of [[source, target], [socket, socket], [file, file], [own, own]]) {
    assertThrows(() => scratch.file.transferFrom(from, 0, 3), nio.IllegalArgumentException, "asynchronous");
    assertThrows(() => scratch.file.transferTo(0, 3, to), nio.IllegalArgumentException, "asynchronous");
  }
  assertEquals(await source.read(new Uint8Array(8)), 3);
  assertThrows(() => Channels.newInputStream(own).read(), nio.IllegalArgumentException, "asynchronous");
  assertThrows(() => Channels.newOutputStream(own).write(1), nio.IllegalArgumentException, "asynchronous");
});

test("a transfer to a socket that is not connected is an IOException, if there is anything to send", () => {
  using scratch = fileWith("hello");
  for (const type of [nio.SocketChannel, nio.DatagramChannel]) {
    using socket = type.open();
    assertEquals(assertThrows(() => scratch.file.transferTo(0, 5, socket), nio.IOException).code, "ENOTCONN");
    assertEquals(scratch.file.transferTo(5, 5, socket), 0);
    const input = Channels.newInputStream(scratch.file.position(0));
    assertThrows(() => input.transferTo(Channels.newOutputStream(socket)), nio.NotYetConnectedException);
  }
});
