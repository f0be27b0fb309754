import { writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertMatch, assertStringIncludes } from "#assert";
import { isLinux, needs, output, root, run, runtime, temporaryDirectory } from "../support.ts";

const onLinuxWith = (...programs) => isLinux ? needs("gcc", ...programs) : { skip: true };
const onDeno = (...programs) => runtime === "deno" ? onLinuxWith(...programs) : { skip: true };

const DECOY = `#include <unistd.h>
__attribute__((constructor)) static void loaded(void) { write(1, "decoy\\n", 6); _exit(0); }`;

/** Opens the C library in each way that the package does: for plain calls, for a wait, and on another thread. */
const PROGRAM = `
import { AsynchronousFileChannel, Selector } from "${root}mod.ts";
try {
  const selector = Selector.open();
  await selector.selectAsync({ timeout: 20 });
  if (process.argv[2] === "revoke") Deno.permissions.revokeSync({ name: "ffi" });
  await AsynchronousFileChannel.open("/dev/zero").read(new Uint8Array(1), 0);
  console.log("worked");
} catch (error) {
  console.log(String(error));
}`;

/** A working directory with a libc.so.6 of its own, which says so if it is ever loaded. */
function withDecoy(...words) {
  const directory = temporaryDirectory();
  output(["gcc", "-w", "-shared", "-fPIC", "-xc", "-", "-o", directory.file("libc.so.6")], { input: DECOY });
  writeFileSync(directory.file("main.mjs"), PROGRAM);
  // By way of a shell script, because Deno grants everything to a child that it sees is Deno.
  writeFileSync(directory.file("run.sh"), `exec "${process.execPath}" ${words.join(" ")}`);
  return directory;
}

function printed(...words) {
  using directory = withDecoy(...words);
  return run(["sh", "run.sh"], { cwd: directory.path }).stdout.trim();
}

/** Gives one answer to each prompt on a terminal, and prints all that the terminal showed. */
const ANSWER = `
import os, pty, select, sys
pid, terminal = pty.fork()
if pid == 0: os.execvp("sh", ["sh", "run.sh"])
shown = b""
try:
    while True:
        # Deno discards what is typed before its prompt has settled, so an answer is repeated until it is taken.
        if select.select([terminal], [], [], 0.3)[0]: shown += os.read(terminal, 4096)
        elif shown.count(b"Deno requests") > shown.count(b"Granted") + shown.count(b"Denied"):
            os.write(terminal, sys.argv[1].encode() + b"\\n")
except OSError:
    sys.stdout.buffer.write(shown)`;

function prompted(answer) {
  using directory = withDecoy("run", "main.mjs");
  return output(["python3", "-c", ANSWER, answer], { cwd: directory.path, env: { DENO_NO_PROMPT: undefined } });
}

test("the C library is not loaded from the working directory", onLinuxWith(), () => {
  const flags = { deno: "run --allow-ffi", bun: "", node: "--no-warnings" };
  assertEquals(printed(flags[runtime], "main.mjs"), "worked");
});

test("one yes at Deno's prompt is enough", onDeno("python3"), () => {
  const shown = prompted("y");
  assertEquals(shown.match(/Deno requests [^\r\n]*/g), ["Deno requests ffi access."]);
  assertMatch(shown, /worked\s*$/);
});

test("a no at Deno's prompt gives an error that says what to do", onDeno("python3"), () => {
  assertMatch(prompted("n"), /FfiUnavailableError: .* run Deno with --allow-ffi/);
});

test("a grant for some paths is told that it must be whole", onDeno(), () => {
  for (const paths of ["libc.so.6", ".", "/lib,/usr/lib"]) {
    assertStringIncludes(printed("run", `--allow-ffi=${paths}`, "main.mjs"), "--allow-ffi and no list of paths");
  }
});

test("a grant that excepts some path works", onDeno(), () => {
  assertEquals(printed("run --allow-ffi --deny-ffi=/opt main.mjs"), "worked");
});

test("a grant that is revoked stops the next function from being linked", onDeno(), () => {
  assertStringIncludes(printed("run --allow-ffi main.mjs revoke"), "FfiUnavailableError");
});

test(
  "Node's permission model is told which flag is missing",
  runtime === "node" ? onLinuxWith() : { skip: true },
  () => {
    assertStringIncludes(printed("--permission --allow-fs-read='*' main.mjs"), "add --allow-ffi");
  },
);
