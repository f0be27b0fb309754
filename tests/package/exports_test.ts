import { readFileSync } from "node:fs";
import { test } from "node:test";
import { assertEquals } from "#assert";
import * as nio from "../../mod.ts";

test("the exports are those of exports.txt, from which no release may drop a line", () => {
  assertEquals(
    Object.keys(nio).sort(),
    readFileSync(new URL("exports.txt", import.meta.url), "utf8").trim().split("\n"),
  );
});
