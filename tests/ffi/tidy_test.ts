import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertStringIncludes } from "#assert";
import { MODES } from "../loop/fixtures.ts";
import { command, isLinux, output, root, runtime } from "../support.ts";

for (const [mode, env] of Object.entries(MODES)) {
  test(`a program that closes what it opens ends (${mode})`, () => {
    assertEquals(output(command("tests/ffi/tidy_program.ts"), { env }), "done\n");
  });

  test(`a test that closes what it opens passes Deno's sanitizers (${mode})`, { skip: runtime !== "deno" }, () => {
    const line = [process.execPath, "test", "-A", "--no-check", `${root}tests/ffi/sanitized.ts`];
    if (isLinux && mode === "io_uring") line.push("--", "ops");
    assertStringIncludes(output(line, { env }), "5 passed");
  });
}
