import { test } from "node:test";
import { assert, assertEquals, assertRejects, assertStrictEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { inWorker, ONE_BYTE, watchedPipe } from "../select/fixtures.ts";
import { sleep } from "./fixtures.ts";

const { OP_READ } = nio.SelectionKey;

for (const provider of [nio.SelectorProvider.system(), new nio.PollSelectorProvider()]) {
  const check = (name, body) =>
    test(`${name} (${provider.name})`, async () => {
      using selector = provider.openSelector();
      await body(selector);
    });

  check("selectAsync lets a timer run and reports what it causes", async (selector) => {
    using pipe = watchedPipe(selector);
    setTimeout(() => pipe.sink.write(ONE_BYTE), 20);
    assertEquals(await selector.selectAsync(), 1);
    assert(selector.selectedKeys().has(pipe.key));
    const seen = [];
    assertEquals(await selector.selectAsync((key) => seen.push(key)), 1);
    assertStrictEquals(seen[0], pipe.key);
  });

  check("a timeout ends selectAsync, never early", async (selector) => {
    const start = performance.now();
    assertEquals(await selector.selectAsync({ timeout: 30 }), 0);
    assert(performance.now() - start >= 30);
    assertEquals(await selector.selectAsync(() => {}, { timeout: 0.01 }), 0);
  });

  check("wakeup and close end selectAsync, and a wakeup counts once", async (selector) => {
    assertEquals(await selector.wakeup().selectAsync(), 0);
    setTimeout(() => selector.wakeup(), 10);
    assertEquals(await selector.selectAsync({ timeout: 2 ** 40 }), 0);
    const selecting = selector.selectAsync();
    assertEquals(await Promise.race([selecting, sleep(20).then(() => "waiting")]), "waiting");
    selector.close();
    assertEquals(await selecting, 0);
    assertThrows(() => selector.selectAsync(), nio.ClosedSelectorException);
  });

  check("an abort or a throwing action rejects and leaves the selector usable", async (selector) => {
    const controller = new AbortController();
    setTimeout(() => controller.abort(new RangeError("stop")), 10);
    await assertRejects(() => selector.selectAsync({ signal: controller.signal }), RangeError);
    await assertRejects(() => selector.selectAsync({ signal: controller.signal }), RangeError);
    using pipe = watchedPipe(selector);
    pipe.sink.write(ONE_BYTE);
    await assertRejects(() => selector.selectAsync(() => JSON.parse("{")), SyntaxError);
    assertEquals(selector.selectNow(), 1);
  });

  check("a key registered during selectAsync takes part, and a second selection is refused", async (selector) => {
    const selecting = selector.selectAsync();
    await sleep(20);
    assertThrows(() => selector.selectNow(), nio.IllegalStateException);
    assertThrows(() => selector.selectAsync(), nio.IllegalStateException);
    using pipe = watchedPipe(selector);
    pipe.sink.write(ONE_BYTE);
    assertEquals(await selecting, 1);
  });

  check("closing a channel during selectAsync reaches its peer", async (selector) => {
    using pipe = watchedPipe(selector);
    const selecting = selector.selectAsync();
    await sleep(150);
    pipe.source.close();
    await sleep(100);
    assertThrows(() => pipe.sink.write(ONE_BYTE), nio.IOException);
    selector.wakeup();
    await selecting;
  });
}

test("several selectors wait at once", async () => {
  const selectors = Array.from({ length: 8 }, () => nio.Selector.open());
  const pipes = selectors.map((selector) => watchedPipe(selector));
  const selections = selectors.map((selector) => selector.selectAsync());
  for (let index = 7; index >= 0; index--) {
    await sleep(5);
    pipes[index].sink.write(ONE_BYTE);
    assertEquals(await selections[index], 1);
  }
  for (const resource of [...pipes, ...selectors]) resource[Symbol.dispose]();
});

test("another thread wakes selectAsync", async () => {
  using selector = nio.Selector.open();
  await using worker = inWorker((nio, token) => void nio.RemoteSelector.from(token).wakeup(), selector.share());
  assertEquals(await selector.selectAsync(), 0);
  await worker.next();
});

test("a selector that is always ready does not starve timers", async () => {
  using selector = nio.Selector.open();
  using pipe = watchedPipe(selector);
  pipe.sink.write(ONE_BYTE);
  let fired = false;
  setTimeout(() => fired = true, 5);
  while (!fired) assertEquals(await selector.selectAsync(() => {}), 1);
});

test("selectAsync checks its arguments", () => {
  using selector = nio.Selector.open();
  for (const options of [100, { timeout: -1 }, { timeout: NaN }, { signal: {} }, new AbortController().signal]) {
    assertThrows(() => selector.selectAsync(options), nio.IllegalArgumentException);
  }
  assertThrows(() => selector.selectAsync(null, {}), nio.NullPointerException);
});

test("a selector that can only block inherits selectAsync", async () => {
  using inner = nio.Selector.open();
  class Blocking extends nio.Selector {
    isOpen = () => inner.isOpen();
    select = (...parameters) => inner.select(...parameters);
    selectNow = (...parameters) => inner.selectNow(...parameters);
    wakeup() {
      inner.wakeup();
      return this;
    }
  }
  const selector = new Blocking();
  assertEquals(await selector.selectAsync({ timeout: 20 }), 0);
  setTimeout(() => selector.wakeup(), 20);
  assertEquals(await selector.selectAsync(), 0);
  using pipe = watchedPipe(inner);
  setTimeout(() => pipe.sink.write(ONE_BYTE), 20);
  assertEquals(await selector.selectAsync((key) => assertEquals(key.readyOps(), OP_READ)), 1);
});
