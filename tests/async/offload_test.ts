import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { E } from "../../ffi/abi/mod.ts";
import { offload, readAtAsync, writeAtAsync } from "../../ffi/thread/offload.ts";

function scratchFile() {
  const directory = mkdtempSync(`${tmpdir()}/nio-offload-`);
  const path = `${directory}/file`;
  const fd = openSync(path, "w+");
  return { path, fd, [Symbol.dispose]: () => (closeSync(fd), rmSync(directory, { recursive: true })) };
}

test("concurrent off-thread calls each get their own result and errno", async () => {
  using file = scratchFile();
  const calls = Array.from(
    { length: 200 },
    (_, index) => writeAtAsync(index % 2 ? -1 : file.fd, Uint8Array.of(index), index / 2 | 0),
  );
  assertEquals(await Promise.all(calls), calls.map((_, index) => index % 2 ? -E.EBADF : 1));
  assertEquals([...readFileSync(file.path)], Array.from({ length: 100 }, (_, index) => 2 * index));
});

test("an off-thread write takes the bytes as they are at the call, and a read fills only what it got", async () => {
  using file = scratchFile();
  const source = Uint8Array.of(1, 2), target = Uint8Array.of(9, 9, 9);
  const writing = writeAtAsync(file.fd, source, 2 ** 33);
  source.fill(0);
  assertEquals([await writing, await readAtAsync(file.fd, target, 2 ** 33), ...target], [2, 2, 1, 2, 9]);
});

test("a slow off-thread call holds up neither timers nor other calls", async () => {
  const order = [];
  const slow = offload({ symbol: "poll", arguments: [null, 0, 2000] }).then(() => order.push("slow"));
  setTimeout(() => order.push("timer"), 1);
  await offload({ symbol: "getpid", arguments: [] }).then(() => order.push("quick"));
  await slow;
  assertEquals(order.indexOf("slow"), 2);
});
