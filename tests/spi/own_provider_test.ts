// A provider, a selector and a channel written against the public exports alone.
import { test } from "node:test";
import { assert, assertEquals, assertFalse, assertInstanceOf, assertThrows } from "#assert";
import * as nio from "../../mod.ts";

const { OP_READ } = nio.SelectionKey;

class Queue extends nio.AbstractSelectableChannel {
  items = [];
  closes = 0;
  validOps = () => OP_READ;
  implConfigureBlocking() {}
  implCloseSelectableChannel() {
    this.closes++;
  }
  take() {
    this.begin();
    try {
      return this.items.shift();
    } finally {
      this.end(true);
    }
  }
}

class QueueKey extends nio.AbstractSelectionKey {
  constructor(channel, selector, ops) {
    super();
    Object.assign(this, { channel: () => channel, selector: () => selector, ops });
  }
  interestOps(ops) {
    return ops === undefined ? this.ops : Object.assign(this, { ops });
  }
  readyOps() {
    return this.channel().items.length > 0 ? this.ops : 0;
  }
}

class QueueSelector extends nio.AbstractSelector {
  #keys = new Set();
  #selected = new Set();
  wakeups = 0;
  keys = () => this.#keys;
  selectedKeys = () => this.#selected;
  wakeup() {
    this.wakeups++;
    return this;
  }
  register(channel, ops, attachment) {
    const key = new QueueKey(channel, this, ops);
    key.attach(attachment);
    this.#keys.add(key);
    return key;
  }
  select(action, timeout) {
    if (typeof action === "function") return super.select(action, timeout);
    for (const key of this.cancelledKeys()) {
      this.#keys.delete(key);
      this.deregister(key);
    }
    this.cancelledKeys().clear();
    this.begin();
    for (const key of this.#keys) if (key.readyOps()) this.#selected.add(key);
    this.end();
    return this.#selected.size;
  }
  implCloseSelector() {
    for (const key of this.#keys) this.deregister(key);
  }
}

class QueueProvider extends nio.SelectorProvider {
  openSelector() {
    return new QueueSelector(this);
  }
}

test("a provider of one's own replaces the default until it is taken back", () => {
  const provider = new QueueProvider();
  nio.SelectorProvider.setProvider(provider);
  using selector = nio.Selector.open();
  nio.SelectorProvider.setProvider(null);
  assertInstanceOf(selector, QueueSelector);
  assert(selector.provider() === provider && nio.SelectorProvider.provider() !== provider);
});

test("the bases give it keys, cancellation and selection with an action", () => {
  using selector = new QueueProvider().openSelector();
  const queue = new Queue(selector.provider()).configureBlocking(false);
  const key = queue.register(selector, OP_READ, "mine");
  queue.items.push(7);
  const seen = [];
  assertEquals(selector.select((ready) => seen.push(ready.attachment(), ready.channel().take())), 1);
  assertEquals(seen, ["mine", 7]);
  queue.close();
  queue.close();
  assertEquals([queue.closes, key.isValid(), queue.isRegistered()], [1, false, true]);
  selector.select();
  assertFalse(queue.isRegistered());
});

test("begin and end carry interrupts to it", () => {
  using selector = new QueueProvider().openSelector();
  const queue = new Queue(selector.provider());
  nio.Thread.currentThread().interrupt();
  selector.select();
  assertThrows(() => queue.take(), nio.ClosedByInterruptException);
  assertEquals([selector.wakeups, queue.closes, nio.Thread.interrupted()], [1, 1, true]);
});

test("a native selector refuses its channels", () => {
  using selector = nio.Selector.open();
  const queue = new Queue(new QueueProvider()).configureBlocking(false);
  assertThrows(() => queue.register(selector, OP_READ), nio.IllegalSelectorException);
});
