import { mock, test } from "node:test";
import { assertEquals } from "#assert";
import * as nio from "../../mod.ts";
import { connection } from "../select/fixtures.ts";

const passOn = (original) =>
  function (...all) {
    return original.apply(this, all);
  };

function singleByteClass(data) {
  return class extends nio.InputStream {
    left = [...data];
    read() {
      return this.left.shift() ?? -1;
    }
  };
}

function delegating(inner) {
  return new class extends nio.InputStream {
    calls = 0;
    read(...all) {
      this.calls++;
      return inner.read(...all);
    }
  }();
}

const WRAPPINGS = {
  "nothing": (Base) => new Base(),
  "its prototype": (Base) => (Base.prototype.read = passOn(Base.prototype.read), new Base()),
  "its prototype, later": (Base) => [new Base(), Base.prototype.read = passOn(Base.prototype.read)][0],
  "the instance": (Base) => Object.assign(new Base(), { read: passOn(Base.prototype.read) }),
  "a mock": (Base) => (Base.prototype.read = mock.fn(Base.prototype.read), new Base()),
  "a bound function": (Base) => {
    const input = new Base();
    return Object.assign(input, { read: Base.prototype.read.bind(input) });
  },
  "a class field": (Base) =>
    new class extends Base {
      read = () => super.read();
    }(),
  "a subclass that logs the array's length": (Base) =>
    new class extends Base {
      read(...all) {
        this.logged = all[0]?.length;
        return super.read(...all);
      }
    }(),
  "a stream that delegates": (Base) => delegating(new Base()),
};

const READERS = {
  readAllBytes: (input) => [...input.readAllBytes()],
  transferTo(input) {
    const got = [];
    input.transferTo(Object.assign(new nio.OutputStream(), { write: (bytes) => got.push(...bytes) }));
    return got;
  },
  newChannel: (input) => [...nio.Channels.newInputStream(nio.Channels.newChannel(input)).readAllBytes()],
  Reader(input) {
    const reader = new nio.Reader(input, nio.StandardCharsets.ISO_8859_1.newDecoder()), got = [];
    for (let unit; (unit = reader.read()) >= 0;) got.push(unit);
    return got;
  },
};

for (const [name, wrap] of Object.entries(WRAPPINGS)) {
  test(`a single-byte read() gives the right bytes when wrapped by ${name}`, () => {
    for (const data of [[], [0, 0], [1], [1, 1, 0, 1, 255], [2, 1, 200]]) {
      for (const [way, read] of Object.entries(READERS)) assertEquals(read(wrap(singleByteClass(data))), data, way);
      assertEquals(wrap(singleByteClass(data)).skip(9), data.length);
    }
  });
}

test("a single-byte read() fills a range of an array, also when the bytes are ones", () => {
  const bytes = new Uint8Array(6);
  assertEquals(new (singleByteClass([1, 1, 2, 3, 4]))().read(bytes, 1, 4), 4);
  assertEquals([...bytes], [0, 1, 1, 2, 3, 0]);
});

test("a read(...all) over a socket waits for no more than has come, and then reads in bulk", () => {
  using pair = connection();
  pair.near.socket().setSoTimeout(5000);
  const input = delegating(pair.near.socket().getInputStream());
  const bytes = new Uint8Array(1000);
  for (const byte of [1, 7]) {
    pair.far.write(Uint8Array.of(byte));
    assertEquals([input.read(bytes), bytes[0]], [1, byte]);
  }
  pair.far.write(new Uint8Array(500).fill(9));
  assertEquals([input.read(bytes), bytes[499], input.calls], [500, 9, 3]);
});

class Delegating extends nio.InputStream {
  constructor(inner) {
    super();
    this.inner = inner;
  }
  read(...parameters) {
    return this.inner.read(...parameters);
  }
}

test("a stream that passes its arguments on gets a whole first message, whatever its bytes are", () => {
  for (const message of [[104, 105, 33], [1], [0], [1, 0xd3], [1, 0xd3, 0x8e, 0xb7], [1, 0xd3, 0x8e, 0xb7, 0x5c, 9]]) {
    using channel = nio.DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
    channel.connect(channel.getLocalAddress()).write(Uint8Array.from(message));
    const target = new Uint8Array(16), count = new Delegating(nio.Channels.newInputStream(channel)).read(target);
    assertEquals([...target.subarray(0, count)], message);
  }
});

test("an array form that reads nothing once is not taken for the byte form", () => {
  const results = [[], [5, 6]];
  const input = new Delegating({
    read: (bytes) => results.length ? (bytes.set(results[0]), results.shift().length) : -1,
  });
  assertEquals([...input.readAllBytes()], [5, 6]);
});
