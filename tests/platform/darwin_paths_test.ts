import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertMatch } from "#assert";
import { darwinAbi } from "../../ffi/abi/darwin.ts";
import { link } from "../../ffi/libc.ts";
import { runtime } from "../../ffi/runtime/mod.ts";
import { decodeSockaddr, encodeSockaddr } from "../../ffi/net/sockaddr.ts";
import { command, isolated, output, root, temporaryDirectory } from "../support.ts";
import { compile, needsCompiler } from "./fixtures.ts";

function assertReplays(library, files) {
  const cases = files.map((name) => `tests/conformance/cases/${name}`);
  const replay = command("tests/conformance/replay.ts", "tests/platform/like_darwin.ts", ...cases, "--timeout", 20_000);
  assertMatch(output(replay, { cwd: root, env: { NIO_KQUEUE_LIBRARY: library } }), /^[1-9]\d* passed, 0 failed$/m);
}

test("every scenario passes on the test kqueue, with the fallbacks for what macOS lacks", needsCompiler, () => {
  using directory = temporaryDirectory();
  assertReplays(compile(directory, `${root}tests/platform/kevent.c`), [""]);
});

test("the selection scenarios pass on NIO_KQUEUE_LIBRARY", { skip: !process.env.NIO_KQUEUE_LIBRARY }, () => {
  assertReplays(process.env.NIO_KQUEUE_LIBRARY, ["selector.txt", "select-with-consumer.txt", "pipe.txt", "socket.txt"]);
});

test("kqueue's refusals and its EV_EOF after our own shutdown mislead nobody", needsCompiler, () => {
  using directory = temporaryDirectory();
  const seen = isolated(async ({ Pipe, Selector }, load) => {
    await load("tests/platform/like_darwin.ts");
    const { connection, inWorker } = await load("tests/select/fixtures.ts");
    const selector = Selector.open(), pipe = Pipe.open(), { near } = connection(), seen = [];
    pipe.source().close();
    pipe.sink().configureBlocking(false).register(selector, 4, "widowed");
    near.shutdownOutput().configureBlocking(false).register(selector, 1 | 4, "shut");
    selector.select((key) => (seen.push(`${key.attachment()} ${key.readyOps()}`), key.cancel()));
    const worker = inWorker(async ({ RemoteSelector, Thread }, [token, module]) => {
      await import(module);
      Thread.sleep(50);
      RemoteSelector.from(token).wakeup();
    }, [selector.share(), process.env.MODULE]);
    seen.push(`woken ${selector.select()}`);
    await worker.next();
    await worker[Symbol.asyncDispose]();
    return seen.sort();
  }, {
    env: {
      NIO_KQUEUE_LIBRARY: compile(directory, `${root}tests/platform/kevent.c`),
      MODULE: new URL("like_darwin.ts", import.meta.url).href,
    },
  });
  assertEquals(seen, ["shut 4", "widowed 4", "woken 0"]);
});

test("a padded variadic argument arrives where Apple's arm64 looks for it", needsCompiler, () => {
  using directory = temporaryDirectory();
  const source =
    "int ninth(int a, int b, long c, long d, long e, long f, long g, long h, long i) { return a * 100 + b * 10 + i; }";
  const library = compile(directory, "-", source), real = runtime.link;
  runtime.link = (path, symbol, ...signature) => real(symbol === "ninth" ? library : path, symbol, ...signature);
  const call = link("ninth", { parameters: ["int", "int", "int"], fixed: 2 }, true);
  runtime.link = real;
  assertEquals(call(1, 2, 3), 123);
});

test("Darwin's sockaddr starts with its length", () => {
  const darwin = darwinAbi("arm64"), endpoint = { ip: Uint8Array.of(127, 0, 0, 1), port: 258, scope: 0 };
  const bytes = encodeSockaddr(endpoint, darwin);
  assertEquals([...bytes.subarray(0, 8)], [16, 2, 1, 2, 127, 0, 0, 1]);
  assertEquals(decodeSockaddr(bytes, darwin), endpoint);
  assertEquals(encodeSockaddr({ path: "x".repeat(104) }, darwin), null);
});
