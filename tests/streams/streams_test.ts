import { createHash } from "node:crypto";
import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { assertEquals, assertRejects, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { connection } from "../select/fixtures.ts";
import { isLinux, temporaryDirectory } from "../support.ts";

const { Channels, Charset, FileChannel, StandardCharsets: { UTF_8, UTF_16, UTF_16LE } } = nio;

/** A user's stream that gives one byte at a time, so that every character is split. */
class Trickle extends nio.InputStream {
  constructor(bytes) {
    super();
    this.bytes = [...bytes];
  }
  read(target, offset = 0) {
    if (target === undefined || this.bytes.length === 0) return this.bytes.shift() ?? -1;
    target[offset] = this.bytes.shift();
    return 1;
  }
}
const linesOf = (bytes, charset) => [...Channels.newReader(Channels.newChannel(new Trickle(bytes)), charset)];

test("lines end in LF, CR or CRLF, wherever the reads are cut", () => {
  assertEquals(linesOf(UTF_8.encode("a\r\n\nb€\rc").array(), UTF_8), ["a", "", "b€", "c"]);
});

test("any text survives encoding, and decoding a byte at a time", () => {
  const text = fc.string({ unit: "binary", minLength: 1 }).filter((text) => !/[\r\n]/.test(text));
  const property = fc.property(text, fc.constantFrom(UTF_8, UTF_16, UTF_16LE), (text, charset) => {
    assertEquals(linesOf(charset.encode(text).array(), charset), [text]);
  });
  fc.assert(property, { seed: 4 });
});

test("the runtime's charsets decode, and its readings of the standard names do not leak in", () => {
  assertEquals(linesOf([0x80, 0x93], "windows-1252"), ["€“"]);
  assertEquals(linesOf([0x93, 0xfa, 0x96, 0x7b], "Shift_JIS"), ["日本"]);
  assertEquals(linesOf([0x80], "latin1"), ["\x80"]);
  assertEquals(linesOf([0xef, 0xbb, 0xbf, 0x61], "UTF-8"), ["\ufeffa"]);
  assertThrows(() => linesOf([0x61, 0x80], "ascii"), nio.MalformedInputException, "at byte 1");
  assertThrows(() => linesOf([0x61, 0x93], "Shift_JIS"), nio.MalformedInputException);
  assertEquals(Charset.forName("sjis").decode(Uint8Array.of(0x61, 0xff, 0x62, 0x93)), "a\ufffdb\ufffd");
  assertThrows(() => Charset.forName("Shift_JIS").newEncoder(), nio.UnsupportedOperationException);
});

test("streams that implement only the single-byte method get the rest", () => {
  const written = [];
  let next = 0;
  const input = new class extends nio.InputStream {
    read() {
      return next < 5 ? next++ : -1;
    }
  }();
  const output = new class extends nio.OutputStream {
    write(data, offset, length) {
      typeof data === "number" ? written.push(data) : super.write(data, offset, length);
    }
  }();
  assertEquals([input.readNBytes(2), input.transferTo(output), written], [Uint8Array.of(0, 1), 3, [2, 3, 4]]);
});

test("readAllBytes makes few reads, and refuses what no array can hold", () => {
  let left = 1 << 27, reads = 0;
  const zeros = new class extends nio.InputStream {
    read(_bytes, _offset, length) {
      reads++;
      const count = Math.min(left, length);
      left -= count;
      return count || -1;
    }
  }();
  assertEquals([zeros.readAllBytes().length, reads < 100], [1 << 27, true]);
  using directory = temporaryDirectory();
  writeFileSync(directory.file("f"), "");
  truncateSync(directory.file("f"), 2 ** 33);
  using input = Channels.newInputStream(FileChannel.open(directory.file("f")));
  assertThrows(() => input.readAllBytes(), nio.OutOfMemoryError, "8589934592 bytes");
});

test("a file that claims to be empty is read to its real end", { skip: !isLinux }, () => {
  using input = Channels.newInputStream(FileChannel.open("/proc/version"));
  assertEquals(UTF_8.decode(input.readAllBytes()), readFileSync("/proc/version", "utf8"));
});

test("a file that claims to be empty is skipped forwards", { skip: !isLinux }, () => {
  using input = Channels.newInputStream(FileChannel.open("/proc/version"));
  input.read();
  assertEquals(input.skip(3), 0);
  input.skipNBytes(5);
  assertEquals(UTF_8.decode(input.readAllBytes()), readFileSync("/proc/version", "utf8").slice(6));
});

test("a file's reader is ready until its text is used up", () => {
  using directory = temporaryDirectory();
  writeFileSync(directory.file("f"), "one\r\n");
  using reader = Channels.newReader(FileChannel.open(directory.file("f")), UTF_8);
  assertEquals([reader.ready(), reader.readLine(), reader.ready()], [true, "one", false]);
});

test("Web Streams over sockets carry more than the buffers hold, and half-close", async () => {
  using pair = connection();
  const data = new Uint8Array(1 << 24).map((_, index) => index % 251);
  const digest = (bytes) => createHash("md5").update(new Uint8Array(bytes)).digest("hex");
  const [, , echoed] = await Promise.all([
    new Blob([data]).stream().pipeTo(Channels.newWritableStream(pair.near)),
    Channels.newReadableStream(pair.far).pipeTo(Channels.newWritableStream(pair.far)),
    new Response(Channels.newReadableStream(pair.near)).arrayBuffer(),
  ]);
  assertEquals([digest(echoed), pair.near.isOpen(), pair.far.isOpen()], [digest(data), false, false]);
});

test("cancelling a Web Stream that waits closes its pipe", async () => {
  using pipe = nio.Pipe.open();
  const reader = Channels.newReadableStream(pipe.source()).getReader();
  const reading = reader.read();
  await new Promise((resolve) => setTimeout(resolve, 20));
  await reader.cancel();
  assertEquals([(await reading).done, pipe.source().isOpen()], [true, false]);
});

test("a Web Stream that is cancelled as its read starts leaves no selector", async () => {
  using pair = connection();
  const reader = Channels.newReadableStream(pair.near).getReader();
  await sleep(1);
  await Promise.all([reader.read(), reader.cancel()]);
  await sleep(20);
  assertEquals([pair.near.isOpen(), pair.near.isRegistered()], [true, false]);
});

for (const state of ["idle", "waiting"]) {
  test(`closing a channel fails a Web Stream that is ${state}`, async () => {
    using pipe = nio.Pipe.open();
    const reader = Channels.newReadableStream(pipe.source()).getReader();
    const reading = reader.read().then(() => "read", (error) => error.name);
    await sleep(5);
    if (state === "idle") {
      pipe.sink().write(Uint8Array.of(1));
      await reading;
    }
    pipe.source().close();
    assertEquals(await reading, state === "idle" ? "read" : "AsynchronousCloseException");
    await assertRejects(() => reader.read(), nio.ClosedChannelException);
  });
}

test("a channel over Web Streams loses no bytes to an aborted read", async () => {
  const channel = Channels.newChannel(new TransformStream()), target = new Uint8Array(2), abort = new AbortController();
  const aborted = channel.read(target, { signal: abort.signal });
  abort.abort();
  await assertRejects(() => aborted, DOMException);
  assertEquals(await channel.write(Uint8Array.of(1, 2, 3)), 3);
  assertEquals([await channel.read(target), await channel.read(target), target], [2, 1, Uint8Array.of(3, 2)]);
  const pending = channel.read(target);
  channel.close();
  await assertRejects(() => pending, nio.AsynchronousCloseException);
});

test("a name is looked up off the thread", async () => {
  assertEquals(String(await nio.InetAddress.getByNameAsync("localhost")), "localhost/127.0.0.1");
});
