import { test } from "node:test";
import { assert, assertEquals, assertInstanceOf, assertMatch, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { isolated, onLinux } from "../support.ts";
import { isolatedInNamespace, needsNamespace, unprivileged, VETH, wrapped } from "./namespaces.ts";

const { DatagramBatch, DatagramChannel, DatagramChannels, IllegalArgumentException } = nio;

test("packet channels write and receive whole frames, singly and in batches", needsNamespace(), () => {
  const seen = isolatedInNamespace(VETH, async ({ DatagramBatch, DatagramChannel, DatagramChannels }) => {
    const frame = (type, byte) => Uint8Array.of(2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 0x88, type, byte);
    const near = DatagramChannels.openPacket("near"), tap = DatagramChannels.openPacket("near");
    const far = DatagramChannel.adopt(DatagramChannels.openPacket("far", 0x88b5).detach());
    const buffer = new Uint8Array(100), batch = new DatagramBatch(4, 100);
    near.write(frame(0xb6, 1));
    near.write([frame(0xb5, 2), Uint8Array.of(9)]);
    const { length, sender } = await far.receiveMessageAsync(buffer);
    const first = [length, buffer[14], String(sender), String(tap.receive(buffer))];
    for (const byte of [3, 4]) batch.add(frame(0xb5, byte));
    batch.send(near);
    const bytes = [];
    while (bytes.length < 2) {
      for (let index = 0, count = batch.receive(far); index < count; index++) bytes.push(batch.get(index)[14]);
    }
    far.send(frame(0xb5, 5), sender);
    return [...first, bytes, near.read(buffer), buffer[14], far.getLocalAddress().interfaceName];
  });
  const senders = ["packet[far 0x88b5 host 02:00:00:00:00:01]", "packet[near 0x88b6 outgoing 02:00:00:00:00:01]"];
  assertEquals(seen, [16, 2, ...senders, [3, 4], 15, 5, "far"]);
});

test("a netlink channel talks to the kernel without a peer, however it was opened", onLinux, () => {
  const RTM_NEWLINK = 16, RTM_GETLINK = 18;
  const request = new Uint8Array(Uint32Array.of(32, RTM_GETLINK | 1 << 16, 7, 0, 0, 1, 0, 0).buffer);
  const opened = [
    DatagramChannels.openNetlink(0),
    DatagramChannels.open(16, 3, 0),
    DatagramChannel.adopt(DatagramChannels.openNetlink(0).detach()),
  ];
  for (using channel of opened) {
    const reply = new Uint8Array(8192), batch = new DatagramBatch(4, 8192);
    assertEquals([channel.write(request), channel.isConnected()], [32, false]);
    const { sender } = channel.receiveMessage(reply, { peek: true });
    assertInstanceOf(sender, nio.NetlinkSocketAddress);
    assertEquals([sender.portId, channel.read(reply) > 32, reply[4], reply[8]], [0, true, RTM_NEWLINK, 7]);
    assertEquals(channel.getLocalAddress().portId, new Uint32Array(reply.buffer)[3]);
    batch.add(request);
    batch.add(request, sender);
    assertEquals([batch.send(channel), batch.receive(channel), batch.get(1)[4]], [2, 2, RTM_NEWLINK]);
    assertThrows(() => channel.socket(), nio.UnsupportedOperationException);
    assertThrows(() => channel.send(request, { port: 9 }), nio.UnsupportedAddressTypeException);
  }
});

test("a family that has a class of address keeps it when opened by number", () => {
  using channel = DatagramChannels.open(2, 2, 0).bind({ hostname: "127.0.0.1", port: 0 });
  channel.send(Uint8Array.of(1), channel.getLocalAddress());
  assert(channel.receive(new Uint8Array(1)).equals(channel.getLocalAddress()));
});

test("a packet socket opened by number can be bound after it has sent", needsNamespace(), () => {
  const seen = isolatedInNamespace(VETH, ({ DatagramChannels }) => {
    const [near, far] = [0, 1].map(() => DatagramChannels.open(17, 2, 0)), buffer = new Uint8Array(8);
    far.bind({ interface: "far", protocol: 0x88b5 });
    near.send(Uint8Array.of(7), { interface: "near", protocol: 0x88b5, hardwareAddress: "ff:ff:ff:ff:ff:ff" });
    return [
      far.receive(buffer).packetType,
      buffer[0],
      near.bind({ interface: "near" }).getLocalAddress().interfaceName,
    ];
  });
  assertEquals(seen, ["broadcast", 7, "near"]);
});

test("a SOCK_SEQPACKET channel connects and receives, and its end reads as -1", onLinux, () => {
  using server = nio.ServerSocketChannel.openSeqpacket().bind({ path: `\0nio-${crypto.randomUUID()}` });
  using channel = DatagramChannels.open(1, 5, 0).connect(server.getLocalAddress());
  const accepted = server.accept(), buffer = new Uint8Array(8);
  accepted.write(Uint8Array.of(1, 2));
  accepted.close();
  assertEquals([channel.receiveMessage(buffer).length, channel.read(buffer)], [2, -1]);
});

test("what cannot be opened is refused with its cause", onLinux, () => {
  using stream = DatagramChannels.open(2, 1, 0);
  assertThrows(() => stream.connect({ port: 1 }), nio.UnsupportedOperationException, "SocketChannel.adopt");
  assertThrows(() => DatagramChannels.open(200, 2, 0), nio.UnsupportedOperationException, "family 200");
  assertThrows(() => DatagramChannels.openNetlink(99), nio.UnsupportedOperationException, "protocol 99");
  assertThrows(() => DatagramChannels.openNetlink(0, 0.5), IllegalArgumentException, "groups");
  assertThrows(() => DatagramChannels.openPacket("absent0"), IllegalArgumentException, "absent0");
  assertThrows(() => DatagramChannels.openPacket("lo", 65536), IllegalArgumentException, "etherType");
});

test("a missing privilege is named", needsNamespace("setpriv"), () => {
  const [packet, ...others] = isolated(({ DatagramChannel, DatagramChannels, ExtendedSocketOptions: X }) => {
    const set = (option, value) => () => DatagramChannel.open().setOption(option, value);
    return [
      () => DatagramChannels.openPacket("lo"),
      set(X.SO_MARK, 1),
      set(X.SO_PRIORITY, 7),
      set(X.IP_TRANSPARENT, true),
      set(X.define("SO_RCVBUFFORCE", 1, 33, "int"), 4096),
      () => DatagramChannels.openNetlink(2, 1),
    ].map((action) => {
      try {
        action();
      } catch (error) {
        return String(error);
      }
    });
  }, { wrap: (line) => wrapped("", unprivileged(line)) });
  assertMatch(packet, /^SocketException.*CAP_NET_RAW/);
  for (const error of others) assertMatch(error, /^SocketException.*CAP_NET_ADMIN/);
});
