import { test } from "node:test";
import fc from "fast-check";
import { assertEquals } from "#assert";
import { Timer, TimerHeap } from "../../channels/loop/timer_heap.ts";

test("timers leave the heap in order, whichever were cancelled", () => {
  const property = fc.property(fc.array(fc.tuple(fc.nat(50), fc.boolean()), { maxLength: 80 }), (entries) => {
    const heap = new TimerHeap(), timers = entries.map(([deadline]) => new Timer(deadline, () => {}, false));
    for (const timer of timers) heap.add(timer);
    entries.forEach(([, cancelled], index) => cancelled && heap.remove(timers[index]));
    const order = [];
    for (let timer; (timer = heap.first()); heap.remove(timer)) order.push(timer.deadline);
    assertEquals(order, entries.filter(([, cancelled]) => !cancelled).map(([at]) => at).sort((a, b) => a - b));
  });
  fc.assert(property, { seed: 1 });
});
