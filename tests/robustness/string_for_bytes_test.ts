import { test } from "node:test";
import { assertFalse, assertRejects, assertThrows } from "#assert";
import * as nio from "../../mod.ts";

const { ByteBuffer, Channels, IllegalArgumentException, StandardOpenOption: { READ, WRITE } } = nio;
const REMEDY = "new TextEncoder().encode(text)";

test("a string given for bytes is refused with the way to encode it", async () => {
  using file = nio.FileChannel.open("/dev/null", WRITE);
  using asynchronous = nio.AsynchronousFileChannel.open("/dev/null", WRITE);
  using udp = nio.DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
  const buffer = ByteBuffer.allocate(8);
  for (
    const call of [
      () => file.write("hi"),
      () => file.write(["hi"]),
      () => file.ioctl(1, "hi"),
      () => asynchronous.write("hi", 0),
      () => udp.send("hi", udp.getLocalAddress()),
      () => ByteBuffer.wrap("hi"),
      () => buffer.put("hi"),
      () => buffer.indexOf("hi"),
      () => buffer.mismatch("hi"),
      () => Channels.newOutputStream(file).write("hi"),
      () => nio.StandardCharsets.UTF_8.newDecoder().decode("hi", nio.CharBuffer.allocate(2), true),
    ]
  ) assertThrows(call, IllegalArgumentException, REMEDY);
  await assertRejects(() => Channels.newWritableStream(file).getWriter().write("hi"), IllegalArgumentException, REMEDY);
});

test("encoding is not advised where it would not help", () => {
  using file = nio.FileChannel.open("/dev/null", READ);
  assertFalse(assertThrows(() => file.read("hi"), IllegalArgumentException, "to read into").message.includes(REMEDY));
  assertThrows(() => nio.InetAddress.getByAddress("127.0.0.1"), IllegalArgumentException, "getByName");
});
