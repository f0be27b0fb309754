import { test } from "node:test";
import fc from "fast-check";
import { assertEquals, assertThrows } from "#assert";
import { ByteBuffer, ByteOrder, IllegalArgumentException, IllegalStateException } from "../../mod.ts";

const SIZE = 12;
const fail = (name) => {
  throw { name };
};

/** A buffer as the specification words it, on a plain array. */
class Model {
  bytes = Array(SIZE).fill(0);
  state = { position: 0, limit: SIZE, mark: -1, little: false };
  #span(index, width, relativeFailure) {
    const at = index ?? this.state.position;
    if (at < 0 || at + width > this.state.limit) {
      fail(index === undefined ? relativeFailure : "IndexOutOfBoundsException");
    }
    if (index === undefined) this.state.position += width;
    const span = Array.from({ length: width }, (_, i) => at + i);
    return this.state.little ? span.reverse() : span;
  }
  read(width, index) {
    const bits = 32 - 8 * width;
    return this.#span(index, width, "BufferUnderflowException").reduce((sum, at) => sum << 8 | this.bytes[at], 0) <<
        bits >> bits;
  }
  write(width, value, index) {
    this.#span(index, width, "BufferOverflowException").forEach((at, i) =>
      this.bytes[at] = value >> 8 * (width - 1 - i) & 255
    );
  }
  move(position, limit, mark = this.state.mark) {
    if (position < 0 || position > limit || limit > SIZE) fail("IllegalArgumentException");
    Object.assign(this.state, { position, limit, mark: mark > position ? -1 : mark });
  }
}

const STEPS = {
  position: (n) => [(b) => b.position(n), (m) => m.move(n, m.state.limit)],
  limit: (n) => [(b) => b.limit(n), (m) => m.move(Math.min(n, m.state.position), n)],
  flip: () => [(b) => b.flip(), (m) => m.move(0, m.state.position, -1)],
  clear: () => [(b) => b.clear(), (m) => m.move(0, SIZE, -1)],
  mark: () => [(b) => b.mark(), (m) => void (m.state.mark = m.state.position)],
  reset: () => [
    (b) => b.reset(),
    (m) => m.state.mark < 0 ? fail("InvalidMarkException") : m.move(m.state.mark, m.state.limit),
  ],
  order: (
    n,
  ) => [
    (b) => b.order(n & 1 ? ByteOrder.LITTLE_ENDIAN : ByteOrder.BIG_ENDIAN),
    (m) => void (m.state.little = !!(n & 1)),
  ],
  compact: () => [(b) => b.compact(), (m) => {
    m.bytes.copyWithin(0, m.state.position, m.state.limit);
    m.move(m.state.limit - m.state.position, SIZE, -1);
  }],
};
for (const [type, width] of [["", 1], ["Short", 2], ["Int", 4]]) {
  const fit = (value) => value >> 32 - 8 * width;
  STEPS[`get${type}`] = () => [(b) => b[`get${type}`](), (m) => m.read(width)];
  STEPS[`get${type} at`] = (n) => [(b) => b[`get${type}`](n), (m) => m.read(width, n)];
  STEPS[`put${type}`] = (_, v) => [(b) => b[`put${type}`](fit(v)), (m) => m.write(width, fit(v))];
  STEPS[`put${type} at`] = (n, v) => [(b) => b[`put${type}`](n, fit(v)), (m) => m.write(width, fit(v), n)];
}

function outcome(step, subject) {
  try {
    const result = step(subject);
    return result === subject ? undefined : result;
  } catch (error) {
    return error.name;
  }
}

test("a slice of a larger buffer follows the model and touches nothing around it", () => {
  const step = fc.tuple(fc.constantFrom(...Object.keys(STEPS)), fc.integer({ min: -1, max: SIZE + 1 }), fc.integer());
  const property = fc.property(fc.array(step, { maxLength: 50, size: "max" }), (steps) => {
    const whole = ByteBuffer.allocate(SIZE + 2), buffer = whole.slice(1, SIZE), model = new Model();
    for (const [name, index, value] of steps) {
      const [real, modelled] = STEPS[name](index, value);
      assertEquals(outcome(real, buffer), outcome(modelled, model), name);
      assertEquals([buffer.position(), buffer.limit(), ...whole.array()], [
        model.state.position,
        model.state.limit,
        0,
        ...model.bytes,
        0,
      ]);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 300 });
});

test("fractions, NaN and values too wide are refused, not truncated", () => {
  const buffer = ByteBuffer.allocate(8);
  for (
    const misuse of [() => buffer.getInt(0.5), () => buffer.putInt(NaN), () => buffer.put(256), () => buffer.putLong(1)]
  ) {
    assertThrows(misuse, IllegalArgumentException);
  }
  assertEquals(buffer.position(), 0);
});

test("a buffer whose ArrayBuffer has shrunk says so", () => {
  const memory = new ArrayBuffer(8, { maxByteLength: 8 });
  const buffer = ByteBuffer.wrap(new Uint8Array(memory));
  memory.resize(2);
  for (const use of [() => buffer.getInt(), () => buffer.put(0, 1), () => buffer.slice()]) {
    assertThrows(use, IllegalStateException);
  }
});
