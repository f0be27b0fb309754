import { test } from "node:test";
import fc from "fast-check";
import { assert, assertEquals } from "#assert";
import { ByteBuffer, CharBuffer, Charset, CodingErrorAction, StandardCharsets } from "../../mod.ts";

const { REPLACE } = CodingErrorAction;
const standard = Object.values(StandardCharsets);
const seeded = { seed: 15, numRuns: 400 };

/** The loop of Java's documentation: `step` elements of the input at a time, through a small output. */
function inSteps(code, flush, input, source, target, step) {
  const output = [];
  for (let at = 0, end = false; !end; at += step) {
    end = at + step >= input.length;
    source.put(input.slice(at, at + step)).flip();
    for (let underflow = false; !underflow; target.clear()) {
      const result = code(source, target, end);
      underflow = result.isUnderflow();
      assert(!result.isError());
      for (target.flip(); target.hasRemaining();) output.push(target.get());
    }
    source.compact();
  }
  assert(flush(target).isUnderflow());
  return output;
}

test("decoding in steps gives what decoding at once does, wherever the input and the output are cut", () => {
  const bytes = fc.array(fc.constantFrom(0, 0x61, 0x80, 0x93, 0x9f, 0xa0, 0xd8, 0xdc, 0xe2, 0xed, 0xf0, 0xfe, 0xff));
  const charset = fc.constantFrom(...standard, Charset.forName("Shift_JIS"), Charset.forName("windows-1252"));
  const property = fc.property(bytes, charset, fc.nat(4), fc.nat(3), (list, charset, step, room) => {
    const decoder = charset.newDecoder().onMalformedInput(REPLACE);
    const [input, source, target] = [Uint8Array.from(list), ByteBuffer.allocate(16), CharBuffer.allocate(room + 2)];
    const units = inSteps(decoder.decode.bind(decoder), decoder.flush.bind(decoder), input, source, target, step + 1);
    assertEquals(units.join(""), charset.decode(input));
  });
  fc.assert(property, seeded);
});

test("encoding in steps gives what encoding at once does, wherever the input and the output are cut", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "é", "€", "😀", "\ud83d", "\ude00") });
  const property = fc.property(
    text,
    fc.constantFrom(...standard),
    fc.nat(4),
    fc.nat(3),
    (text, charset, step, room) => {
      const encoder = charset.newEncoder().onMalformedInput(REPLACE).onUnmappableCharacter(REPLACE);
      const [source, target] = [CharBuffer.allocate(16), ByteBuffer.allocate(room + 4)];
      const bytes = inSteps(encoder.encode.bind(encoder), encoder.flush.bind(encoder), text, source, target, step + 1);
      assertEquals(Uint8Array.from(bytes), charset.encode(text).array());
    },
  );
  fc.assert(property, seeded);
});

test("the one-argument forms work as callbacks, and again and again", () => {
  const [encoder, decoder] = [StandardCharsets.UTF_8.newEncoder(), StandardCharsets.UTF_8.newDecoder()];
  assertEquals(["a", "é"].map(encoder.encode, encoder).map(decoder.decode, decoder), ["a", "é"]);
});

test("long text in the one-byte charsets is coded as short text is", () => {
  const { ISO_8859_1, US_ASCII } = StandardCharsets;
  const long = "a".repeat(100);
  assertEquals(ISO_8859_1.decode(ISO_8859_1.encode(long + "\x80ÿ")), long + "\x80ÿ");
  assertEquals(ISO_8859_1.decode(ISO_8859_1.encode(long + "€")), long + "?");
  assertEquals(US_ASCII.decode(US_ASCII.encode(long + "é")), long + "?");
  assertEquals(US_ASCII.decode(StandardCharsets.UTF_8.encode(long + "é")), long + "\ufffd\ufffd");
});

test("every available charset is found by its name and its aliases, and decodes", () => {
  const charsets = Charset.availableCharsets();
  assert(charsets.size > 30);
  for (const [name, charset] of charsets) {
    for (const alias of [name, ...charset.aliases()]) assertEquals(Charset.forName(alias).name(), name);
    if (!name.startsWith("UTF-16")) assertEquals(charset.decode(Uint8Array.of(0x61)), "a");
    if (name.startsWith("UTF-16") || charset.canEncode()) continue;
    assertEquals(new TextDecoder(name).encoding, name.toLowerCase());
  }
});
