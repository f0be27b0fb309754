import { test } from "node:test";
import { assert, assertEquals, assertRejects, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { onLinux, temporaryDirectory } from "../support.ts";
import { encode, udp } from "./fixtures.ts";
import { isolatedInNamespace, needsNamespace } from "./namespaces.ts";

const { DatagramBatch, DatagramChannels, ExtendedSocketOptions: X, IllegalStateException } = nio;

test("an awaited receive waits on a blocking channel, and keeps the batch to itself", async () => {
  using server = udp(), client = udp();
  const batch = new DatagramBatch(4, 10);
  const pending = batch.receiveAsync(server);
  for (const call of ["receive", "receiveAsync", "send", "sendAsync"]) {
    assertThrows(() => batch[call](server), IllegalStateException, "in use");
  }
  assertThrows(() => batch.add(encode("x")), IllegalStateException, "in use");
  client.send(new Uint8Array(0), server.getLocalAddress());
  assertEquals([await pending, batch.length(0), server.isBlocking()], [1, 0, true]);
  assertEquals([await batch.sendAsync(server), await batch.sendAsync(server)], [1, 0]);
  assertEquals(await batch.receiveAsync(client), 1);
});

test("an abort or a close ends an awaited receive, and frees the batch", async () => {
  using server = udp();
  const batch = new DatagramBatch(4, 10), controller = new AbortController();
  assertThrows(() => batch.receiveAsync(server, { deadline: 1 }), nio.IllegalArgumentException, "deadline");
  const aborted = batch.receiveAsync(server, { signal: controller.signal });
  controller.abort(new RangeError("enough"));
  await assertRejects(() => aborted, RangeError);
  const closed = batch.receiveAsync(server);
  server.close();
  await assertRejects(() => closed, nio.AsynchronousCloseException);
  await assertRejects(() => batch.sendAsync(server), nio.ClosedChannelException);
});

test("an awaited send goes on until a slow receiver has all, in order", async () => {
  using directory = temporaryDirectory();
  using receiver = DatagramChannels.openUnix().bind({ path: directory.file("s") }),
    sender = DatagramChannels.openUnix();
  const out = new DatagramBatch(200, 2000), into = new DatagramBatch(64, 2000), seen = [];
  while (out.add(new Uint8Array(2000).fill(out.size())));
  const sent = out.sendAsync(sender, receiver.getLocalAddress());
  assert(out.remaining() > 0);
  while (seen.length < 200) {
    for (let index = 0, count = await into.receiveAsync(receiver); index < count; index++) {
      seen.push(into.get(index)[0]);
    }
  }
  assertEquals([await sent, seen], [200, [...Array(200).keys()]]);
});

test("a batch's messages are those of receiveMessage, and outlast a refill", onLinux, () => {
  using server = udp().setOption(X.IP_PKTINFO, true).setOption(X.IP_RECVTTL, true), client = udp();
  const send = () =>
    [3, 30, 0].forEach((size, at) =>
      client.sendMessage(new Uint8Array(size), { to: server.getLocalAddress(), ttl: at + 1 })
    );
  send();
  const single = [0, 1, 2].map(() => server.receiveMessage(new Uint8Array(10)));
  send();
  const batch = new DatagramBatch(4, 10, { messages: true });
  assertEquals(batch.receive(server), 3);
  batch.send(server);
  const messages = [0, 1, 2].map((index) => batch.message(index));
  assertEquals([batch.length(1), batch.isTruncated(1)], [10, true]);
  assertThrows(() => batch.message(3), nio.IndexOutOfBoundsException);
  batch.clear().add(encode("x"));
  assertThrows(() => batch.message(0), IllegalStateException, "added");
  assertThrows(() => new DatagramBatch(1, 1).message(0), IllegalStateException, "messages: true");
  assertEquals(messages, single);
  assertEquals(messages.map(({ length, originalLength, ttl }) => [length, originalLength, ttl]), [[3, 3, 1], [
    10,
    30,
    2,
  ], [0, 0, 3]]);
});

test("each datagram of a coalesced run has a message of its own", onLinux, () => {
  using server = udp().configureBlocking(false), client = udp();
  const into = new DatagramBatch(1, 65535, { gro: true, messages: true }), out = new DatagramBatch(3, 9, { gso: true });
  into.receive(server);
  for (const size of [9, 9, 4]) out.add(new Uint8Array(size));
  out.send(client, server.getLocalAddress());
  assertEquals(into.receive(server.configureBlocking(true)), 3);
  const messages = [0, 1, 2].map((index) => into.message(index));
  assertEquals(messages.map(({ originalLength, control }) => [originalLength, control]), [[9, []], [9, []], [4, []]]);
});

test("an echo answers from each destination, unless that is a broadcast address", needsNamespace(), () => {
  const seen = isolatedInNamespace("ip address add fd00::2/128 dev lo nodad", async (nio) => {
    const seen = [];
    for (const [family, gso] of [[nio.StandardProtocolFamily.INET, false], [undefined, false], [undefined, true]]) {
      using server = nio.DatagramChannel.open(family).bind(null), client = nio.DatagramChannel.open();
      client.setOption(nio.StandardSocketOptions.SO_BROADCAST, true);
      const hosts = [
        "127.0.0.2",
        "127.0.0.2",
        "127.0.0.3",
        "127.255.255.255",
        "127.0.0.4",
        ...family ? [] : ["fd00::2"],
      ];
      for (const hostname of hosts) {
        const from = nio.InetAddress.getByName(hostname.includes(":") ? "::1" : "127.0.0.1");
        client.sendMessage(new Uint8Array(4), { to: { hostname, port: server.getLocalAddress().port }, from });
      }
      const batch = new nio.DatagramBatch(8, 10, { messages: true, gso });
      for (let count = 0; count < hosts.length; count += await batch.sendAsync(server)) {
        await batch.receiveAsync(server);
      }
      seen.push(hosts.map(() => client.receive(new Uint8Array(9)).hostname));
    }
    return seen;
  });
  const ipv4 = ["127.0.0.2", "127.0.0.2", "127.0.0.3", "127.0.0.1", "127.0.0.4"];
  assertEquals(seen, [ipv4, [...ipv4, "fd00::2"], [...ipv4, "fd00::2"]]);
});

test("a batch that is passed on to a third party leaves the source to the system", onLinux, () => {
  using server = nio.DatagramChannel.open().bind(null), client = udp(), third = udp();
  client.send(encode("x"), { hostname: "127.0.0.2", port: server.getLocalAddress().port });
  const batch = new DatagramBatch(1, 10, { messages: true });
  batch.receive(server);
  batch.send(server, third.getLocalAddress());
  batch.rewind().send(server, client.getLocalAddress());
  assertEquals([third, client].map((each) => each.receive(new Uint8Array(1)).hostname), ["127.0.0.1", "127.0.0.2"]);
});
