import { test } from "node:test";
import { assert, assertEquals, assertRejects, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { isolated, needs, onLinux, temporaryDirectory } from "../support.ts";
import { encode, udp } from "./fixtures.ts";
import { isolatedInNamespace, needsNamespace, VETH } from "./namespaces.ts";

const { ByteBuffer, DatagramChannel, DatagramChannels, InetAddress, IllegalArgumentException, SelectionKey } = nio;
const { ExtendedSocketOptions: X, StandardProtocolFamily: { INET, INET6 } } = nio;
const loopback = () => nio.NetworkInterface.getByInetAddress(InetAddress.getLoopbackAddress());
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Connected to itself, it keeps its port and refuses everyone else. */
function refusing(hostname) {
  const channel = DatagramChannel.open().bind({ hostname, port: 0 });
  return channel.connect(channel.getLocalAddress());
}

for (
  const [kind, family, hostname] of [["IPv4", INET, "127.0.0.1"], ["IPv6", INET6, "::1"], [
    "dual-stack",
    INET6,
    "127.0.0.1",
  ]]
) {
  test(`${kind}: a message carries what its options ask for, and nothing without them`, () => {
    using receiver = DatagramChannel.open(family).bind({ hostname, port: 0 });
    using sender = DatagramChannel.open(family).bind({ hostname, port: 0 });
    const exchange = () => {
      assertEquals(
        sender.sendMessage(encode("abc"), { to: receiver.getLocalAddress(), ttl: 9, trafficClass: 0xba }),
        3,
      );
      return receiver.receiveMessage(new Uint8Array(8));
    };
    const { sender: from, ...bare } = exchange();
    assertEquals(bare, { length: 3, truncated: false, control: [], controlTruncated: false });
    assert(from.equals(sender.getLocalAddress()));
    for (const option of [X.IP_PKTINFO, X.IP_RECVTTL, X.IP_RECVTOS, X.SO_TIMESTAMP]) receiver.setOption(option, true);
    const { destination, interfaceIndex, ttl, trafficClass, timestamp, control } = exchange();
    assert(destination.equals(InetAddress.getByName(hostname)));
    assertEquals([interfaceIndex, ttl, trafficClass, control], [loopback().getIndex(), 9, 0xba, []]);
    assert(Math.abs(Number(timestamp / 1_000_000n) - Date.now()) < 30_000);
  });

  test(`${kind}: a refusal wakes a selector and whenReady, and is read from the error queue`, onLinux, async () => {
    using closed = refusing(hostname);
    using channel = DatagramChannel.open(family).bind({ hostname, port: 0 }).setOption(X.IP_RECVERR, true);
    using selector = nio.Selector.open();
    const buffer = ByteBuffer.allocate(8), to = closed.getLocalAddress();
    assertEquals(channel.receiveMessage(buffer, { errors: true }), null);
    const ready = channel.whenReady(SelectionKey.OP_READ);
    channel.send(encode("one"), to);
    assertEquals(await ready, SelectionKey.OP_READ);
    channel.configureBlocking(false).register(selector, SelectionKey.OP_READ);
    assertEquals(selector.select(() => {}, 5000), 1);
    const { length, sender, error: { offender, ...error } } = channel.receiveMessage(buffer, { errors: true });
    const [icmpType, icmpCode] = kind === "IPv6" ? [1, 4] : [3, 3];
    assertEquals([length, buffer.flip().getString(3), error], [3, "one", { code: "ECONNREFUSED", icmpType, icmpCode }]);
    assert(sender.equals(to) && offender.equals(to.getAddress()));
    assertEquals(selector.selectNow(() => {}), 0);
  });
}

test("a wildcard server answers from the address that it was reached at", needsNamespace(), () => {
  const setup = "ip address add fd00::2/128 dev lo nodad; ip address add fe80::2/64 dev lo nodad";
  const seen = isolatedInNamespace(
    setup,
    ({ DatagramChannel, ExtendedSocketOptions: X, StandardProtocolFamily: F }) => {
      const cases = [[F.INET, "127.0.0.1", "127.0.0.2"], [F.INET6, "127.0.0.1", "127.0.0.2"], [
        F.INET6,
        "::1",
        "fd00::2",
      ], [F.INET6, "::", "fe80::2%1"]];
      return cases.map(([family, own, hostname]) => {
        const server = DatagramChannel.open(family).setOption(X.IP_PKTINFO, true).bind(null), byte = new Uint8Array(1);
        const client = DatagramChannel.open().bind({ hostname: own, port: 0 });
        client.send(byte, { hostname, port: server.getLocalAddress().port });
        const { sender, destination } = server.receiveMessage(byte);
        server.sendMessage(byte, { to: sender, from: destination });
        return client.receive(byte).hostname;
      });
    },
  );
  assertEquals(seen, ["127.0.0.2", "127.0.0.2", "fd00::2", "fe80::2%1"]);
});

test("a request to a broadcast or multicast address can be answered from its destination", needsNamespace(), () => {
  const setup = `${VETH}\nip address add 10.9.0.1/24 dev near; ip route add default dev near`;
  const seen = isolatedInNamespace(setup, (nio) => {
    const { DatagramChannel, ExtendedSocketOptions: X, InetAddress, StandardProtocolFamily: F } = nio;
    return [F.INET, F.INET6].map((family) => {
      const server = DatagramChannel.open(family).setOption(X.IP_PKTINFO, true).bind(null), byte = new Uint8Array(1);
      const client = DatagramChannel.open(F.INET).setOption(nio.StandardSocketOptions.SO_BROADCAST, true);
      server.join(InetAddress.getByName("239.1.2.3"), nio.NetworkInterface.getByName("near"));
      const answers = ["10.9.0.255", "255.255.255.255", "239.1.2.3"].map((hostname) => {
        client.send(byte, { hostname, port: server.getLocalAddress().port });
        let request;
        // A datagram can arrive twice: looped back, and over the link.
        do request = server.receiveMessage(byte); while (request.destination.getHostAddress() !== hostname);
        server.sendMessage(byte, { to: request.sender, from: request.destination });
        return client.receive(byte).hostname;
      });
      try {
        server.sendMessage(byte, { to: { hostname: "10.9.0.1", port: 9 }, from: InetAddress.getByName("10.9.0.7") });
      } catch {
        answers.push("a stranger's address is refused");
      }
      return answers;
    });
  });
  const expected = ["10.9.0.1", "10.9.0.1", "10.9.0.1", "a stranger's address is refused"];
  assertEquals(seen, [expected, expected]);
});

test("choosing an interface keeps the address that the channel is bound to", onLinux, () => {
  using receiver = udp();
  using sender = DatagramChannel.open().bind({ hostname: "127.0.0.3", port: 0 });
  sender.sendMessage(encode("x"), { to: receiver.getLocalAddress(), interfaceIndex: loopback().getIndex() });
  assertEquals(receiver.receive(new Uint8Array(1)).hostname, "127.0.0.3");
});

test("peek leaves the datagram, and a short or empty buffer reports truncation", () => {
  using channel = udp();
  const source = ByteBuffer.wrap(encode("-hello")).position(1), target = ByteBuffer.allocate(4).position(1);
  channel.connect(channel.getLocalAddress());
  assertEquals([channel.sendMessage(source), source.remaining(), channel.sendMessage(source)], [5, 0, 0]);
  const seen = [[new Uint8Array(0), true], [new Uint8Array(5), true], [target, false], [target, false]].map(
    ([buffer, peek]) => {
      const { length, truncated } = channel.receiveMessage(buffer, { peek });
      return [length, truncated];
    },
  );
  assertEquals(seen, [[0, true], [5, false], [3, true], [0, false]]);
  assertEquals(target.position(1).getString(3), "hel");
  assertEquals(channel.configureBlocking(false).receiveMessage(target), null);
});

test("control messages that are not decoded pass as bytes, both ways", onLinux, () => {
  using channel = udp(INET).setOption(X.define("IP_RECVORIGDSTADDR", 0, 20, "boolean"), true).setOption(
    X.IP_RECVTTL,
    true,
  );
  const to = channel.getLocalAddress();
  channel.sendMessage(encode("x"), { to, control: [{ level: 0, type: 2, data: Uint8Array.of(33, 0, 0, 0) }] });
  const { ttl, control } = channel.receiveMessage(new Uint8Array(1));
  channel.sendMessage(encode("x"), { to, trafficClass: 4 });
  const data = Uint8Array.of(2, 0, to.port >> 8, to.port, 127, 0, 0, 1, ...new Uint8Array(8));
  assertEquals([ttl, control], [33, [{ level: 0, type: 20, data }]]);
});

test(
  "descriptors come close-on-exec, and neither a peek nor truncation leaves one open",
  onLinux.skip ? onLinux : needs("prlimit"),
  () => {
    const seen = isolated(async ({ DatagramChannels, Pipe, PollableChannel }) => {
      const { closeSync, openSync, readdirSync, readFileSync } = await import("node:fs");
      const channel = DatagramChannels.openUnix().bind({ path: `\0nio-${crypto.randomUUID()}` });
      const pipe = Pipe.open(), byte = new Uint8Array(1), count = () => readdirSync("/proc/self/fd").length;
      const data = new Uint8Array(new Int32Array(20).fill(pipe.source().fd()).buffer);
      const send = () =>
        channel.sendMessage(byte, { to: channel.getLocalAddress(), control: [{ level: 1, type: 1, data }] });
      const before = count();
      send();
      const peeked = channel.receiveMessage(byte, { peek: true }).control;
      const fds = new Int32Array(channel.receiveMessage(byte).control[0].data.buffer);
      const flags = parseInt(/flags:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fds[0]}`, "utf8"))[1], 8);
      fds.forEach((fd) => PollableChannel.adopt(fd).close());
      send();
      const fillers = [];
      try {
        for (;;) fillers.push(openSync("/dev/null", "r"));
      } catch {
        fillers.splice(-5).forEach((fd) => closeSync(fd));
      }
      const { control, controlTruncated } = channel.receiveMessage(byte);
      fillers.forEach((fd) => closeSync(fd));
      return [peeked, fds.length, (flags & 0o2000000) !== 0, control, controlTruncated, count() - before];
    }, { wrap: (line) => ["prlimit", "--nofile=200:200", ...line] });
    assertEquals(seen, [[], 20, true, [], true, 0]);
  },
);

test("a datagram too long for the path queues its MTU, once", needsNamespace(), () => {
  const seen = isolatedInNamespace(
    "ip link set lo mtu 1300",
    ({ DatagramChannel, ExtendedSocketOptions: X }) =>
      ["127.0.0.1", "::1"].map((hostname) => {
        const channel = DatagramChannel.open().setOption(X.IP_RECVERR, true).bind(null), long = new Uint8Array(1400);
        const to = { hostname, port: channel.getLocalAddress().port };
        const fragmented = channel.setOption(X.IP_DONTFRAGMENT, false).send(long, to);
        try {
          channel.setOption(X.IP_DONTFRAGMENT, true).send(long, to);
        } catch ({ code }) {
          const errors = [0, 1].map(() => channel.receiveMessage(long, { errors: true })?.error ?? null);
          return [fragmented, code, ...errors, channel.connect(to).getOption(X.IP_MTU)];
        }
      }),
  );
  const error = { code: "EMSGSIZE", offender: null, icmpType: 0, icmpCode: 0, mtu: 1300 };
  assertEquals(seen, Array(2).fill([1400, "EMSGSIZE", error, null, 1300]));
});

test("on an unconnected channel, one datagram's error fails no other transfer", needsNamespace("nft"), () => {
  const setup = `nft 'add table ip t; add chain t c { type filter hook input priority 0; }
    add rule t c udp dport 9 reject with icmp type host-unreachable'`;
  const seen = isolatedInNamespace(setup, ({ DatagramChannel, ExtendedSocketOptions: X }) => {
    const channel = DatagramChannel.open().setOption(X.IP_RECVERR, true).bind({ hostname: "127.0.0.1", port: 0 });
    const byte = new Uint8Array(1), fail = () => channel.send(byte, { hostname: "127.0.0.1", port: 9 });
    const counts = [fail(), channel.send(byte, channel.getLocalAddress()), fail(), channel.receiveMessage(byte).length];
    return [...counts, ...[0, 1, 2].map(() => channel.receiveMessage(byte, { errors: true })?.error.code ?? null)];
  });
  assertEquals(seen, [1, 1, 1, 1, "EHOSTUNREACH", "EHOSTUNREACH", null]);
});

function countAttempts(channel) {
  const counter = { attempts: 0 }, { receiveMessage } = channel;
  channel.receiveMessage = (...rest) => {
    counter.attempts++;
    return receiveMessage.apply(channel, rest);
  };
  return counter;
}

test("awaiting one queue does not spin on the other", onLinux, async () => {
  using closed = refusing("127.0.0.1");
  using channel = udp().setOption(X.IP_RECVERR, true);
  const buffer = new Uint8Array(8), counter = countAttempts(channel);
  channel.send(encode("data"), channel.getLocalAddress());
  const error = channel.receiveMessageAsync(buffer, { errors: true });
  await sleep(100);
  channel.send(encode("x"), closed.getLocalAddress());
  assertEquals((await error).error.code, "ECONNREFUSED");
  assertEquals((await channel.receiveMessageAsync(buffer)).length, 4);
  channel.send(encode("x"), closed.getLocalAddress());
  const next = channel.receiveMessageAsync(buffer);
  await sleep(100);
  channel.send(encode("ab"), channel.getLocalAddress());
  assertEquals((await next).length, 2);
  assert(counter.attempts < 50, `${counter.attempts} attempts`);
});

test("a wait for an error and a wait for a datagram do not hold each other up", onLinux, async () => {
  using closed = refusing("127.0.0.1");
  using channel = udp().setOption(X.IP_RECVERR, true);
  const receive = (errors) => channel.receiveMessageAsync(new Uint8Array(8), { errors });
  const [error, first, second] = [receive(true), receive(false), receive(false)];
  channel.send(encode("a"), channel.getLocalAddress());
  assertEquals((await first).length, 1);
  channel.send(encode("x"), closed.getLocalAddress());
  assertEquals((await error).error.code, "ECONNREFUSED");
  channel.send(encode("bc"), channel.getLocalAddress());
  assertEquals((await second).length, 2);
});

test("an abort loses no message, and a close rejects", async () => {
  using channel = udp();
  const buffer = new Uint8Array(8), controller = new AbortController(), reason = new Error("enough");
  const aborted = channel.receiveMessageAsync(buffer, { signal: controller.signal });
  controller.abort(reason);
  await channel.sendMessageAsync(encode("kept"), { to: channel.getLocalAddress(), ttl: 3 });
  await assertRejects(() => aborted, Error, "enough");
  assertEquals((await channel.receiveMessageAsync(buffer)).length, 4);
  const pending = channel.receiveMessageAsync(buffer);
  channel.close();
  await assertRejects(() => pending, nio.AsynchronousCloseException);
});

test("the awaited forms move empty datagrams", async () => {
  using channel = udp();
  const empty = new Uint8Array(0), self = channel.getLocalAddress();
  const received = channel.receiveAsync(new Uint8Array(1));
  assertEquals(await channel.sendAsync(empty, self), 0);
  assert((await received).equals(self));
  const read = channel.connect(self).readAsync(new Uint8Array(1));
  assertEquals([await channel.writeAsync(empty), await channel.sendMessageAsync(empty), await read], [0, 0, -1]);
});

test("sendAsync waits for room at an unconnected Unix target, even for an empty datagram", async () => {
  using directory = temporaryDirectory();
  using target = DatagramChannels.openUnix().bind({ path: directory.file("target") }).configureBlocking(false);
  using sender = DatagramChannels.openUnix().configureBlocking(false);
  const to = target.getLocalAddress(), buffer = new Uint8Array(8);
  const fill = () => {
    for (let sent = 1; sent > 0;) {
      using filler = DatagramChannels.openUnix().configureBlocking(false);
      sent = filler.send(encode("x"), to);
    }
  };
  for (const text of ["", "late"]) {
    fill();
    const sent = sender.sendAsync(encode(text), to);
    assertEquals(await Promise.race([sent, sleep(50)]), undefined);
    while (target.receive(buffer));
    assertEquals([await sent, target.receiveMessage(buffer).length], [text.length, text.length]);
  }
  fill();
  const pending = sender.sendMessageAsync(buffer, { to });
  sender.close();
  await assertRejects(() => pending, nio.AsynchronousCloseException);
});

test("Unix senders with full-length and non-UTF-8 names are answered, singly and in batches", onLinux, () => {
  const name = `\0nio-${crypto.randomUUID()}`;
  using server = DatagramChannels.openUnix().bind({ path: name });
  const byte = new Uint8Array(1), batch = new nio.DatagramBatch(1, 1);
  for (const path of [name.padEnd(108, "z"), name + "\udcff", name + "\udcfe"]) {
    using client = DatagramChannels.openUnix().bind({ path }).connect({ path: name }).configureBlocking(false);
    for (let count = 0; count < 3; count++) client.write(byte);
    server.send(byte, server.receive(byte));
    server.sendMessage(byte, { to: server.receiveMessage(byte).sender });
    batch.receive(server);
    batch.send(server);
    assertEquals([client.read(byte), client.read(byte), client.read(byte)], [1, 1, 1]);
  }
});

test("bad arguments are named, and nothing is sent or taken", () => {
  using channel = udp(INET).configureBlocking(false);
  using unix = DatagramChannels.openUnix();
  const to = channel.getLocalAddress(), byte = new Uint8Array(1);
  const bad = [
    [{ ttl: 0 }, "ttl"],
    [{ ttl: 256 }, "ttl"],
    [{ trafficClass: -1 }, "trafficClass"],
    [{ interfaceIndex: 1.5 }, "interfaceIndex"],
    [{ from: "127.0.0.1" }, "from"],
    [{ from: InetAddress.getByName("::1") }, "IPv4"],
    [{ tos: 1 }, "trafficClass"],
    [{ control: {} }, "control"],
    [{ control: [{ level: 0, type: 1, data: [1] }] }, "data"],
    [{ control: [{ level: 0, type: 1, data: new Uint8Array(5000) }] }, "size"],
  ];
  for (const [options, word] of bad) {
    assertThrows(() => channel.sendMessage(byte, { to, ...options }), IllegalArgumentException, word);
  }
  assertThrows(() => channel.sendMessage(byte), nio.NotYetConnectedException);
  assertThrows(() => unix.sendMessage(byte, { to: { path: "x" }, ttl: 1 }), IllegalArgumentException, "IP only");
  assertThrows(() => unix.receiveMessage(byte, { errors: true }), nio.UnsupportedOperationException);
  assertThrows(() => channel.sendMessageAsync(byte, { to, ttl: 0 }), IllegalArgumentException, "ttl");
  assertThrows(() => channel.receiveMessageAsync(byte, new AbortController().signal), IllegalArgumentException);
  channel.send(encode("ok"), to);
  for (const options of [{ error: true }, { peek: 1 }, { peek: true, errors: true }, "peek"]) {
    assertThrows(() => channel.receiveMessage(byte, options), IllegalArgumentException);
  }
  assertThrows(() => channel.receiveMessage(ByteBuffer.allocate(1).asReadOnlyBuffer()), IllegalArgumentException);
  assertEquals(channel.configureBlocking(true).receiveMessage(new Uint8Array(8)).length, 2);
  channel.close();
  assertThrows(() => channel.sendMessage(byte, { to }), nio.ClosedChannelException);
  assertThrows(() => channel.receiveMessage(byte, { errors: true }), nio.ClosedChannelException);
});
