import { test } from "node:test";
import { assertMatch } from "#assert";
import { command, isLinux, output } from "../support.ts";

const limit = Number(output(["sh", "-c", "ulimit -Hn"]).replace("unlimited", "Infinity"));

test("10,000 connections soak briefly", { skip: !isLinux || limit < 12_000, timeout: 120_000 }, () => {
  assertMatch(output(command("tests/soak/main.ts", 4)), /^[1-9]\d* connections ended, .* 0 descriptors leaked/);
});
