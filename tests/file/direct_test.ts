import { readFileSync } from "node:fs";
import { test } from "node:test";
import { assert, assertEquals, assertRejects, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { onLinux, temporaryDirectory } from "../support.ts";

const { ByteBuffer, IOException, StandardOpenOption: { CREATE, READ, WRITE } } = nio;
const OPTIONS = [CREATE, READ, WRITE, nio.ExtendedOpenOption.DIRECT];

test("an array larger than the aligned copy is written and read whole, up to a short last block", () => {
  using directory = temporaryDirectory();
  using file = nio.FileChannel.open(directory.file("f"), OPTIONS);
  const data = new Uint8Array(2 ** 22 + 8192).fill(7).fill(9, 2 ** 22);
  assertEquals(file.write(data, 0), data.length);
  assert(readFileSync(directory.file("f")).equals(data));
  file.truncate(data.length - 1);
  const copy = ByteBuffer.allocate(data.length);
  assertEquals([file.read(copy), copy.get(2 ** 22), file.read(copy.clear())], [data.length - 1, 9, -1]);
  assertThrows(() => file.read(new Uint8Array(100), 0), IOException, "block size");
});

test("an asynchronous file takes aligned buffers, and the kernel refuses others", onLinux, async () => {
  using directory = temporaryDirectory();
  using file = nio.AsynchronousFileChannel.open(directory.file("f"), OPTIONS);
  const aligned = ByteBuffer.allocateDirect(8191).alignedSlice(4096);
  assertEquals(await file.write(aligned.put(0, 7), 0), 4096);
  assertEquals([await file.read(aligned.clear().put(0, 0), 0), aligned.get(0)], [4096, 7]);
  await assertRejects(() => file.write(aligned.clear().limit(100), 1), IOException);
});
