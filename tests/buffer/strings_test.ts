import { test } from "node:test";
import fc from "fast-check";
import { assertEquals, assertThrows } from "#assert";
import {
  BufferOverflowException,
  BufferUnderflowException,
  ByteBuffer,
  ByteOrder,
  IllegalArgumentException,
  IllegalStateException,
  IndexOutOfBoundsException,
  NullPointerException,
  ReadOnlyBufferException,
  StandardCharsets,
  UnsupportedCharsetException,
} from "../../mod.ts";
import { isolated } from "../support.ts";

const seeded = { seed: 15, numRuns: 300 };
const wrap = (...bytes) => ByteBuffer.wrap(Uint8Array.from(bytes));

test("the unsigned getters are relative and absolute, in either order", () => {
  const buffer = wrap(0xff, 0xfe, 0xfd, 0xfc, 0xfb, 0xfa, 0xf9);
  assertEquals([buffer.getUnsignedByte(), buffer.getUnsignedShort(), buffer.getUnsignedInt()], [
    255,
    0xfefd,
    0xfcfbfaf9,
  ]);
  buffer.order(ByteOrder.LITTLE_ENDIAN);
  assertEquals([buffer.getUnsignedByte(1), buffer.getUnsignedShort(0), buffer.getUnsignedInt(0)], [
    254,
    0xfeff,
    0xfcfdfeff,
  ]);
  for (const getter of ["getUnsignedByte", "getUnsignedShort", "getUnsignedInt"]) {
    assertThrows(() => buffer[getter](), BufferUnderflowException);
    assertThrows(() => buffer[getter](7), IndexOutOfBoundsException);
    assertThrows(() => buffer[getter](0.5), IllegalArgumentException);
  }
});

test("indexOf finds what a string search finds among the remaining bytes", () => {
  const index = fc.nat(700);
  const text = fc.array(fc.tuple(fc.nat(200), fc.constantFrom("\r", "\n", "\xff", "\r\n")), { maxLength: 6 })
    .map((runs) => runs.map(([length, end]) => "a".repeat(length) + end).join(""));
  const pattern = fc.constantFrom("\r", "\xff", "\r\n", "a\n", "aa\r\n");
  const bytesOf = (text) => Uint8Array.from(text, (unit) => unit.charCodeAt(0));
  fc.assert(
    fc.property(text, pattern, index, index, fc.option(index, { nil: undefined }), (text, pattern, a, b, from) => {
      const [position, limit] = [Math.min(a, b, text.length), Math.min(Math.max(a, b), text.length)];
      const buffer = ByteBuffer.wrap(bytesOf(text)).limit(limit).position(position);
      const expected = text.slice(0, limit).indexOf(pattern, Math.max(position, from ?? 0));
      assertEquals(buffer.indexOf(bytesOf(pattern), from), expected);
      assertEquals(buffer.indexOf(ByteBuffer.wrap(bytesOf("x" + pattern)).position(1), from), expected);
      if (pattern.length === 1) assertEquals(buffer.indexOf(pattern.charCodeAt(0), from), expected);
      assertEquals(buffer.position(), position);
    }),
    seeded,
  );
});

test("indexOf takes a signed byte and an empty pattern, and refuses what is no byte", () => {
  const buffer = wrap(1, 0xff, 3).position(1);
  assertEquals([buffer.indexOf(-1), buffer.indexOf(new Uint8Array(0)), buffer.indexOf(1, -5)], [1, 1, -1]);
  for (const value of [256, 1.5, NaN, "a", [1]]) assertThrows(() => buffer.indexOf(value), IllegalArgumentException);
  assertThrows(() => buffer.indexOf(1, NaN), IllegalArgumentException, "from");
});

test("any text survives putString and getString, in a buffer with just enough room", () => {
  const text = fc.oneof(fc.string({ unit: "binary", maxLength: 70 }), fc.string({ maxLength: 99, size: "max" }));
  fc.assert(
    fc.property(text, fc.boolean(), (text, shared) => {
      const expected = new TextEncoder().encode(text);
      const array = new Uint8Array(new (shared ? SharedArrayBuffer : ArrayBuffer)(expected.length + 5));
      const buffer = ByteBuffer.wrap(array.subarray(2), 1, expected.length).putString(text);
      assertEquals([...array], [0, 0, 0, ...expected, 0, 0]);
      assertEquals(buffer.remaining(), 0);
      assertEquals(buffer.position(1).getString(expected.length), text);
      assertEquals(buffer.remaining(), 0);
    }),
    seeded,
  );
});

test("strings take a charset or its name, keep a byte-order mark, and replace as Charset does", () => {
  const put = (...parameters) => {
    const buffer = ByteBuffer.allocate(8).putString(...parameters);
    return [...buffer.array().subarray(0, buffer.position())];
  };
  assertEquals(put("é€", StandardCharsets.ISO_8859_1), [0xe9, 0x3f]);
  assertEquals(put("é", "utf-16le"), [0xe9, 0]);
  assertEquals(put("a\ud800b"), [0x61, 0x3f, 0x62]);
  assertEquals(wrap(0xe9, 0x80).getString(2, "latin1"), "é\x80");
  assertEquals(wrap(0xef, 0xbb, 0xbf, 0x61).getString(4), "\ufeffa");
  assertEquals(wrap(0xed, 0xa0, 0x80, 0x61, 0xc3, 0xa9).getString(5), "\ufffda\ufffd");
});

test("a string that is refused changes nothing", () => {
  const buffer = wrap(1, 2, 3).position(1);
  assertThrows(() => buffer.putString("abc"), BufferOverflowException);
  assertThrows(() => buffer.putString("aé"), BufferOverflowException);
  assertThrows(() => buffer.putString("ab", "UTF-16BE"), BufferOverflowException);
  assertThrows(() => buffer.asReadOnlyBuffer().putString(""), ReadOnlyBufferException);
  assertThrows(() => buffer.putString(1), IllegalArgumentException, "text");
  assertThrows(() => buffer.putString("a", "nonesuch"), UnsupportedCharsetException);
  assertThrows(() => buffer.getString(3), BufferUnderflowException);
  assertThrows(() => buffer.getString(-1), IllegalArgumentException, "byteLength");
  assertThrows(() => buffer.getString(), NullPointerException, "byteLength");
  assertThrows(() => buffer.getString(1, 8), IllegalArgumentException, "charset");
  assertEquals([buffer.position(), ...buffer.array()], [1, 1, 2, 3]);
});

test("strings and searches refuse memory that has been detached", () => {
  const buffer = ByteBuffer.allocate(100);
  buffer.array().buffer.transfer();
  for (
    const use of [
      () => buffer.getString(50),
      () => buffer.putString("é"),
      () => buffer.indexOf(0),
      () => buffer.getLong(),
    ]
  ) {
    assertThrows(use, IllegalStateException, "detached");
  }
});

test("strings work on a runtime whose Buffer lacks the undocumented methods", () => {
  const results = isolated(({ ByteBuffer }) => {
    const { prototype } = process.getBuiltinModule("node:buffer").Buffer;
    const original = prototype.latin1Write;
    prototype.latin1Write = undefined;
    const results = ["UTF-8", "latin1"].map((charset) => {
      const buffer = ByteBuffer.allocate(300).put(0).putString("é".repeat(100), charset).flip().position(1);
      return [buffer.remaining(), buffer.getString(buffer.remaining(), charset)];
    });
    prototype.latin1Write = original;
    return results;
  });
  assertEquals(results, [[200, "é".repeat(100)], [100, "é".repeat(100)]]);
});
