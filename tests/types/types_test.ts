import { existsSync } from "node:fs";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { root, run } from "../support.ts";

const TSC = `${root}node_modules/.bin/tsc`;

test("the programs in this folder compile", { skip: !existsSync(TSC) && "needs npm ci", timeout: 100_000 }, () => {
  const { status, stdout, stderr } = run([TSC, "-p", `${root}tests/types`]);
  assertEquals([status, stdout], [0, ""], stdout + stderr);
});
