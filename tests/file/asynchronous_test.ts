import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { outcomeOf } from "../loop/fixtures.ts";
import { isolated, needs, onLinux, temporaryDirectory } from "../support.ts";

const { AsynchronousFileChannel, StandardOpenOption: { APPEND, CREATE, CREATE_NEW, READ, WRITE } } = nio;

test("an option after a set is not taken for the executor", () => {
  using directory = temporaryDirectory();
  writeFileSync(directory.file("f"), "");
  for (const rest of [[CREATE_NEW], [[CREATE_NEW]], [new Set([CREATE_NEW])], [null, CREATE_NEW], [{}, CREATE_NEW]]) {
    const open = () => AsynchronousFileChannel.open(directory.file("f"), new Set([WRITE]), ...rest);
    assertThrows(open, nio.FileAlreadyExistsException);
  }
});

test("no descriptor is closed between transfers, and none outlives the channel", onLinux, () => {
  using directory = temporaryDirectory();
  const outcome = isolated(async (nio, load) => {
    const { descriptors, outcomeOf, sleep } = await load("tests/loop/fixtures.ts");
    const { CREATE, WRITE } = nio.StandardOpenOption;
    const count = () => descriptors().filter((name) => name.endsWith("/data")).length;
    const settled = async () => {
      for (let round = 0; round < 500 && count() > 0; round++) await sleep(10).then(() => globalThis.gc());
      return count();
    };
    const used = async () => {
      const file = nio.AsynchronousFileChannel.open("data", CREATE, WRITE);
      await file.write(Uint8Array.of(65), 0);
      return file;
    };
    const idle = await used(), counts = [count()];
    idle.close();
    counts.push(count());
    const busy = await used(), source = Uint8Array.of(66);
    const writing = outcomeOf(busy.write(source, 1));
    source[0] = 0;
    busy.close();
    counts.push(count(), await settled());
    await used().then(() => {});
    counts.push(await settled());
    return [counts, await writing, (await import("node:fs")).readFileSync("data", "utf8")];
  }, { cwd: directory.path });
  assertEquals(outcome, [[1, 0, 1, 0, 0], "AsynchronousCloseException", "AB"]);
});

test("cached and uncached reads agree, beyond 4 GiB, at the end and into lost memory", onLinux, () => {
  using directory = temporaryDirectory();
  const outcomes = isolated(async (nio, load) => {
    const { intercept, outcomeOf } = await load("tests/loop/fixtures.ts");
    const { CREATE, READ, WRITE } = nio.StandardOpenOption;
    const calls = intercept(), outcomes = [];
    // Cached; not cached; a file system that cannot tell.
    for (const errno of [0, 11, 95]) {
      calls.inject = (symbol) => symbol === "preadv2" ? errno : 0;
      using file = nio.AsynchronousFileChannel.open(`f${errno}`, CREATE, READ, WRITE);
      const source = nio.ByteBuffer.wrap(Uint8Array.of(0, 1, 2), 1), target = nio.ByteBuffer.allocate(5).position(1);
      const counts = [await file.write(source, 2 ** 33), await file.write(source.position(1), 2 ** 33)];
      counts.push(await file.read(target, 2 ** 33), await file.read(target, 2 ** 33 + 2));
      outcomes.push([...counts, source.position(), target.position(), ...target.array()].join());
      if (errno === 0) continue;
      const lost = new Uint8Array(2), reading = outcomeOf(file.read(lost, 2 ** 33));
      lost.buffer.transfer();
      outcomes.push(await reading);
    }
    return outcomes;
  }, { cwd: directory.path });
  const [whole, refused] = ["2,2,2,-1,3,3,0,1,2,0,0", "IllegalArgumentException"];
  assertEquals(outcomes, [whole, whole, refused, whole, refused]);
});

