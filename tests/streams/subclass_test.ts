import { test } from "node:test";
import { assertEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";

/** From text, because a runtime that strips types may drop comments. */
const subclass = (base, members) => new (new Function("Base", `return class extends Base { ${members} }`)(base))();
const source = (members) => subclass(nio.InputStream, `#left = [3, 2, 1]; ${members}`);

test("a read() is a single-byte one whatever its body mentions", () => {
  for (
    const method of [
      "read() { return [...this.#left.splice(0, 1), -1][0]; }",
      "read(step = 1) { return this.#left.splice(0, step)[0] ?? -1; }",
      "read() { // takes no arguments...\n return this.#left.shift() ?? -1; }",
      "read(/* no arguments (none), ... */) { return this.#left.shift() ?? -1; }",
      "read() { this.arguments = `arguments`; return this.#left.shift() ?? -1; }",
      "read() { return (function () { return arguments[0] ?? -1; })(this.#left.shift()); }",
    ]
  ) assertEquals([...source(method).readAllBytes()], [3, 2, 1], method);
});

test("a read that can see its arguments is given the array", () => {
  for (
    const method of [
      "read(...all) { return all[0].fill(7).length; }",
      "read() { return arguments[0].fill(7).length; }",
      "read() { return (() => arguments[0].fill(7).length + 0 * this.#left.length)(); }",
    ]
  ) assertEquals([...source(method).readNBytes(2)], [7, 7], method);
});

const copyInto = (method) => {
  const output = subclass(nio.OutputStream, `got = []; ${method}`);
  source("read() { return this.#left.shift() ?? -1; }").transferTo(output);
  // A whole chunk in place of its range would take minutes to diff.
  return output.got.slice(0, 8);
};

test("a write gets the right bytes however it declares its parameters", () => {
  for (
    const method of [
      "write(bytes) { this.got.push(...bytes); }",
      "write(data) { typeof data === 'number' ? this.got.push(data) : super.write(data); }",
      "write(bytes, at = 0, length) { this.got.push(...bytes.subarray(at, at + length)); }",
      "write(bytes) { this.got.push(...bytes.subarray(0, arguments[2])); }",
    ]
  ) assertEquals(copyInto(method), [3, 2, 1], method);
});

test("skipNBytes refuses a skip that goes backwards or too far", () => {
  for (const wrong of [-1, 9]) {
    const input = source(`skip(count) { return this.#left.pop() ? ${wrong} : count; }`);
    assertThrows(() => input.skipNBytes(2), nio.IOException, `skipped ${wrong}`);
  }
});
