// A non-blocking channel takes a ByteBuffer by a shorter way than other reads and writes.
import { test } from "node:test";
import { assert, assertEquals, assertThrows } from "#assert";
import { descriptorOf } from "../../channels/descriptor/descriptor.ts";
import { setNonBlocking } from "../../ffi/descriptor.ts";
import * as nio from "../../mod.ts";
import { connection } from "../select/fixtures.ts";

const { ByteBuffer } = nio;

function pair() {
  const [near, far] = nio.SocketChannel.openPair().map((end) => end.configureBlocking(false));
  return { near, far, [Symbol.dispose]: () => [near, far].forEach((end) => end.close()) };
}

test("only the remaining bytes of a slice are sent and filled", () => {
  using p = pair();
  const source = ByteBuffer.wrap(Uint8Array.of(0, 1, 2, 3, 4, 5).subarray(1)).slice(1, 4).position(1).limit(3);
  const whole = new Uint8Array(6), target = ByteBuffer.wrap(whole).slice(2, 3).position(1);
  assertEquals([p.far.read(target), p.near.write(source), p.far.read(target), p.far.read(target)], [0, 2, 2, 0]);
  assertEquals([...whole], [0, 0, 0, 3, 4, 0]);
});

const LOSSES = [["detached", undefined, (memory) => memory.transfer()], [
  "shrunk",
  1 << 20,
  (memory) => memory.resize(1),
]];

for (const [name, maxByteLength, lose] of LOSSES) {
  test(`a buffer whose memory is ${name} after its first use is refused, and no byte is lost`, () => {
    using p = pair();
    const memory = new ArrayBuffer(1 << 20, { maxByteLength });
    const array = new Uint8Array(memory), buffer = ByteBuffer.wrap(array);
    assertEquals(p.near.write(buffer.limit(4)), 4);
    lose(memory);
    assertThrows(() => p.far.read(buffer.clear()), nio.IllegalStateException);
    assertThrows(() => p.near.write(buffer.clear()), nio.IllegalStateException);
    Object.defineProperty(array, "length", { value: 1 << 20 });
    assertEquals(assertThrows(() => p.far.read(buffer.clear()), nio.IOException).code, "EFAULT");
    assertEquals(p.far.read(ByteBuffer.allocate(8)), 4);
  });
}

const growable = { skip: !WebAssembly.Memory.prototype.toResizableBuffer };

test("a buffer follows WebAssembly memory that moves as it grows", growable, () => {
  using p = pair();
  // Bun reserves room to grow in place for the first few memories only.
  const memories = Array.from({ length: 12 }, () => new WebAssembly.Memory({ initial: 1, maximum: 100 }));
  const buffer = ByteBuffer.wrap(new Uint8Array(memories.at(-1).toResizableBuffer(), 0, 2));
  for (const byte of [1, 2]) {
    p.near.write(Uint8Array.of(byte));
    p.far.read(buffer);
    memories.at(-1).grow(20);
  }
  assertEquals([...buffer.array()], [1, 2]);
});

test("a read-only target, and a range of a single buffer, are refused", () => {
  using p = pair();
  p.near.write(Uint8Array.of(1));
  assertThrows(() => p.far.read(ByteBuffer.allocate(1).asReadOnlyBuffer()), nio.IllegalArgumentException, "read-only");
  assertThrows(() => p.far.read(ByteBuffer.allocate(8), undefined, 2), nio.IllegalArgumentException, "an array");
});

test("a reset stays a reset, and the peer's address outlives it", () => {
  using c = connection();
  const peer = c.near.getLocalAddress();
  c.near.setOption(nio.StandardSocketOptions.SO_LINGER, 0).close();
  using selector = nio.Selector.open();
  c.far.configureBlocking(false).register(selector, nio.SelectionKey.OP_READ);
  selector.select();
  for (let i = 0; i < 2; i++) assertThrows(() => c.far.read(ByteBuffer.allocate(1)), nio.SocketException, "ECONNRESET");
  assertEquals(assertThrows(() => c.far.write(ByteBuffer.allocate(1)), nio.IOException).code, "EPIPE");
  assert(c.far.getRemoteAddress().equals(peer));
});

test("a socket whose descriptor must stay blocking is still read and written without waiting", () => {
  using pair = connection();
  const channel = pair.near.configureBlocking(false), buffer = ByteBuffer.allocate(1 << 16);
  descriptorOf(channel).mayBlock = true;
  setNonBlocking(channel.fd(), false);
  assertEquals([channel.read(buffer), channel.read([buffer]), channel.peek(buffer)], [0, 0, 0]);
  while (channel.write(buffer.clear()) > 0);
  assertEquals(channel.write([buffer.clear()]), 0);
});
