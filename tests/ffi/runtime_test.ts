import process from "node:process";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { assert, assertEquals, assertStringIncludes } from "#assert";
import { E } from "../../ffi/abi/mod.ts";
import { close, statusFlags } from "../../ffi/descriptor.ts";
import { openFile } from "../../ffi/file/file.ts";
import { bind } from "../../ffi/libc.ts";
import { isolated, root, run, runtime, temporaryDirectory } from "../support.ts";

test("errno is right while the collector is busy", () => {
  let garbage = [], wrong = 0;
  for (let round = 0; round < 100_000; round++) {
    garbage.push(new Array(20));
    if (garbage.length > 10_000) garbage = [];
    if (close(-1) !== -E.EBADF || openFile("/dev/null/x", 0, 0) !== -E.ENOTDIR || statusFlags(-1) !== -E.EBADF) wrong++;
  }
  assertEquals(wrong, 0);
});

test("a missing symbol fails only its own call", () => {
  const libc = bind({ no_such_function: { parameters: [] }, getpid: { parameters: [] } });
  assertEquals([libc.no_such_function(), libc.getpid()], [-E.ENOSYS, process.pid]);
});

test("without FFI the import works, and the first call says what to do", { skip: runtime === "bun" }, () => {
  using directory = temporaryDirectory();
  const script = directory.file("main.mjs");
  writeFileSync(script, `import { Selector } from "${root}mod.ts"; console.log("imported"); Selector.open();`);
  // By way of a shell script, because Deno grants everything to a child that it sees is Deno.
  const flag = runtime === "deno" ? "run" : "--no-experimental-ffi";
  writeFileSync(directory.file("run.sh"), `exec "${process.execPath}" ${flag} main.mjs`);
  const { stdout, stderr } = run(["sh", "run.sh"], { cwd: directory.path });
  assertEquals(stdout, "imported\n");
  assertStringIncludes(stderr, runtime === "deno" ? "run Deno with --allow-ffi" : "without --no-experimental-ffi");
});

test("an unsupported system is named", () => {
  const message = isolated(async ({ Pipe }, load) => {
    (await load("ffi/abi/host.ts")).host.os = "win32";
    try {
      Pipe.open();
    } catch (error) {
      return error.message;
    }
  });
  assert(/does not support win32 .* WSL/.test(message), message);
});

test("an older runtime is told which version it needs", () => {
  const older = { deno: "2.1.14", bun: "1.2.5-canary.1", node: "26.8.2" };
  const needed = { deno: "Deno 2.2.0", bun: "Bun 1.2.6", node: "Node 26.9.0" };
  const thrown = isolated(async ({ Pipe }, load) => {
    (await load("ffi/abi/host.ts")).host.version = process.env.VERSION;
    try {
      Pipe.open();
    } catch (error) {
      return String(error);
    }
  }, { env: { VERSION: older[runtime] } });
  assertEquals(
    thrown,
    `FfiUnavailableError: @nio/channels needs ${needed[runtime]} or later, and this is ${older[runtime]}.`,
  );
});

test("a 64-bit argument keeps its sign and its high half", () => {
  const libc = bind({ labs: { parameters: ["long"], result: "long" } });
  const values = [0, 1, 2 ** 31, 2 ** 32 + 5, Number.MAX_SAFE_INTEGER];
  assertEquals([values.map((value) => libc.labs(value)), values.map((value) => libc.labs(-value))], [values, values]);
});

test("a write to a closed peer throws, also after a SIGPIPE listener has come and gone", () => {
  const codes = isolated(({ ByteBuffer, ServerSocketChannel, SocketChannel }) => {
    const listener = () => {};
    process.on("SIGPIPE", listener).off("SIGPIPE", listener);
    const server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
    const sources = [() => ByteBuffer.allocate(1), () => new Uint8Array(1), () => [new Uint8Array(1)]];
    return sources.map((source) => {
      const client = SocketChannel.open(server.getLocalAddress());
      server.accept().close();
      // The first failure may be the reset, which raises no signal.
      for (;;) {
        try {
          client.write(source());
        } catch (error) {
          if (error.code !== "ECONNRESET") return error.code;
        }
      }
    });
  });
  assertEquals(codes, ["EPIPE", "EPIPE", "EPIPE"]);
});
