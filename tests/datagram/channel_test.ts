import { spawn } from "node:child_process";
import { test } from "node:test";
import { assert, assertEquals, assertStrictEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { isLinux, needs, run, temporaryDirectory } from "../support.ts";
import { encode, receiveText, udp } from "./fixtures.ts";

const { ByteBuffer, DatagramChannel, DatagramChannels, DatagramPacket, InetAddress, NetworkInterface } = nio;

test("one sender gives one address object, and another sender another", () => {
  using a = udp(), b = udp(), server = udp();
  const senders = [a, a, b].map((channel) => {
    channel.send(encode("x"), server.getLocalAddress());
    return server.receive(new Uint8Array(1));
  });
  assertStrictEquals(senders[0], senders[1]);
  assert(senders[0].equals(a.getLocalAddress()) && senders[2].equals(b.getLocalAddress()));
});

test("disconnect keeps a port that the kernel chose, in every family", () => {
  for (const family of [undefined, nio.StandardProtocolFamily.INET]) {
    using peer = udp(), channel = udp(family);
    const local = channel.getLocalAddress();
    channel.connect(peer.getLocalAddress()).disconnect().configureBlocking(false);
    assert(channel.getLocalAddress().equals(local));
    peer.send(encode("still here"), local);
    assertEquals(receiveText(channel.configureBlocking(true)), "still here");
  }
});

test("disconnect keeps SO_BINDTODEVICE", { skip: !isLinux }, () => {
  const { SO_BINDTODEVICE } = nio.ExtendedSocketOptions;
  for (const device of ["lo", ""]) {
    using peer = udp(), channel = udp().setOption(SO_BINDTODEVICE, device);
    const local = channel.getLocalAddress();
    assertEquals(channel.connect(peer.getLocalAddress()).disconnect().getOption(SO_BINDTODEVICE), device);
    peer.send(encode("still here"), local);
    assertEquals(receiveText(channel), "still here");
  }
});

test("a gathering write of more than IOV_MAX buffers is one datagram", () => {
  using server = udp(), client = udp().connect(server.getLocalAddress());
  const buffers = Array.from({ length: 3000 }, () => ByteBuffer.wrap(encode("a")));
  assertEquals(client.write(buffers), 3000);
  assert(buffers.every((buffer) => !buffer.hasRemaining()));
  assertEquals(receiveText(server), "a".repeat(3000));
});

test("adopt recovers the addresses and the mode of a detached channel", () => {
  using server = udp(), first = udp().connect(server.getLocalAddress()).configureBlocking(false);
  const local = first.getLocalAddress();
  using second = DatagramChannel.adopt(first.detach());
  assertEquals([first.isOpen(), second.isBlocking(), second.getLocalAddress().equals(local)], [false, false, true]);
  second.write(encode("adopted"));
  assertEquals(receiveText(server), "adopted");
});

test("a packet is refilled up to its set length, and a receive times out", () => {
  using a = udp(), b = udp();
  const packet = new DatagramPacket(new Uint8Array(8), 2, 4);
  for (const [text, length] of [["x", 1], ["abcdef", 4]]) {
    a.socket().send(new DatagramPacket(encode(text), text.length, b.getLocalAddress()));
    b.socket().receive(packet);
    assertEquals(packet.getLength(), length);
  }
  assertEquals(packet.getData(), encode("\0\0abcd\0\0"));
  assert(packet.getSocketAddress().equals(a.getLocalAddress()));
  b.socket().setSoTimeout(5);
  assertThrows(() => b.socket().receive(packet), nio.SocketTimeoutException);
  assertThrows(() => b.socket().send(new DatagramPacket(encode("x"), 1)), nio.IllegalArgumentException);
  assertThrows(() => packet.setLength(7), nio.IllegalArgumentException);
  assertThrows(() => b.configureBlocking(false).socket().receive(packet), nio.IllegalBlockingModeException);
});

test("the loopback interface is found by address, name and index", () => {
  const lo = NetworkInterface.getByInetAddress(InetAddress.getLoopbackAddress());
  assert(lo.equals(NetworkInterface.getByName(lo.getName())) && lo.equals(NetworkInterface.getByIndex(lo.getIndex())));
  assertEquals([lo.isUp(), lo.isLoopback(), lo.isPointToPoint(), lo.getHardwareAddress()], [true, true, false, null]);
  assert(lo.getMTU() >= 1500);
  assertEquals(NetworkInterface.getByName("no such"), null);
});

test("Python gets an answer", needs("python3"), async () => {
  using server = udp();
  const child = spawn("python3", [
    "-c",
    `import socket
s = socket.socket(type=socket.SOCK_DGRAM)
s.settimeout(10)
s.sendto(b"ping", ("127.0.0.1", ${server.getLocalAddress().getPort()}))
assert s.recv(9) == b"pong"`,
  ]);
  const exit = new Promise((resolve) => child.on("exit", resolve));
  const bytes = new Uint8Array(4);
  server.send(encode("pong"), server.receive(bytes));
  assertEquals([bytes, await exit], [encode("ping"), 0]);
});

test("socat's datagram arrives", needs("socat"), () => {
  using server = udp().configureBlocking(false);
  run(["sh", "-c", `printf hello | socat -u - UDP4-SENDTO:127.0.0.1:${server.getLocalAddress().getPort()}`]);
  assertEquals(receiveText(server), "hello");
});

test("logger -u reaches a Unix channel", isLinux ? needs("logger") : { skip: true }, () => {
  using home = temporaryDirectory();
  using server = DatagramChannels.openUnix().bind({ path: `${home.path}/log` }).configureBlocking(false);
  run(["logger", "-d", "-u", `${home.path}/log`, "-t", "probe", "hello"]);
  assert(receiveText(server).endsWith("probe: hello"));
});

test("Unix channels name their senders, connect and disconnect", () => {
  using home = temporaryDirectory();
  using a = DatagramChannels.openUnix(), b = DatagramChannels.openUnix().bind({ path: `${home.path}/b` });
  a.send(encode("x"), b.getLocalAddress());
  assertEquals(b.receive(new Uint8Array(1)).getPath(), "");
  a.bind({ path: `${home.path}/a` }).connect(b.getLocalAddress()).write(encode("y"));
  b.send(encode("back"), b.receive(new Uint8Array(1)));
  assertEquals(receiveText(a), "back");
  assertEquals(a.disconnect().getLocalAddress().getPath(), `${home.path}/a`);
  assertEquals(assertThrows(() => a.send(encode("x"), { path: `${home.path}/none` })).code, "ENOENT");
});

test("a blocking send waits for room at a Unix target", { skip: !isLinux }, async () => {
  using home = temporaryDirectory();
  using a = DatagramChannels.openUnix().configureBlocking(false);
  using b = DatagramChannels.openUnix().bind({ path: `${home.path}/b` });
  while (a.send(encode("x"), b.getLocalAddress()) > 0);
  const child = spawn("sh", ["-c", "sleep 0.2; dd bs=1 count=1000 iflag=nonblock <&3"], {
    stdio: ["ignore", "ignore", "ignore", b.fd()],
  });
  const exit = new Promise((resolve) => child.on("exit", resolve));
  assertEquals(a.configureBlocking(true).send(encode("y"), b.getLocalAddress()), 1);
  await exit;
});
