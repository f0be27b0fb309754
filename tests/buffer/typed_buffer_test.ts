import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { assertEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { temporaryDirectory } from "../support.ts";

const { ByteBuffer, ByteOrder, CharBuffer, IllegalArgumentException, IllegalStateException, IntBuffer } = nio;

const TYPES = {
  Short: Int16Array.of(-2, 0x1234),
  Int: Int32Array.of(-2, 0x12345678),
  Long: BigInt64Array.of(-2n, 0x123456789abcdef0n),
  Float: Float32Array.of(-2, 0.1),
  Double: Float64Array.of(-2, 0.1),
};

for (const [name, values] of Object.entries(TYPES)) {
  test(`a ${name}Buffer agrees with get${name}, in either order and at an odd address`, () => {
    for (const order of [ByteOrder.BIG_ENDIAN, ByteOrder.LITTLE_ENDIAN]) {
      const bytes = ByteBuffer.allocate(1 + 3 * values.BYTES_PER_ELEMENT).order(order).position(1);
      const view = bytes[`as${name}Buffer`]().put(values).put(values[1]);
      assertEquals([0, 1, 2].map(() => bytes[`get${name}`]()), [...values, values[1]]);
      const copy = values.toReversed();
      view.flip().get(copy);
      assertEquals([copy, view.get()], [values, values[1]]);
    }
  });
}

test("views of the same bytes in two orders can be put into each other", () => {
  const bytes = ByteBuffer.wrap(Uint8Array.of(1, 2, 3, 4, 5, 6));
  const big = bytes.asShortBuffer().limit(2);
  bytes.order(ByteOrder.LITTLE_ENDIAN).asShortBuffer().position(1).put(big);
  assertEquals([...bytes.array()], [1, 2, 2, 1, 4, 3]);
});

test("what does not fit the element type is refused, and moves nothing", () => {
  const ints = IntBuffer.allocate(2);
  for (
    const value of [0.5, 2 ** 32, 1n, "1", [1, NaN], new Float32Array(1), CharBuffer.allocate(1), new Proxy(ints, {})]
  ) {
    assertThrows(() => ints.put(value), IllegalArgumentException);
  }
  assertThrows(() => ints.get([0]), IllegalArgumentException, "Int32Array");
  assertThrows(() => nio.LongBuffer.allocate(1).put(2 ** 60), IllegalArgumentException);
  assertEquals([ints.position(), ...ints.array()], [0, 0, 0]);
});

test("a view of a mapping refuses what has been truncated or unmapped", () => {
  using directory = temporaryDirectory();
  writeFileSync(directory.file("f"), new Uint8Array(65536));
  using file = nio.FileChannel.open(directory.file("f"), nio.StandardOpenOption.READ, nio.StandardOpenOption.WRITE);
  const mapped = file.map(nio.FileChannel.MapMode.READ_WRITE, 0, 65536);
  const view = mapped.position(4).asIntBuffer().slice();
  const uses = [
    () => view.get(9000),
    () => view.put(9000, 1),
    () => view.get(new Int32Array(9000)),
    () => IntBuffer.allocate(20_000).put(view),
    () => view.compact(),
    () => view.equals(view),
    () => view.hashCode(),
  ];
  file.truncate(8);
  assertEquals(view.get(0), 0);
  for (const use of uses) assertThrows(use, IllegalStateException, "truncated");
  mapped.unmap();
  for (const use of [...uses, () => view.get(0)]) assertThrows(use, IllegalStateException, "unmapped");
});

test("a buffer over an array that has been detached throws", () => {
  const array = new Int32Array(4);
  const ints = IntBuffer.wrap(array);
  ints.get();
  array.buffer.transfer();
  assertThrows(() => ints.get(), IllegalStateException, "detached");
});
