import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertStringIncludes } from "#assert";
import { command, isLinux, output, root, runtime } from "../support.ts";

for (const engine of isLinux ? ["io_uring", "selector"] : ["selector"]) {
  const env = { NIO_ASYNC_PROVIDER: engine };

  test(`a program that closes what it opens ends (${engine})`, () => {
    assertEquals(output(command("tests/ffi/tidy_program.ts"), { env }), "done\n");
  });

  test(`a test that closes what it opens passes Deno's sanitizers (${engine})`, { skip: runtime !== "deno" }, () => {
    const line = [process.execPath, "test", "-A", "--no-check", `${root}tests/ffi/sanitized.ts`];
    if (engine === "io_uring") line.push("--", "ops");
    assertStringIncludes(output(line, { env }), "5 passed");
  });
}
