import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { onRing } from "../async/fixtures.ts";
import { command, root, run, runtime, temporaryDirectory } from "../support.ts";

/** What a program that opens its reactor twice prints on standard error. */
function printed(env, refuse = "false") {
  using directory = temporaryDirectory();
  writeFileSync(
    directory.file("main.mjs"),
    `import { Selector } from ${JSON.stringify(`${root}mod.ts`)};
    import { intercept, sleep } from ${JSON.stringify(`${root}tests/loop/fixtures.ts`)};
    intercept().inject = (symbol) => ${refuse} ? 1 : 0;
    for (const _ of [1, 2]) {
      const selector = Selector.open();
      await selector.selectAsync({ timeout: 5 });
      selector.close();
      await sleep(20);
    }`,
  );
  const { status, stderr } = run(command(directory.file("main.mjs")), { env: { NIO_IO_URING: "1", ...env } });
  assertEquals(status, 0, stderr);
  return stderr.split("\n").filter(Boolean).map((line) => line.replace("@nio/channels (main thread): ", ""));
}

const wokenBy = (way) => `waits in the event loop, woken by ${way}`;

test("NIO_DEBUG=1 says once how the thread waits, and nothing is said without it", onRing, () => {
  assertEquals(printed({ NIO_DEBUG: "1" }), [wokenBy(runtime === "node" ? "libuv" : "an io_uring")]);
  assertEquals(printed({ NIO_DEBUG: "0" }), []);
});

test("NIO_DEBUG=1 gives the reason for each fallback", runtime === "node" ? { skip: "uses no ring" } : onRing, () => {
  assertEquals(printed({ NIO_DEBUG: "1", NIO_IO_URING: "0" }), [
    "cannot be woken by an io_uring: NIO_IO_URING is 0",
    wokenBy("a poll on another thread"),
  ]);
  assertEquals(printed({ NIO_DEBUG: "1" }, "/^(syscall|timerfd_create)$/.test(symbol)"), [
    "time limits use the runtime's timers, because there is no timerfd (EPERM)",
    "cannot be woken by an io_uring: the kernel or a sandbox refuses it (EPERM)",
    wokenBy("a poll on another thread"),
  ]);
});

test("the released names of the provider are accepted, and others refused", () => {
  using directory = temporaryDirectory();
  writeFileSync(
    directory.file("main.mjs"),
    `import * as nio from ${JSON.stringify(`${root}mod.ts`)};
    nio.AsynchronousSocketChannel.open().close();
    for (const name of ["selector", "ioUring"]) {
      nio.AsynchronousChannelProvider.setProvider(nio.AsynchronousChannelProviders[name]());
      nio.AsynchronousSocketChannel.open().close();
    }`,
  );
  const statusWith = (name) => run(command(directory.file("main.mjs")), { env: { NIO_ASYNC_PROVIDER: name } }).status;
  assertEquals(["selector", "io_uring", "aio"].map(statusWith), [0, 0, 1]);
});
