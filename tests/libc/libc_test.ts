import { readFileSync, statSync, writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertThrows } from "#assert";
import { libc } from "../../channels/libc/mod.ts";
import {
  FileChannel,
  IllegalArgumentException,
  IOException,
  NullPointerException,
  UnsupportedOperationException,
} from "../../mod.ts";
import { command, onLinux, output, root, temporaryDirectory } from "../support.ts";

const c = libc({
  getpid: { parameters: [] },
  abs: { parameters: ["int"] },
  labs: { parameters: ["long"], result: "long" },
  atoi: { parameters: ["string"] },
  atol: { parameters: ["string"], result: "long" },
  strlen: { parameters: ["string"], result: "long" },
  htonl: { parameters: ["int"], result: "code" },
  close: { parameters: ["int"] },
  access: { parameters: ["string", "int"] },
  lseek: { parameters: ["int", "long", "int"], result: "long" },
  memset: { parameters: ["buffer", "int", "long"], result: "long" },
  time: { parameters: ["buffer"], result: "long" },
  open: { parameters: ["string", "int", "int"], fixed: 2 },
});

test("each kind of argument reaches C", () => {
  assertEquals([c.getpid(), c.abs(-7), c.abs(-0), c.labs(-0), c.strlen("é😀"), c.strlen("")], [
    process.pid,
    7,
    0,
    0,
    6,
    0,
  ]);
  assertEquals([c.htonl(0x80000000), c.htonl(-(2 ** 31))], [0x80, 0x80]);
  assertEquals(Math.abs(c.time(null) - Date.now() / 1000) < 60, true);
});

test("C writes into the very bytes of a view, whatever holds them", () => {
  for (const memory of [new ArrayBuffer(4), new SharedArrayBuffer(4), new ArrayBuffer(4, { maxByteLength: 8 })]) {
    c.memset(new Uint8Array(memory, 1, 2), 9, 2);
    c.memset(new Uint8Array(memory, 1, 0), 1, 0);
    assertEquals([...new Uint8Array(memory)], [0, 9, 9, 0]);
  }
});

test("64-bit values are exact, or refused", () => {
  for (const value of [2 ** 31, 2 ** 32 - 1, 2 ** 32, 2 ** 40 + 1, Number.MAX_SAFE_INTEGER]) {
    assertEquals([c.labs(-value), c.atol(`${value}`), c.atol(`-${value}`)], [value, value, -value]);
  }
  assertEquals(assertThrows(() => c.atol("9007199254740993"), IOException, "9007199254740993").code, "EOVERFLOW");
});

test("a failure carries the errno of that very call", () => {
  for (let round = 0; round < 500; round++) {
    for (
      const [call, ...expected] of [
        [() => c.close(-1), "EBADF", 9, "close"],
        [() => c.access("/no/such/file", 0), "ENOENT", 2, "access"],
        [() => c.lseek(-1, 0, 0), "EBADF", 9, "lseek"],
      ]
    ) {
      const { code, errno, syscall } = assertThrows(call, IOException);
      assertEquals([code, errno, syscall], expected);
    }
  }
});

test("only -1 with an errno is a failure, and never for a code", () => {
  assertThrows(() => c.close(-1), IOException);
  assertEquals([c.atoi("-1"), c.atol("-1"), c.atoi("-2")], [-1, -1, -2]);
  assertEquals(libc({ close: { parameters: ["int"], result: "code" } }).close(-1), -1);
});

test("variadic arguments arrive, in registers and on the stack", () => {
  const parameters = ["buffer", "long", "string", "string", "long", ...Array(11).fill("int")];
  const { snprintf } = libc({ snprintf: { parameters, fixed: 3 } });
  const text = new Uint8Array(99);
  const values = ["é", -(2 ** 40), 2 ** 32 - 1, -1, 2, 3, 4, 5, 6, 7, 8, 9, -10];
  const count = snprintf(text, text.length, "%s %ld %u" + " %d".repeat(10), ...values);
  assertEquals(new TextDecoder().decode(text.subarray(0, count)), values.join(" "));
});

