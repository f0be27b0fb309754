import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { assertEquals, assertFalse, assertStrictEquals } from "#assert";
import * as nio from "../../mod.ts";

const { IOException } = nio;

test("every exception takes a cause in Java's two ways and in JavaScript's", () => {
  const cause = new nio.EOFException("ended", { cause: "deeper" });
  const types = Object.values(nio).filter((type) => type === nio.Exception || type.prototype instanceof nio.Exception);
  assertEquals(types.includes(nio.IllegalStateException), true);
  for (const type of types) {
    const all = [new type("failed", cause), new type("failed", { cause }), new type(cause), new type(null, cause)];
    assertEquals(all.map((error) => error.message), ["failed", "failed", "EOFException: ended", ""]);
    for (const error of all) assertStrictEquals(error.cause, cause);
  }
});

test("whatever is commonly thrown can be a cause", () => {
  for (const cause of [new TypeError(), AbortSignal.abort().reason, runInNewContext("new Error()"), "text", 0]) {
    assertStrictEquals(new IOException("failed", cause).cause, cause);
  }
});

test("a cause that was not given is absent", () => {
  for (const second of [undefined, null, {}]) assertFalse("cause" in new IOException("failed", second));
});

test("an interrupted operation has moved no bytes until it says so", () => {
  assertEquals([new nio.InterruptedIOException().bytesTransferred, new nio.SocketTimeoutException().bytesTransferred], [
    0,
    0,
  ]);
});
