import { mkdirSync, realpathSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { assert, assertEquals, assertThrows } from "#assert";
import { C } from "../../ffi/abi/mod.ts";
import { statusFlags } from "../../ffi/descriptor.ts";
import { openStepByStep } from "../../ffi/file/no_links.ts";
import * as nio from "../../mod.ts";
import { onLinux, openDescriptors, output, temporaryDirectory } from "../support.ts";

const { NOFOLLOW_ANY, REGULAR_FILE } = nio.ExtendedOpenOption;
const LONG = "n".repeat(250);
const PLAIN = ["a/file", "a//./file", "a/../a/file", "a/é€", `a/${LONG}`];
const LINKED = ["link/file", "a/link", "link/../a/file"];

function tree(directory) {
  const root = realpathSync(directory.path);
  mkdirSync(`${root}/a`);
  for (const name of ["file", "é€", LONG]) writeFileSync(`${root}/a/${name}`, "text");
  symlinkSync("a", `${root}/link`);
  symlinkSync("file", `${root}/a/link`);
  return (name) => `${root}/${name}`;
}

test("NOFOLLOW_ANY refuses a link anywhere in the path", () => {
  using directory = temporaryDirectory();
  const at = tree(directory);
  for (const name of PLAIN) {
    using file = nio.FileChannel.open(at(name), NOFOLLOW_ANY, nio.LinkOption.NOFOLLOW_LINKS);
    assertEquals(file.size(), 4);
  }
  for (const name of LINKED) {
    nio.FileChannel.open(at(name)).close();
    assertThrows(() => nio.FileChannel.open(at(name), NOFOLLOW_ANY), nio.FileSystemException);
  }
  assertThrows(() => nio.FileChannel.open(at("a/none"), NOFOLLOW_ANY), nio.NoSuchFileException);
  const { WRITE, CREATE } = nio.StandardOpenOption;
  nio.FileChannel.open(at("a/new"), [WRITE, CREATE, NOFOLLOW_ANY], { mode: 0o600 }).close();
  assertEquals(statSync(at("a/new")).mode & 0o777, 0o600);
});

test("without openat2, the walk refuses the same paths and leaves no descriptor", onLinux, () => {
  using directory = temporaryDirectory();
  const at = tree(directory);
  const before = openDescriptors();
  for (const name of PLAIN) {
    using file = nio.FileChannel.adopt(openStepByStep(at(name), C.O_RDONLY, 0));
    assertEquals(file.read(new Uint8Array(8)), 4);
  }
  for (const name of [...LINKED, "a/file/", "none/file"]) assert(openStepByStep(at(name), C.O_RDONLY, 0) < 0, name);
  assertEquals(openDescriptors(), before);
});

test("REGULAR_FILE refuses anything else, at once", async () => {
  using directory = temporaryDirectory();
  const at = tree(directory);
  output(["mkfifo", at("fifo")]);
  const before = openDescriptors();
  for (const path of [at("fifo"), at("a"), "/dev/null"]) {
    assertThrows(() => nio.FileChannel.open(path, REGULAR_FILE), nio.FileSystemException, "not a regular file");
  }
  assertEquals(openDescriptors(), before);
  using file = nio.AsynchronousFileChannel.open(at("a/link"), REGULAR_FILE);
  assertEquals(statusFlags(file.fd()) & C.O_NONBLOCK, 0);
  assertEquals(await file.read(new Uint8Array(8), 0), 4);
});
