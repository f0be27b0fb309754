import { Buffer } from "node:buffer";
import { writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { assert, assertEquals, assertRejects, assertStringIncludes, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { outcomeOf, withPeer } from "../loop/fixtures.ts";
import { isolated, needs, output, temporaryDirectory } from "../support.ts";
import { chunked } from "./fixtures.ts";

const { Channels, FileChannel, IOException, MalformedInputException, StandardOpenOption } = nio;
const { UTF_8, UTF_16BE, UTF_16LE } = nio.StandardCharsets;
const linesOf = (chunks, options?) => Array.fromAsync(Channels.lines(chunked(chunks), options));

test("the lines are the same with any mark and any line ends, wherever the reads are cut", async () => {
  const line = fc.string({ unit: fc.constantFrom("a", "é", "€", "😀", "\ufffd", "\u2028"), maxLength: 6 });
  const form = fc.constantFrom([UTF_8, ""], [UTF_8, "\ufeff"], [UTF_16LE, "\ufeff"], [UTF_16BE, "\ufeff"]);
  const end = fc.constantFrom("\n", "\r", "\r\n");
  const step = fc.integer({ min: 1, max: 9 });
  const property = fc.asyncProperty(
    fc.array(line),
    form,
    end,
    fc.boolean(),
    step,
    async (lines, form, end, ended, step) => {
      const text = lines.join(end) + (lines.at(-1) === "" || (ended && lines.length > 0) ? end : "");
      const bytes = form[0].encode(form[1] + text).array();
      const chunks = Array.from(
        { length: Math.ceil(bytes.length / step) },
        (_, i) => bytes.slice(i * step, i * step + step),
      );
      assertEquals(await linesOf(chunks), lines);
    },
  );
  await fc.assert(property, { seed: 15, numRuns: 300 });
});

test("other bytes get their offset and advice, after the lines before them", async () => {
  const lines = Channels.lines(chunked([[0xef, 0xbb, 0xbf], "one\ncaf", [0xe9, 0x0a]]));
  assertEquals((await lines.next()).value, "one");
  const error = await assertRejects(() => lines.next(), MalformedInputException, "UTF-8 at byte 10");
  assertStringIncludes(error.message, "name its charset");
  assertEquals(await lines.next(), { value: undefined, done: true });
  await assertRejects(() => linesOf([[0x61, 0xe2, 0x82]]), MalformedInputException, "at byte 1");
  await assertRejects(() => linesOf([[0xff, 0xfe, 0x61]]), MalformedInputException, "UTF-16LE at byte 2");
});

test("UTF-32, and UTF-16 with no mark, are not misread", async () => {
  for (const hex of ["fffe000061000000", "0000feff00000061", "61000000", "610062000a00", "00610062000a"]) {
    const bytes = [...Buffer.from(hex, "hex")];
    for (const chunks of [[bytes], bytes.map((byte) => [byte])]) {
      await assertRejects(() => linesOf(chunks), MalformedInputException, "name its charset");
    }
  }
  assertEquals(await linesOf(["a\0b\0"], { charset: UTF_8 }), ["a\0b\0"]);
  assertEquals(await linesOf(["a\0b\0"], { charset: "UTF-16LE" }), ["ab"]);
});

test("a charset can be named, and a decoder can replace bad bytes", async () => {
  assertEquals(await linesOf([[0x80, 0x0a, 0xe9]], { charset: "windows-1252" }), ["€", "é"]);
  assertEquals(await linesOf(["\ufeffa"], { charset: "UTF-8" }), ["a"]);
  const charset = UTF_8.newDecoder().onMalformedInput(nio.CodingErrorAction.REPLACE);
  assertEquals(await linesOf([[0x61, 0xff]], { charset }), ["a\ufffd"]);
});

test("a line past maxLength is refused without waiting for its end", async () => {
  assertEquals(await linesOf(["abc\r", "\nabc"], { maxLength: 3 }), ["abc", "abc"]);
  await assertRejects(() => linesOf(["abc\nabcd\n"], { maxLength: 3 }), IOException, "line 2 is longer than maxLength");
  using pipe = nio.Pipe.open();
  pipe.sink().write(UTF_8.encode("abcd"));
  await assertRejects(() => Channels.lines(pipe.source(), { maxLength: 3 }).next(), IOException, "maxLength");
  using endless = FileChannel.open("/dev/zero");
  await assertRejects(() => Channels.lines(endless, { charset: UTF_8 }).next(), IOException, String(2 ** 24));
});

test("bad arguments are refused at the call", () => {
  assertThrows(() => Channels.lines({}), nio.IllegalArgumentException, "channel");
  assertThrows(() => Channels.lines(chunked([]), { encoding: "UTF-8" }), nio.IllegalArgumentException, '"charset"');
  assertThrows(() => Channels.lines(chunked([]), { maxLength: NaN }), nio.IllegalArgumentException, "maxLength");
  assertThrows(() => Channels.lines(chunked([]), { charset: "nonesuch" }), nio.UnsupportedCharsetException);
});

test("files, Web Streams and a user's channels give their lines, and stay open", async () => {
  using directory = temporaryDirectory();
  const expected = Array.from({ length: 20_000 }, (_, index) => `line ${index} €`);
  const text = expected.join("\n");
  writeFileSync(directory.file("f"), text);
  using file = FileChannel.open(directory.file("f"));
  using asynchronousFile = nio.AsynchronousFileChannel.open(directory.file("f"));
  using web = Channels.newChannel(new Blob([text]).stream());
  for (const channel of [file, asynchronousFile, web, chunked(["", text]), chunked([text], { asynchronous: true })]) {
    assertEquals((await Array.fromAsync(Channels.lines(channel))).join("|"), expected.join("|"));
    assert(channel.isOpen?.() ?? true);
  }
});

const waiters = {
  "a blocking socket": (socket) => socket,
  "a non-blocking socket": (socket) => socket.configureBlocking(false),
  "an asynchronous socket": (socket) => nio.AsynchronousSocketChannel.adopt(socket.detach()),
};

for (const [name, prepare] of Object.entries(waiters)) {
  test(`${name} gives each line as it comes, while timers run`, async () => {
    const [socket, far] = nio.SocketChannel.openPair();
    using near = prepare(socket), _ = far;
    const lines = Channels.lines(near);
    for (const [text, line] of [["\n", ""], ["a\r", "a"], ["\nb\n", "b"]]) {
      setTimeout(() => far.write(UTF_8.encode(text)), 5);
      assertEquals((await lines.next()).value, line);
    }
    setTimeout(() => near.close(), 5);
    await assertRejects(() => lines.next(), nio.ClosedChannelException);
  });
}

test("a file channel on a FIFO waits while timers run, until it is closed", needs("mkfifo"), async () => {
  using directory = temporaryDirectory();
  output(["mkfifo", directory.file("fifo")]);
  using writer = FileChannel.open(directory.file("fifo"), StandardOpenOption.READ, StandardOpenOption.WRITE);
  using reader = FileChannel.open(directory.file("fifo"));
  const lines = Channels.lines(reader);
  setTimeout(() => writer.write(UTF_8.encode("late\n")), 10);
  assertEquals((await lines.next()).value, "late");
  setTimeout(() => reader.close(), 10);
  await assertRejects(() => lines.next(), nio.ClosedChannelException);
});

test("a source that is always ready does not starve timers", async () => {
  for (const text of ["line\n", "no end"]) {
    const signal = new AbortController();
    setTimeout(() => signal.abort(), 5);
    const endless = { read: (target) => target.putString(text).position() };
    await assertRejects(async () => {
      for await (const line of Channels.lines(endless, { signal: signal.signal })) assertEquals(line, "line");
    }, DOMException);
  }
});

test("an abort ends a wait, and leaves the channel usable", async () => {
  using pipe = nio.Pipe.open();
  const abort = new AbortController();
  const waiting = Channels.lines(pipe.source(), { signal: abort.signal }).next();
  await sleep(5);
  abort.abort();
  await assertRejects(() => waiting, DOMException);
  pipe.sink().write(UTF_8.encode("a\n"));
  assertEquals((await Channels.lines(pipe.source()).next()).value, "a");
});

test("calls of next that overlap get the lines in order", async () => {
  const lines = Channels.lines(chunked(["a\nb", "\nc"], { asynchronous: true }));
  const results = await Promise.all([lines.next(), lines.next(), lines.next(), lines.next()]);
  assertEquals(results.map((result) => result.value), ["a", "b", "c", undefined]);
});

test("a reader gives the rest as lines or as one string", () => {
  const reader = (...chunks) => Channels.newReader(chunked(chunks), UTF_8);
  assertEquals(reader("a\r", "\n\nb", "c\rd").readAllLines(), ["a", "", "bc", "d"]);
  const rest = reader("a\r", "\nb\r\n", "c");
  assertEquals([rest.readLine(), rest.readAllAsString(), rest.readAllAsString(), rest.readAllLines()], [
    "a",
    "b\r\nc",
    "",
    [],
  ]);
  const faulty = reader("a\n", "b\nc", [0xff]);
  assertThrows(() => faulty.readAllLines(), MalformedInputException);
  assertEquals([faulty.readLine(), faulty.readLine()], ["a", "b"]);
  assertThrows(() => faulty.readLine(), MalformedInputException);
  assertEquals(faulty.read(), 0x63);
});

test("leaving an iteration that waits takes no line from the next, and a timeout loses none", async () => {
  for (const kind of ["socket", "peer"]) {
    using pair = withPeer();
    const [channel, other] = kind === "socket" ? [pair.socket, pair.peer] : [pair.peer, pair.socket];
    const left = Channels.lines(channel), abandoned = left.next();
    await sleep(5);
    await left.return();
    const lines = Channels.lines(channel, { timeout: 20 });
    await other.write(UTF_8.encode("ye"));
    assertEquals(await outcomeOf(lines.next()), "ETIMEDOUT");
    await other.write(UTF_8.encode("s\n"));
    assertEquals([(await abandoned).done, (await lines.next()).value], [true, "yes"]);
  }
});

test("a line that is kept does not keep its chunk", () => {
  const grown = isolated(async (nio) => {
    const heap = () => {
      globalThis.gc();
      return globalThis.Bun ? process.getBuiltinModule("bun:jsc").heapSize() : process.memoryUsage().heapUsed;
    };
    const chunk = new TextEncoder().encode("a line that is long enough to be a slice\n".repeat(1500));
    const channel = () => {
      let left = 200;
      return { isOpen: () => true, read: (target) => left-- > 0 ? target.put(chunk).position() : -1 };
    };
    const kept = [], before = heap();
    let count = 0;
    for await (const line of nio.Channels.lines(channel())) if (count++ % 1500 === 700) kept.push(line);
    for (const line of nio.Channels.newReader(channel(), "UTF-8", 65536)) if (count++ % 1500 === 700) kept.push(line);
    return (heap() - before) / kept.length;
  });
  // A chunk has 60,000 bytes.
  assert(grown < 10_000, `${grown} bytes for each line`);
});
