import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { assertEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { inEachMode } from "../loop/fixtures.ts";
import { isolated, temporaryDirectory } from "../support.ts";

const { AsynchronousFileChannel, StandardOpenOption: { CREATE_NEW, WRITE } } = nio;

test("an option after a set is not taken for the executor", () => {
  using directory = temporaryDirectory();
  writeFileSync(directory.file("f"), "");
  for (const rest of [[CREATE_NEW], [[CREATE_NEW]], [new Set([CREATE_NEW])], [null, CREATE_NEW], [{}, CREATE_NEW]]) {
    const open = () => AsynchronousFileChannel.open(directory.file("f"), new Set([WRITE]), ...rest);
    assertThrows(open, nio.FileAlreadyExistsException);
  }
});

inEachMode("no descriptor is closed between transfers, and none outlives the channel", (env) => {
  using directory = temporaryDirectory();
  const outcome = isolated(async (nio, load) => {
    const { descriptors, outcomeOf, sleep } = await load("tests/loop/fixtures.ts");
    const { CREATE, DSYNC, WRITE } = nio.StandardOpenOption;
    const count = () => descriptors().filter((name) => name.endsWith("/data")).length;
    const settled = async () => {
      for (let round = 0; round < 500 && count() > 0; round++) await sleep(10).then(() => globalThis.gc());
      return count();
    };
    // A synchronous write always goes to the background.
    const used = async () => {
      const file = nio.AsynchronousFileChannel.open("data", CREATE, WRITE, DSYNC);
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
  }, { cwd: directory.path, env });
  assertEquals(outcome, [[1, 0, 1, 0, 0], "AsynchronousCloseException", "AB"]);
});

inEachMode("cached and uncached reads agree, beyond 4 GiB, at the end and into lost memory", (env) => {
  using directory = temporaryDirectory();
  const outcomes = isolated(async (nio, load) => {
    const { intercept, outcomeOf } = await load("tests/loop/fixtures.ts");
    const { CREATE, READ, WRITE } = nio.StandardOpenOption;
    const calls = intercept(), outcomes = [];
    // Cached; not cached; a file system that cannot tell.
    for (const errno of [0, 11, 95]) {
      calls.inject = (symbol) => /^p(read|write)v2$/.test(symbol) ? errno : 0;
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
  }, { cwd: directory.path, env });
  const [whole, refused] = ["2,2,2,-1,3,3,0,1,2,0,0", "IllegalArgumentException"];
  assertEquals(outcomes, [whole, whole, refused, whole, refused]);
});
