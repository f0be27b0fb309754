import { test } from "node:test";
import fc from "fast-check";
import { assert, assertEquals, assertThrows } from "#assert";
import { Messages } from "../../ffi/net/datagram_batch.ts";
import * as nio from "../../mod.ts";
import { onLinux } from "../support.ts";
import { encode, receiveText, udp } from "./fixtures.ts";

const { DatagramBatch } = nio;

function filled(texts, options?) {
  const batch = new DatagramBatch(texts.length, 100, options);
  for (const text of texts) batch.add(encode(text));
  return batch;
}

for (const [gso, gro] of [[false, false], [true, false], [true, true]]) {
  test(`datagrams keep their bytes, order and targets with gso ${gso} and gro ${gro}`, () => {
    using sender = udp(), a = udp(), b = udp();
    const targets = [a, b];
    const out = new DatagramBatch(100, 300, { gso });
    const into = new DatagramBatch(7, gro ? 65535 : 300, { gro });
    const runs = fc.array(fc.tuple(fc.constantFrom(0, 1, 17, 300), fc.nat(1), fc.integer({ min: 1, max: 70 })));
    fc.assert(
      fc.property(runs, (list) => {
        const expected = [[], []];
        out.clear();
        for (const [length, target, count] of list) {
          for (let index = 0; index < count; index++) {
            const bytes = new Uint8Array(length).fill(out.size());
            if (out.add(bytes, targets[target].getLocalAddress())) expected[target].push(bytes);
          }
        }
        assertEquals(out.send(sender), out.size());
        targets.forEach((channel, target) => {
          const actual = [];
          while (actual.length < expected[target].length) {
            for (let index = 0, count = into.receive(channel); index < count; index++) {
              actual.push(into.get(index).slice());
              assert(into.address(index).equals(sender.getLocalAddress()));
            }
          }
          assertEquals(actual, expected[target]);
        });
      }),
      { seed: 6, numRuns: 40 },
    );
  });
}

test("with both offloads one message carries a whole run, and single receives are refused", onLinux, () => {
  using a = udp(), b = udp().configureBlocking(false);
  const into = new DatagramBatch(1, 65535, { gro: true });
  assertEquals(into.receive(b), 0);
  filled(["aa", "bb", "c"], { gso: true }).send(a, b.getLocalAddress());
  assertEquals(into.receive(b), 3);
  assertThrows(() => b.receive(new Uint8Array(9)), nio.IllegalStateException);
  assertEquals(into.send(b), 3);
  assertEquals([receiveText(a), receiveText(a), receiveText(a)], ["aa", "bb", "c"]);
});

test("a run that the kernel will not segment goes one by one", onLinux, () => {
  using a = udp(), b = udp();
  a.setOption(nio.ExtendedSocketOptions.define("SO_NO_CHECK", 1, 11, "boolean"), true);
  assertEquals(filled(["aa", "bb"], { gso: true }).send(a, b.getLocalAddress()), 2);
  assertEquals([receiveText(b), receiveText(b)], ["aa", "bb"]);
});

test("a long datagram is marked as truncated", () => {
  using a = udp(), b = udp();
  filled(["abcdef"]).send(a, b.getLocalAddress());
  const into = new DatagramBatch(2, 3);
  into.receive(b);
  assertEquals([into.get(0), into.isTruncated(0)], [encode("abc"), true]);
});

test("a failed send stops at the datagram at fault, which can be skipped", () => {
  using b = udp(), a = udp().connect(b.getLocalAddress());
  const batch = new DatagramBatch(3, 70000);
  [encode("one"), new Uint8Array(70000), encode("two")].forEach((bytes) => batch.add(bytes));
  assertEquals(assertThrows(() => batch.send(a)).code, "EMSGSIZE");
  assertEquals([batch.remaining(), batch.rewind(2).send(a)], [2, 1]);
  assertEquals([receiveText(b), receiveText(b)], ["one", "two"]);
});

for (const gso of [false, true]) {
  test(`the datagrams ahead of a bad target are sent before it throws, with gso ${gso}`, () => {
    const cases = [
      [undefined, nio.NotYetConnectedException],
      [{ hostname: "127.0.0.1", port: 0 }, nio.SocketException],
      [{ hostname: "::1", port: 9 }, nio.UnsupportedAddressTypeException],
      ["stranger", nio.AlreadyConnectedException],
    ];
    for (const [bad, exception] of cases) {
      using a = udp(nio.StandardProtocolFamily.INET), b = udp();
      const good = b.getLocalAddress(), batch = new DatagramBatch(4, 9, { gso });
      if (bad === "stranger") a.connect(good);
      const targets = [good, good, bad === "stranger" ? a.getLocalAddress() : bad, good];
      targets.forEach((target, index) => batch.add(encode(`${index}`), target));
      assertThrows(() => batch.send(a), exception);
      assertEquals(batch.remaining(), 2);
      assertEquals(batch.rewind(batch.size() - batch.remaining() + 1).send(a), 1);
      assertEquals([receiveText(b), receiveText(b), receiveText(b)], ["0", "1", "3"]);
    }
  });
}

test("each datagram of one receive has its own sender, also when the batch is reused", () => {
  using a = udp(), b = udp(), server = udp();
  const batch = new DatagramBatch(4, 9);
  for (const senders of [[a, a, b, a], [b, a, a, b]]) {
    for (const sender of senders) sender.send(encode("x"), server.getLocalAddress());
    const seen = [];
    while (seen.length < 4) {
      for (let index = 0, count = batch.receive(server); index < count; index++) seen.push(`${batch.address(index)}`);
    }
    assertEquals(seen, senders.map((sender) => `${sender.getLocalAddress()}`));
  }
});

test("misuse of a batch throws", () => {
  using channel = udp();
  const batch = filled(["x"]);
  assertThrows(() => new DatagramBatch(0, 1), nio.IllegalArgumentException, "capacity");
  assertThrows(() => new DatagramBatch(1, 1500, { gro: true }), nio.IllegalArgumentException, "65535");
  assertThrows(() => batch.add(new Uint8Array(101)), nio.IllegalArgumentException, "datagramSize");
  assertThrows(() => batch.get(1), nio.IndexOutOfBoundsException);
  assertThrows(() => batch.send({}), nio.IllegalArgumentException, "channel");
  assertThrows(() => batch.send(channel), nio.NotYetConnectedException);
  batch.array().buffer.transfer();
  assertThrows(() => batch.receive(channel), nio.IllegalArgumentException, "detached");
});

test("the loop for systems without sendmmsg moves the same datagrams", onLinux, () => {
  using b = udp(), a = udp().connect(b.getLocalAddress());
  const out = new Messages(2, 5, false), into = new Messages(3, 9, false);
  out.data.set(encode("abcde"));
  out.prepareSend(0, 0, 2, null, 0);
  out.prepareSend(1, 2, 3, null, 0);
  [0, 1, 2].forEach((index) => into.prepareReceive(index, index * 3, 3, false));
  assertEquals([out.send(a.fd(), 2), into.receive(b.fd(), 3), into.length(0), into.length(1)], [2, 2, 2, 3]);
  assertEquals(into.data, encode("ab\0cde\0\0\0"));
});
