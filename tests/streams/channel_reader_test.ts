import { writeFileSync } from "node:fs";
import { test } from "node:test";
import fc from "fast-check";
import { assert, assertEquals, assertRejects, assertThrows } from "#assert";
import { DelimiterSearch } from "../../channels/streams/delimiter_search.ts";
import * as nio from "../../mod.ts";
import { outcomeOf, sleep, withPeer } from "../loop/fixtures.ts";
import { temporaryDirectory } from "../support.ts";

const { ChannelReader } = nio;
const bytesOf = (text) => new TextEncoder().encode(text);
const textOf = (bytes) => new TextDecoder().decode(bytes);

/** A channel that gives `bytes` in pieces of the sizes given, over and over. */
function inPieces(bytes, sizes) {
  let at = 0, reads = 0;
  return {
    isOpen: () => true,
    read(target) {
      if (at === bytes.length) return -1;
      const piece = bytes.subarray(at, at + Math.min(sizes[reads++ % sizes.length], target.remaining()));
      at += piece.length;
      return target.put(piece) && piece.length;
    },
  };
}

/** What each call must give, worked out on the whole input. */
function model(input, calls, limit) {
  let rest = Buffer.from(input);
  const take = (count, skipped = 0) => [[...rest.subarray(0, count)], rest = rest.subarray(count + skipped)][0];
  return calls.map(([name, argument]) => {
    if (name === "readExactly" || name === "peek") {
      if (argument > limit) return "IOException";
      if (name === "peek") return [...rest.subarray(0, argument)];
      return argument > rest.length ? "EOFException" : take(argument);
    }
    const delimiter = name === "readLine" ? Uint8Array.of(10) : argument;
    const index = rest.subarray(0, limit).indexOf(delimiter);
    if (index < 0 && rest.length >= limit) return "IOException";
    if (rest.length === 0) return null;
    if (name === "readUntil") return index < 0 ? "EOFException" : take(index, delimiter.length);
    return index < 0
      ? String.fromCharCode(...take(rest.length))
      : String.fromCharCode(...take(index, 1)).replace(/\r$/, "");
  });
}

const someBytes = (limits) => fc.array(fc.constantFrom(10, 13, 97, 97, 98), limits).map((all) => Uint8Array.from(all));
const someCall = fc.oneof(
  fc.constant(["readLine"]),
  fc.tuple(fc.constant("readUntil"), someBytes({ minLength: 1, maxLength: 5 })),
  fc.tuple(fc.constantFrom("readExactly", "peek"), fc.nat(12)),
);

test("the results do not depend on how the input is split, and the reader holds no more than its limit", async () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
  const cases = [someBytes({ maxLength: 120, size: "max" }), fc.array(someCall, { size: "medium" }), sizes];
  await fc.assert(
    fc.asyncProperty(
      ...cases,
      fc.integer({ min: 1, max: 60 }),
      fc.boolean(),
      async (input, calls, sizes, limit, awaited) => {
        const reader = ChannelReader.of(inPieces(input, sizes), { maxLength: limit }), results = [];
        for (const [name, argument] of calls) {
          const result = await outcomeOf((async () => await reader[awaited ? `${name}Async` : name](argument))());
          results.push(result instanceof Uint8Array ? [...result] : result);
          assert(reader.buffered() <= limit);
        }
        assertEquals(results, model(input, calls, limit));
      },
    ),
    { seed: 22, numRuns: 600 },
  );
});

test("a search looks at each byte a bounded number of times, whatever the delimiter and the pieces are", () => {
  const nearMisses = fc.tuple(fc.integer({ min: 1, max: 300 }), fc.integer({ min: 1, max: 50 }));
  fc.assert(
    fc.property(nearMisses, ([run, piece]) => {
      const input = [...Array(3000).fill(97), 98];
      let looks = 0, found = -1;
      // Room after the end keeps the search from the runtime's own, whose looks cannot be counted.
      const counted = new Proxy([...input, ...Array(100).fill(0)], { get: (all, key) => (looks++, all[key]) });
      const search = new DelimiterSearch(Uint8Array.from([...Array(run).fill(97), 98]));
      for (let end = piece; found < 0; end += piece) found = search.find(counted, 0, Math.min(end, input.length));
      assertEquals(found, 3000 - run);
      assert(looks < 3 * input.length, `${looks} looks`);
    }),
    { seed: 22, numRuns: 50 },
  );
});

test("a long field that trickles in is copied a bounded number of times", () => {
  const { set } = Uint8Array.prototype, input = new Uint8Array(1 << 20).fill(97);
  let copied = 0;
  Uint8Array.prototype.set = function (source, offset) {
    copied += source.length;
    set.call(this, source, offset);
  };
  try {
    assertEquals(ChannelReader.of(inPieces(input, [100])).readLine().length, input.length);
  } finally {
    delete Uint8Array.prototype.set;
  }
  assert(copied > input.length && copied < 6 * input.length, `${copied} bytes`);
});