test("no transfer that may wait is made on the calling thread, and many at once all land", onLinux, () => {
  using directory = temporaryDirectory();
  const outcome = isolated(async (nio, load) => {
    const calls = (await load("tests/loop/fixtures.ts")).intercept();
    // As if nothing were cached.
    calls.inject = (symbol) => symbol === "preadv2" ? 11 : 0;
    const { CREATE, READ, WRITE } = nio.StandardOpenOption;
    using file = nio.AsynchronousFileChannel.open("f", CREATE, READ, WRITE);
    const blocks = Array.from({ length: 700 }, (_, index) => new Uint8Array(5000).fill(index));
    // The second round writes over dirty pages.
    for (const _ of [1, 2]) await Promise.all(blocks.map((block, index) => file.write(block, 5000 * index)));
    const copies = blocks.map(() => new Uint8Array(5000));
    await Promise.all(copies.map((copy, index) => file.read(copy, 5000 * index)));
    return {
      end: await file.read(new Uint8Array(1), 5000 * 700),
      whole: copies.every((copy, index) => copy.every((byte) => byte === (index & 255))),
      direct: Object.keys(calls.counts).filter((symbol) => /^(pwrite|pread$|write|read$)/.test(symbol)),
    };
  }, { cwd: directory.path });
  assertEquals(outcome, { end: -1, whole: true, direct: [] });
});

test("transfers that fail together each get their own error", onLinux, async () => {
  using directory = temporaryDirectory();
  using full = AsynchronousFileChannel.open("/dev/full", WRITE);
  using folder = AsynchronousFileChannel.open(directory.path);
  using file = AsynchronousFileChannel.open(directory.file("f"), CREATE, WRITE);
  const byte = new Uint8Array(1);
  const round = () => [full.write(byte, 0), folder.read(byte, 0), file.write(byte, 0)].map(outcomeOf);
  assertEquals(await Promise.all([...round(), ...round()]), ["ENOSPC", "EISDIR", 1, "ENOSPC", "EISDIR", 1]);
});

test("a write that is under way at a detach reaches its own file, whatever the new owner does", async () => {
  using directory = temporaryDirectory();
  const file = AsynchronousFileChannel.open(directory.file("f"), CREATE, WRITE);
  for (let index = 0; index < 50; index++) file.write(Uint8Array.of(65), index);
  nio.FileChannel.adopt(file.detach()).close();
  using stranger = nio.FileChannel.open(directory.file("stranger"), CREATE, WRITE);
  while (readFileSync(directory.file("f"), "latin1") !== "A".repeat(50) && stranger.size() === 0) {
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
  assertEquals(stranger.size(), 0);
});

test("a descriptor that appends is refused as APPEND is, and stays the caller's", () => {
  using directory = temporaryDirectory();
  const fd = nio.FileChannel.open(directory.file("f"), CREATE, APPEND).detach();
  assertThrows(() => AsynchronousFileChannel.adopt(fd), nio.UnsupportedOperationException, "APPEND");
  using file = nio.FileChannel.adopt(fd);
  assertEquals(file.write(Uint8Array.of(1)), 1);
});

test("an adopted descriptor for direct I/O works as an opened one does", onLinux, async () => {
  using directory = temporaryDirectory();
  const open = () => nio.FileChannel.open(directory.file("f"), CREATE, READ, WRITE, nio.ExtendedOpenOption.DIRECT);
  using blocking = nio.FileChannel.adopt(open().detach());
  using awaited = AsynchronousFileChannel.adopt(open().detach());
  const unaligned = new Uint8Array(4097).fill(7).subarray(1), copy = new Uint8Array(4097).subarray(1);
  assertThrows(() => blocking.write(new Uint8Array(5)), nio.IOException, "block size");
  assertEquals([blocking.write(unaligned), await awaited.write(unaligned, 4096)], [4096, 4096]);
  assertEquals([await awaited.read(copy, 4096), copy], [4096, unaligned]);
});

const inNamespace = process.getuid() === 0 ? { ...onLinux, ...needs("unshare") } : { skip: "needs root" };

test("a read of a silent device can be aborted or closed, and the process then ends", inNamespace, () => {
  const outcomes = isolated(async (nio, load) => {
    const { outcomeOf, sleep } = await load("tests/loop/fixtures.ts");
    const device = nio.AsynchronousFileChannel.adopt(nio.PollableChannel.openTun("nio0").detach());
    const read = (options) => outcomeOf(device.read(new Uint8Array(2000), 0, options));
    const reads = [read({ signal: AbortSignal.timeout(20) }), read(), read()];
    await sleep(100);
    device.close();
    return await Promise.all(reads);
  }, { wrap: (line) => ["unshare", "-n", ...line], timeout: 30_000 });
  assertEquals(outcomes, ["TimeoutError", "AsynchronousCloseException", "AsynchronousCloseException"]);
});
