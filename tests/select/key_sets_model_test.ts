import { test } from "node:test";
import fc from "fast-check";
import { assertEquals } from "#assert";
import { SelectionKey, Selector } from "../../mod.ts";
import { ONE_BYTE, watchedPipe } from "./fixtures.ts";

const STEPS = ["fill", "drain", "watch", "ignore", "cancel", "close", "handle", "select", "consume"];
const indexes = (keys) => [...keys].map((key) => key.attachment()).sort();

test("the key sets follow a model of the specification", () => {
  const steps = fc.array(fc.tuple(fc.constantFrom(...STEPS), fc.nat(3)), { maxLength: 60, size: "max" });
  const property = fc.property(steps, (steps) => {
    using selector = Selector.open();
    using opened = new DisposableStack();
    const pipes = [0, 1, 2, 3].map((index) => opened.use(watchedPipe(selector, index)));
    const model = pipes.map((_, index) => ({ index, full: false, watched: true, valid: true, listed: true }));
    const where = (holds) => model.filter(holds).map(({ index }) => index);
    const ready = (entry) => entry.valid && entry.watched && entry.full;

    for (const [step, index] of steps) {
      const { key, source, sink } = pipes[index], entry = model[index];
      if (step === "select" || step === "consume") {
        for (const other of model) if (!other.valid) other.listed = other.selected = false;
      }
      if (step === "select") {
        assertEquals(selector.selectNow(), where((other) => ready(other) && !other.selected).length);
        for (const other of model) other.selected ||= ready(other);
      } else if (step === "consume") {
        const seen = [];
        assertEquals(selector.selectNow((each) => seen.push(each)), where(ready).length);
        assertEquals(indexes(seen), where(ready));
      } else if (step === "handle") {
        assertEquals(selector.selectedKeys().delete(key), Boolean(entry.selected));
        entry.selected = false;
      } else if (step === "cancel" || step === "close") {
        step === "cancel" ? key.cancel() : source.close();
        entry.valid = false;
      } else if (entry.valid && (step === "watch" || step === "ignore")) {
        entry.watched = step === "watch";
        key.interestOps(entry.watched ? SelectionKey.OP_READ : 0);
      } else if (entry.valid) {
        entry.full = step === "fill";
        entry.full ? sink.write(ONE_BYTE) : source.read(new Uint8Array(100));
      }
      assertEquals(indexes(selector.keys()), where((other) => other.listed));
      assertEquals(indexes(selector.selectedKeys()), where((other) => other.selected));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});
