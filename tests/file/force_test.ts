import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertRejects, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { compile, needsCompiler } from "../platform/fixtures.ts";
import { isolated, onLinux, runtime, temporaryDirectory } from "../support.ts";

const { CREATE, WRITE } = nio.StandardOpenOption;

for (const type of [nio.FileChannel, nio.AsynchronousFileChannel]) {
  test(`${type.name}.forceAsync resolves, several at once, and checks its arguments at the call`, async () => {
    using directory = temporaryDirectory();
    using file = type.open(directory.file("data"), CREATE, WRITE);
    await file.write(Uint8Array.of(1), 0);
    assertEquals(await Promise.all([file.forceAsync(true), file.forceAsync(false)]), [undefined, undefined]);
    assertThrows(() => file.forceAsync(), nio.NullPointerException, "metadata");
    assertThrows(() => file.forceAsync(true, 5), nio.IllegalArgumentException, "options");
  });

  test(`${type.name}.forceAsync rejects with the system's error`, onLinux, async () => {
    using file = type.open("/dev/null", WRITE);
    const { code, syscall } = await assertRejects(() => file.forceAsync(true), nio.IOException, "/dev/null");
    assertEquals([code, syscall], ["EINVAL", "fsync"]);
  });

  test(`${type.name}.forceAsync ends with an abort or a close`, async () => {
    using directory = temporaryDirectory();
    using file = type.open(directory.file("data"), CREATE, WRITE);
    const controller = new AbortController();
    const aborted = file.forceAsync(true, { signal: controller.signal });
    controller.abort(new RangeError("enough"));
    await assertRejects(() => aborted, RangeError);
    await assertRejects(() => file.forceAsync(true, { signal: controller.signal }), RangeError);
    await file.forceAsync(true);
    const pending = file.forceAsync(true);
    file.close();
    await assertRejects(() => pending, nio.AsynchronousCloseException);
    assertEquals((await assertRejects(() => file.forceAsync(true))).name, "ClosedChannelException");
  });
}

test("a close under forceAsync is no unhandled rejection, and frees the descriptor only afterwards", onLinux, () => {
  using directory = temporaryDirectory();
  const keptOpen = isolated(async ({ FileChannel, StandardOpenOption: { CREATE, WRITE } }) => {
    const { readlinkSync } = await import("node:fs");
    const file = FileChannel.open("data", CREATE, WRITE);
    const fd = file.fd();
    const isOpen = () => {
      try {
        return readlinkSync(`/proc/self/fd/${fd}`).endsWith("/data");
      } catch {
        return false;
      }
    };
    file.forceAsync(true);
    file.close();
    const kept = isOpen();
    while (isOpen()) await new Promise((resolve) => setTimeout(resolve, 5));
    return kept;
  }, { cwd: directory.path });
  assertEquals(keptOpen, true);
});

test("a subclass that has only force gets forceAsync", async () => {
  const calls = [];
  const file = new (class extends nio.FileChannel {
    force(metadata) {
      if (calls.push(metadata) > 1) throw new nio.IOException("full");
    }
  })();
  await file.forceAsync(true);
  await assertRejects(() => file.forceAsync(false), nio.IOException, "full");
  assertEquals(calls, [true, false]);
});

/** Fails once, as after a failed write-back, and only on another thread than the program's. */
const FAILING_ONCE = `#define _GNU_SOURCE
#include <errno.h>
#include <unistd.h>
int fdatasync(int fd) { static int calls; if (gettid() == getpid() || calls++) return 0; errno = EIO; return -1; }`;

// Bun makes the system call without the C library.
test(
  "an error that the kernel reports only once is not lost",
  runtime === "bun" ? { skip: true } : needsCompiler,
  () => {
    using directory = temporaryDirectory();
    const preload = `LD_PRELOAD=${compile(directory, "-", FAILING_ONCE)}`;
    const outcomes = isolated(async ({ FileChannel, StandardOpenOption: { CREATE, WRITE } }, load) => {
      // Deno's pool gets its functions from the library by this name.
      (await load("ffi/abi/mod.ts")).abi.library = process.env.LD_PRELOAD;
      const file = FileChannel.open("data", CREATE, WRITE);
      const force = () => file.forceAsync(false).then(() => "done", (error) => error.code);
      return [await force(), await force()];
    }, { cwd: directory.path, wrap: (line) => ["env", preload, ...line] });
    assertEquals(outcomes, ["EIO", "done"]);
  },
);

test("forceAsync needs no permission but FFI", { skip: runtime === "bun" || onLinux.skip }, () => {
  using directory = temporaryDirectory();
  const node = ["--permission", "--allow-ffi", "--allow-fs-read=*"];
  for (const flags of runtime === "deno" ? [["--allow-ffi", "--allow-read"]] : [node, [...node, "--allow-worker"]]) {
    const outcomes = isolated(async ({ FileChannel, StandardOpenOption: { CREATE, WRITE } }) => {
      const force = (path) =>
        FileChannel.open(path, CREATE, WRITE).forceAsync(true).then(() => "done", (error) => error.code);
      return [await force("data"), await force("/dev/null")];
    }, { cwd: directory.path, wrap: (line) => line.filter((word) => word !== "-A").toSpliced(-1, 0, ...flags) });
    assertEquals(outcomes, ["done", "EINVAL"]);
  }
});