for (const kind of ["socket", "peer"]) {
  test(`a call that times out or is aborted consumes nothing (${kind})`, async () => {
    using pair = withPeer();
    const reader = ChannelReader.of(pair[kind]), other = pair[kind === "socket" ? "peer" : "socket"];
    await other.write(bytesOf("he"));
    assertEquals(await outcomeOf(reader.readLineAsync({ timeout: 10 })), "ETIMEDOUT");
    assertEquals(await outcomeOf(reader.readExactlyAsync(9, { signal: AbortSignal.timeout(10) })), "TimeoutError");
    pair[kind].setTimeout(10);
    assertEquals(await outcomeOf(reader.readUntilAsync("!")), "ETIMEDOUT");
    if (kind === "peer") pair.peer.configureBlocking(true);
    assertThrows(() => reader.readLine(), nio.SocketTimeoutException);
    const line = reader.readLineAsync({ timeout: 5000 });
    assertThrows(() => reader.peek(1), nio.ReadPendingException);
    await sleep(40);
    await other.write(bytesOf("llo\r\nrest"));
    assertEquals([await line, reader.buffered(), textOf(reader.peek(4))], ["hello", 4, "rest"]);
    const target = nio.ByteBuffer.allocate(3);
    assertEquals([reader.read(target), await reader.readAsync(new Uint8Array(9)), reader.buffered()], [3, 1, 0]);
    other.close();
    assertEquals([await reader.readLineAsync(), reader.readUntil(";"), reader.read(target.clear())], [null, null, -1]);
  });
}

test("a timeout limits the whole call, although bytes keep coming", async () => {
  using pair = withPeer();
  const trickle = setInterval(() => pair.peer.write(bytesOf("a")), 2);
  const outcome = await outcomeOf(ChannelReader.of(pair.socket).readLineAsync({ timeout: 60 }));
  clearInterval(trickle);
  assertEquals(outcome, "ETIMEDOUT");
});

test("the read of a channel that ignores signals goes to the next call", async () => {
  let deliver;
  const reader = ChannelReader.of({
    isOpen: () => true,
    read: (target) => new Promise((resolve) => deliver = () => resolve(target.put(bytesOf("late\n")).position())),
  });
  assertEquals(await outcomeOf(reader.readLineAsync({ timeout: 5 })), "ETIMEDOUT");
  const line = reader.readLineAsync();
  deliver();
  assertEquals(await line, "late");
});

test("files of both kinds and Web Streams are read, in the charset given", async () => {
  using directory = temporaryDirectory();
  const content = Uint8Array.of(0xe9, 0x0a, 0x61, 0xa7, 0x62);
  writeFileSync(directory.file("f"), content);
  const streams = nio.Channels.newChannel(new Response(content).body);
  for (
    using channel of [
      nio.FileChannel.open(directory.file("f")),
      nio.AsynchronousFileChannel.open(directory.file("f")),
      streams,
    ]
  ) {
    const reader = ChannelReader.of(channel, { charset: "ISO-8859-1", maxLength: 2 });
    const results = [
      await reader.readLineAsync(),
      textOf(await reader.readUntilAsync("§")),
      await reader.readLineAsync(),
    ];
    assertEquals(results, ["é", "a", "b"]);
  }
});

test("a line that is not in the charset stays, for readUntil to take", () => {
  const reader = ChannelReader.of(inPieces(Uint8Array.of(0xff, 0x0a, 0x61), [1]));
  assertThrows(() => reader.readLine(), nio.MalformedInputException);
  assertEquals([[...reader.readUntil("\n")], reader.readLine()], [[0xff], "a"]);
});

test("mistakes are thrown at the call, and name their cause", async () => {
  using pair = withPeer();
  const reader = ChannelReader.of(pair.peer), { IllegalArgumentException } = nio;
  assertThrows(() => ChannelReader.of({}), IllegalArgumentException, "a channel that can read");
  assertThrows(() => ChannelReader.of(pair.peer, { maxLenght: 5 }), IllegalArgumentException, "maxLength");
  assertThrows(() => ChannelReader.of(pair.peer, { charset: "UTF-16" }), IllegalArgumentException, "Channels.lines");
  assertThrows(() => reader.readUntilAsync(""), IllegalArgumentException, "empty");
  assertThrows(() => reader.readExactlyAsync(-1), IllegalArgumentException, "count");
  assertThrows(() => reader.readLineAsync({ timeOut: 5 }), IllegalArgumentException, "timeout");
  assertThrows(() => reader.readLine({ timeout: 5 }), IllegalArgumentException, "setTimeout");
  assertThrows(() => reader.readLine(), nio.IllegalBlockingModeException);
  await assertRejects(() => reader.readExactlyAsync(2 ** 31), nio.IOException, "maxLength");
});

test("a datagram is not cut short by what the reader holds already", async () => {
  using channel = nio.DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
  channel.connect(channel.getLocalAddress());
  for (const text of ["aaaaaa\nbbbbbb", "b\ncccccc\n", "dd\n"]) channel.write(bytesOf(text));
  const reader = ChannelReader.of(channel, { maxLength: 13 });
  const lines = [reader.readLine(), await reader.readLineAsync(), reader.readLine(), reader.readLine()];
  assertEquals(lines, ["aaaaaa", "bbbbbbb", "cccccc", "dd"]);
});
