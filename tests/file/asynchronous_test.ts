import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { assertEquals, assertRejects, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { isLinux, isolated, temporaryDirectory } from "../support.ts";

const { AsynchronousFileChannel, StandardOpenOption: { CREATE, CREATE_NEW, WRITE } } = nio;

test("an option after a set is not taken for the executor", () => {
  using directory = temporaryDirectory();
  writeFileSync(directory.file("f"), "");
  for (const rest of [[CREATE_NEW], [[CREATE_NEW]], [new Set([CREATE_NEW])], [null, CREATE_NEW], [{}, CREATE_NEW]]) {
    const open = () => AsynchronousFileChannel.open(directory.file("f"), new Set([WRITE]), ...rest);
    assertThrows(open, nio.FileAlreadyExistsException);
  }
});

test("no descriptor is closed between operations, and none outlives the channel", { skip: !isLinux }, () => {
  using directory = temporaryDirectory();
  writeFileSync(directory.file("data"), "x");
  const counts = isolated(async ({ AsynchronousFileChannel }) => {
    const { existsSync, readdirSync, readlinkSync } = process.getBuiltinModule("node:fs");
    const count = () =>
      readdirSync("/proc/self/fd").map((fd) => `/proc/self/fd/${fd}`)
        .filter((link) => existsSync(link) && readlinkSync(link).endsWith("/data")).length;
    const settled = async () => {
      for (let round = 0; round < 200 && count() > 0; round++) {
        await new Promise((resolve) => setTimeout(resolve, 10, globalThis.gc()));
      }
      return count();
    };
    const used = async () => {
      const file = AsynchronousFileChannel.open("data");
      await file.read(new Uint8Array(1), 0);
      return file;
    };
    const idle = await used(), counts = [count()];
    idle.close();
    counts.push(count());
    const busy = await used();
    busy.read(new Uint8Array(1), 0);
    busy.close();
    counts.push(count(), await settled());
    await used().then(() => {});
    return [...counts, await settled(), busy.isOpen()];
  }, { cwd: directory.path });
  assertEquals(counts, [2, 0, 1, 0, 0, false]);
});

test("a write that closing fails still goes to its own file", async () => {
  using directory = temporaryDirectory();
  const path = directory.file("f"), file = AsynchronousFileChannel.open(path, CREATE, WRITE);
  const writing = file.write(Uint8Array.of(65), 0);
  file.close();
  await assertRejects(() => writing, nio.AsynchronousCloseException);
  for (let round = 0; round < 400 && readFileSync(path).length === 0; round++) await sleep(10);
  assertEquals(readFileSync(path, "utf8"), "A");
});
