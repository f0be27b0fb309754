import { test } from "node:test";
import { assert, assertEquals, assertFalse, assertThrows } from "#assert";
import { close, duplicate } from "../../ffi/descriptor.ts";
import { bind } from "../../ffi/libc.ts";
import * as nio from "../../mod.ts";
import { connection, inWorker, ONE_BYTE, watchedPipe } from "./fixtures.ts";

const { Selector, SelectionKey: { OP_READ, OP_WRITE, OP_CONNECT }, StandardSocketOptions } = nio;

function assertWaits(selector, milliseconds = 30) {
  const start = performance.now();
  assertEquals(selector.select(milliseconds), 0);
  assert(performance.now() - start >= milliseconds, "the selection returned early");
}

test("a reset does not end a selection without interest, and shows as whatever is of interest", () => {
  using selector = Selector.open();
  using pair = connection();
  const key = pair.near.configureBlocking(false).register(selector, OP_READ);
  selector.selectNow();
  key.interestOps(0);
  pair.far.setOption(StandardSocketOptions.SO_LINGER, 0).close();
  assertWaits(selector);
  for (const ops of [OP_CONNECT, OP_READ, OP_READ | OP_WRITE]) {
    key.interestOps(ops);
    assertEquals(selector.select((ready) => assertEquals(ready.readyOps(), ops), 5000), 1);
  }
});

test("wakeups count as one, and selectNow consumes them", () => {
  using selector = Selector.open();
  assertEquals(selector.wakeup().wakeup().select(), 0);
  assertWaits(selector);
  selector.wakeup().selectNow();
  assertWaits(selector);
});

test("a wakeup from an action ends the next selection", () => {
  using selector = Selector.open();
  using pipe = watchedPipe(selector);
  pipe.sink.write(ONE_BYTE);
  selector.select((key) => key.interestOps(0).selector().wakeup());
  assertEquals(selector.select(), 0);
});

test("an event for a closed channel does not reach the channel that reuses its number", () => {
  using selector = Selector.open();
  using first = watchedPipe(selector);
  using second = watchedPipe(selector);
  [first, second].forEach(({ sink }) => sink.write(ONE_BYTE));
  let successor;
  const count = selector.select((key) => {
    const { source } = key === first.key ? second : first;
    const number = source.fd();
    source.close();
    successor = watchedPipe(selector);
    assertEquals(successor.source.fd(), number);
  });
  assertEquals(count, 1);
  selector.selectNow((key) => assert(key !== successor.key));
  successor[Symbol.dispose]();
});

test("a closed channel leaves the poller although a duplicate lives on", () => {
  using selector = Selector.open();
  using pipe = watchedPipe(selector);
  selector.selectNow();
  const copy = duplicate(pipe.source.fd());
  pipe.source.close();
  pipe.sink.write(ONE_BYTE);
  assertWaits(selector);
  close(copy);
});

test("signals neither end a wait nor extend it", async () => {
  const libc = bind({ gettid: { parameters: [] } });
  const listener = () => {};
  process.on("SIGWINCH", listener);
  const stop = new Int32Array(new SharedArrayBuffer(4));
  await using worker = inWorker(async (_, { tid, pid, stop, module }, post) => {
    const libc = (await import(module)).bind({ tgkill: { parameters: ["int", "int", "int"] } });
    post("ready");
    let sent = 0;
    while (sent < 2000 && Atomics.wait(stop, 0, 0, 5) === "timed-out") sent += libc.tgkill(pid, tid, 28) + 1;
    return sent;
  }, { tid: libc.gettid(), pid: process.pid, stop, module: new URL("../../ffi/libc.ts", import.meta.url).href });
  await worker.next();
  using selector = Selector.open();
  assertWaits(selector, 200);
  Atomics.store(stop, 0, 1);
  const sent = await worker.next();
  assert(process.platform !== "linux" || sent > 0 && sent < 2000, `${sent} signals were sent`);
  process.off("SIGWINCH", listener);
});

test("a timeout may be a fraction of a millisecond, or more than 2^31", async () => {
  using selector = Selector.open();
  assertWaits(selector, 0.2);
  for (const timeout of [2 ** 31, 2 ** 32, Number.MAX_SAFE_INTEGER]) {
    using pipe = watchedPipe(selector);
    await using _worker = inWorker(({ Pipe, Thread }, fd) => {
      Thread.sleep(20);
      Pipe.SinkChannel.adopt(fd).close();
    }, pipe.sink.detach());
    assertEquals(selector.select(() => {}, timeout), 1);
  }
  assertThrows(() => selector.select(NaN), nio.IllegalArgumentException, "timeout");
});

test("a selection from an action is refused, and the selector survives", () => {
  using selector = Selector.open();
  using pipe = watchedPipe(selector);
  pipe.sink.write(ONE_BYTE);
  assertThrows(() => selector.select(() => selector.selectNow()), nio.IllegalStateException, "another selection");
  assertEquals(selector.selectNow(), 1);
});

test("a key that an action cancels is gone when the selection returns", () => {
  using selector = Selector.open();
  using pipe = watchedPipe(selector);
  pipe.sink.write(ONE_BYTE);
  selector.select((key) => key.cancel());
  assertEquals(selector.keys().size, 0);
  assertFalse(pipe.source.isRegistered());
});

test("an array whose memory was transferred is refused, and no byte is lost", () => {
  using pipe = nio.Pipe.open();
  pipe.sink().write(ONE_BYTE);
  const bytes = new Uint8Array(1024);
  const buffer = nio.ByteBuffer.wrap(bytes);
  bytes.buffer.transfer();
  for (const target of [bytes, buffer, [buffer]]) assertThrows(() => pipe.source().read(target), nio.RuntimeException);
  assertEquals(pipe.source().read(new Uint8Array(8)), 1);
});

test("an array that overstates its length never reaches the kernel", () => {
  using pipe = nio.Pipe.open();
  pipe.sink().write(new Uint8Array(4096));
  const liar = Object.defineProperty(new Uint8Array(8), "length", { value: 4096 });
  for (const target of [liar, [liar]]) assertThrows(() => pipe.source().read(target), nio.IOException, "EFAULT");
});