test("a descriptor from open has the mode that was asked for, and can be adopted", onLinux, () => {
  using directory = temporaryDirectory();
  using file = FileChannel.adopt(c.open(directory.file("new"), 0o101, 0o600));
  assertEquals([c.lseek(file.fd(), 2 ** 33, 0), file.position()], [2 ** 33, 2 ** 33]);
  assertEquals(statSync(directory.file("new")).mode & 0o777, 0o600);
});

test("an argument that does not fit its kind is refused by its place", () => {
  const detached = new Uint8Array(8);
  detached.buffer.transfer();
  for (
    const [call, message] of [
      [() => c.abs(), "abs(int) takes 1 argument, not 0"],
      [() => c.getpid(1), "takes 0 arguments, not 1"],
      [() => c.abs(2 ** 32), "argument 1 of abs must be at most"],
      [() => c.abs(-(2 ** 31) - 1), "at least"],
      ...[1.5, NaN, "1", true, 1n].map((value) => [() => c.abs(value), "an integer"]),
      [() => c.lseek(0, 2 ** 53, 0), "argument 2 of lseek must be at most"],
      [() => c.strlen("a\0b"), "NUL"],
      [() => c.strlen("\ud800"), "surrogate"],
      [() => c.strlen(new Uint8Array(1)), "a string"],
      [() => c.time(detached), "detached"],
      [() => c.time("text"), "TextEncoder"],
      ...[8, [], new ArrayBuffer(8), new Int32Array(2)].map((value) => [() => c.time(value), "a Uint8Array"]),
    ]
  ) assertThrows(call, IllegalArgumentException, message);
  assertThrows(() => c.strlen(null), NullPointerException, "argument 1 of strlen");
  assertThrows(() => c.time(undefined), NullPointerException, "argument 1 of time");
});

test("a table is checked when it is declared", () => {
  for (
    const [table, message] of [
      ["abs", "table"],
      [[], "table"],
      [{ abs: ["int"] }, "the signature of abs"],
      [{ abs: { args: ["int"] } }, 'did you mean "parameters"'],
      [{ abs: { parameters: "int" } }, "an array"],
      [{ abs: { parameters: ["int", "bytes"] } }, "parameter 2 of abs"],
      [{ abs: { parameters: Array(17).fill("int") } }, "at most 16"],
      [{ abs: { parameters: [], result: "void" } }, "the result of abs"],
      [{ abs: { parameters: ["int"], fixed: 2 } }, "fixed"],
      [{ abs: { parameters: [], symbol: "labs" } }, "unknown key"],
      ...["", "abs\0", "abs\n", "a b", "f(){};throw 1;function g"].map((
        name,
      ) => [{ [name]: { parameters: [] } }, "C function"]),
    ]
  ) assertThrows(() => libc(table), IllegalArgumentException, message);
});

test("changing the table later changes nothing", () => {
  const table = { abs: { parameters: ["int"] } };
  const { abs } = libc(table);
  table.abs.parameters[0] = "string";
  assertEquals([abs(-1), abs.name], [1, "abs"]);
});

test("a missing function fails only its own calls, whatever its name means to JavaScript", () => {
  for (const name of ["no_such_function", "constructor", "__proto__", "toString", "native", "delete"]) {
    const functions = libc({ [name]: { parameters: [] }, getpid: { parameters: [] } });
    assertThrows(() => functions[name](), UnsupportedOperationException, `no function named ${name}`);
    assertEquals(functions.getpid(), process.pid);
  }
});

for (
  const [title, printed] of [["Follow a file", "started\nstopped\n"], ["Wait for a child", "the child has ended\n"]]
) {
  test(`the recipe "${title}" runs as it is printed`, onLinux, () => {
    using directory = temporaryDirectory();
    const [, code] = /```ts\n([^]*?)```/.exec(readFileSync(`${root}docs/libc.md`, "utf8").split(`## ${title}`)[1]);
    const source = code.replace("@nio/channels/libc", `${root}channels/libc/mod.ts`).replace(
      "@nio/channels",
      `${root}mod.ts`,
    );
    writeFileSync(directory.file("main.mts"), source);
    assertEquals(output(command(directory.file("main.mts")), { cwd: directory.path }), printed);
  });
}
