import { test } from "node:test";
import { assertMatch } from "#assert";
import { command, isLinux, output } from "../support.ts";

const limit = Number(output(["sh", "-c", "ulimit -Hn"]).replace("unlimited", "Infinity"));

for (const style of ["select", "io_uring", "no-ring"]) {
  test(`10,000 connections soak briefly (${style})`, { skip: !isLinux || limit < 12_000, timeout: 120_000 }, () => {
    const summary = output(command("tests/soak/main.ts", 4, 10_000, style));
    assertMatch(summary, /^[1-9]\d* connections ended, .* 0 descriptors leaked/);
  });
}
