import { truncateSync } from "node:fs";
import { test } from "node:test";
import { assertEquals, assertThrows } from "#assert";
import { readRecords } from "../../examples/records.ts";
import { EOFException } from "../../mod.ts";
import { command, output, run, temporaryDirectory } from "../support.ts";

test("records are read back as written, an existing file is left alone, and a cut one is noticed", () => {
  using directory = temporaryDirectory();
  const path = directory.file("records");
  assertEquals(output(command("examples/records.ts", path)), "first: 3 bytes\nzwölf €: 12 bytes\n");
  assertEquals(run(command("examples/records.ts", path)).status, 1);
  assertEquals(readRecords(path)[0], { text: "first", data: Uint8Array.of(1, 2, 3) });
  truncateSync(path, 30);
  assertThrows(() => readRecords(path), EOFException);
});
