import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { E } from "../../ffi/abi/mod.ts";
import { offload } from "../../ffi/thread/offload.ts";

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
    (_, index) =>
      offload({ symbol: "pwrite", arguments: [index % 2 ? -1 : file.fd, Uint8Array.of(index), 1, index >> 1] }),
  );
  assertEquals(await Promise.all(calls), calls.map((_, index) => index % 2 ? -E.EBADF : 1));
  assertEquals([...readFileSync(file.path)], Array.from({ length: 100 }, (_, index) => 2 * index));
});

test("a slow off-thread call holds up neither timers nor other calls", async () => {
  const order = [];
  const slow = offload({ symbol: "poll", arguments: [null, 0, 2000] }).then(() => order.push("slow"));
  setTimeout(() => order.push("timer"), 1);
  await offload({ symbol: "getpid", arguments: [] }).then(() => order.push("quick"));
  await slow;
  assertEquals(order.indexOf("slow"), 2);
});
