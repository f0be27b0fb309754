import { test } from "node:test";
import { assert, assertEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";

const { ByteBuffer, Charset, CodingErrorAction: { IGNORE, REPLACE } } = nio;
const { US_ASCII, UTF_8, UTF_16, UTF_16BE } = nio.StandardCharsets;

test("a byte-order mark comes first, also before a fault", () => {
  assertEquals([...UTF_16.encode("\ud800a").array()], [0xfe, 0xff, 0xff, 0xfd, 0, 0x61]);
  assertEquals([...UTF_16.newEncoder().onMalformedInput(IGNORE).encode("\udc00").array()], [0xfe, 0xff]);
  assertEquals(UTF_16.encode("").remaining(), 0);
});

test("replacing faults in UTF-16 takes memory in proportion to the input", () => {
  const bytes = new Uint8Array(4000).fill(0xdc), original = Uint16Array;
  let allocated = 0;
  globalThis.Uint16Array = new Proxy(original, {
    construct: (type, [length]) => (allocated += length, new type(length)),
  });
  try {
    assertEquals(UTF_16BE.decode(bytes), "\ufffd".repeat(2000));
  } finally {
    globalThis.Uint16Array = original;
  }
  assert(allocated <= bytes.length, `${allocated} units`);
});

test("a replacement can be a buffer, which is left as it was", () => {
  const star = ByteBuffer.wrap(Uint8Array.of(0, 42)).position(1);
  const encoder = US_ASCII.newEncoder().replaceWith(star).onUnmappableCharacter(REPLACE);
  assertEquals([US_ASCII.decode(encoder.encode("aéb")), star.position()], ["a*b", 1]);
});

test("a replacement can be longer than one character", () => {
  const decoder = UTF_8.newDecoder().replaceWith("<?>").onMalformedInput(REPLACE);
  assertEquals(decoder.decode(Uint8Array.of(65, 255, 66)), "A<?>B");
  const encoder = US_ASCII.newEncoder().replaceWith(Uint8Array.of(60, 62)).onUnmappableCharacter(REPLACE);
  assertEquals(US_ASCII.decode(encoder.encode("aéb")), "a<>b");
});

test("a failed decoding leaves the position as it was", () => {
  for (
    const [charset, ...bytes] of [
      [UTF_8, 65, 66, 0xff, 67],
      [UTF_8, 65, 66, 0xe2, 0x82],
      [UTF_16, 0xfe, 0xff, 0xdc, 0],
      [Charset.forName("Shift_JIS"), 0x93, 0xfa, 0xff, 65],
      [Charset.forName("Shift_JIS"), 0x93, 0xfa, 0x93],
    ]
  ) {
    const buffer = ByteBuffer.wrap(Uint8Array.of(0, ...bytes)).position(1);
    assertThrows(() => charset.newDecoder().decode(buffer), nio.MalformedInputException);
    assertEquals(buffer.position(), 1, String(charset));
  }
});

test("a charset that WHATWG folds into a superset has the superset's name", () => {
  const names = ["ISO-8859-9", "TIS-620", "GB2312"].map((name) => Charset.forName(name).name());
  assertEquals(names, ["windows-1254", "windows-874", "GBK"]);
});
