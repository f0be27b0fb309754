// Asynchronous reads of a file that is in the page cache, and appends to an empty one, one at a time.
import { strictEqual } from "node:assert";
import { read, readFileSync, rmSync, write, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import process from "node:process";
import { AsynchronousFileChannel, ByteBuffer, StandardOpenOption } from "../../mod.ts";
import { cache } from "../harness.ts";
import { measure, race } from "./race.ts";

const FILE_SIZE = 8 << 20;

async function transfer(direction: "read" | "write", size: number, operations: number) {
  const path = `${cache}blocks-${process.pid}`;
  const bytes = new Uint8Array(size).map((_, index) => index % 251);
  const contents = new Uint8Array(FILE_SIZE);
  for (let at = 0; at < FILE_SIZE; at += size) contents.set(bytes, at);
  writeFileSync(path, contents);
  using channel = AsynchronousFileChannel.open(path, StandardOpenOption.READ, StandardOpenOption.WRITE);
  await using handle = await open(path, "r+");
  const buffer = ByteBuffer.wrap(bytes);
  const call = direction === "read" ? read : write;
  const position = (count: number) => direction === "read" ? count * size % FILE_SIZE : (operations - 1 - count) * size;
  const prepare = () => void (direction === "write" && channel.truncate(0));
  try {
    return await race(operations, {
      async nio(count) {
        while (count--) strictEqual(await channel[direction](buffer.clear(), position(count)), size);
      },
      async "node:fs/promises"(count) {
        while (count--) await handle[direction](bytes, 0, size, position(count));
      },
      "node:fs": (count) =>
        new Promise<void>((resolve, reject) => {
          const next = (error: Error | null) => {
            if (error) reject(error);
            else if (count--) call(handle.fd, bytes, 0, size, position(count), next);
            else resolve();
          };
          next(null);
        }),
    }, prepare);
  } finally {
    const written = readFileSync(path);
    rmSync(path);
    strictEqual(written.length, direction === "read" ? FILE_SIZE : operations * size);
    for (let at = 0; at < written.length; at += size) strictEqual(written.compare(bytes, 0, size, at, at + size), 0);
  }
}

await measure({
  async files() {
    return {
      "Read 4 KiB": await transfer("read", 4096, 800),
      "Read 1 MiB": await transfer("read", 1 << 20, 48),
      "Append 4 KiB": await transfer("write", 4096, 800),
      "Append 1 MiB": await transfer("write", 1 << 20, 48),
    };
  },
});
