import { test } from "node:test";
import process from "node:process";
import { assert, assertEquals, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { needs, onLinux, start, temporaryDirectory } from "../support.ts";

const { ByteBuffer, Pipe, ServerSocketChannel, SocketChannel, StandardProtocolFamily } = nio;
const bytes = (text) => new TextEncoder().encode(text);

function readText(channel, size = 64) {
  const target = new Uint8Array(size);
  return new TextDecoder().decode(target.subarray(0, channel.read(target)));
}

function pair(type?) {
  const [a, b] = SocketChannel.openPair(type);
  return { a, b, [Symbol.dispose]: () => [a, b].forEach((channel) => channel.close()) };
}

test("a pair is blocking, connected both ways, and knows its peer", () => {
  using p = pair();
  assert(p.a.isBlocking() && p.b.isConnected());
  p.a.write(bytes("there"));
  p.b.write(bytes("back"));
  assertEquals([readText(p.b), readText(p.a)], ["there", "back"]);
  assertEquals(p.a.getOption(nio.ExtendedSocketOptions.SO_PEERCRED).pid, process.pid);
  assertThrows(() => SocketChannel.openPair("raw"), nio.IllegalArgumentException, "seqpacket");
});

test("seqpacket keeps message boundaries, and drops what does not fit", onLinux, () => {
  using server = ServerSocketChannel.openSeqpacket().bind(nio.UnixDomainSocketAddress.ofAbstract(crypto.randomUUID()));
  using client = SocketChannel.openSeqpacket();
  client.connect(server.getLocalAddress());
  using accepted = server.accept();
  using p = pair("seqpacket");
  for (const [from, to] of [[client, accepted], [p.a, p.b]]) {
    from.write([bytes("o"), bytes("ne")]);
    from.write(bytes("second"));
    from.write(bytes("three"));
    assertEquals([readText(to), readText(to, 3), readText(to)], ["one", "sec", "three"]);
  }
});

test("descriptors beyond the limit are closed, and reported", () => {
  using p = pair();
  using pipe = Pipe.open();
  p.a.sendDescriptors(bytes("x"), Array(253).fill(pipe.sink()));
  pipe.sink().close();
  const { count, descriptors, truncated } = p.b.receiveDescriptors(ByteBuffer.allocate(8), 1);
  assertEquals([count, descriptors.length, truncated], [1, 1, true]);
  pipe.source().configureBlocking(false);
  assertEquals(pipe.source().read(new Uint8Array(1)), 0);
  Pipe.SinkChannel.adopt(descriptors[0]).close();
  // The end of the pipe shows that no copy of its sink is left.
  assertEquals(pipe.source().read(new Uint8Array(1)), -1);
});

test("a non-blocking receive reports nothing, then the end", () => {
  using p = pair();
  p.b.configureBlocking(false);
  assertEquals(p.b.receiveDescriptors(new Uint8Array(1)), { count: 0, descriptors: [], truncated: false });
  p.a.close();
  assertEquals(p.b.receiveDescriptors(new Uint8Array(1)), { count: -1, descriptors: [], truncated: false });
});

test("wrong arguments send nothing and leave the channel usable", () => {
  using p = pair();
  using tcp = SocketChannel.open();
  assertThrows(() => tcp.sendDescriptors(bytes("x"), []), nio.UnsupportedOperationException);
  assertThrows(() => p.a.sendDescriptors(bytes(""), [tcp]), nio.IllegalArgumentException, "one byte");
  for (const wrong of [[-1], [1.5], ["1"], 1, Array(254).fill(tcp)]) {
    assertThrows(() => p.a.sendDescriptors(bytes("x"), wrong), nio.IllegalArgumentException);
  }
  assertEquals(assertThrows(() => p.a.sendDescriptors(bytes("x"), [2 ** 30]), nio.IOException).code, "EBADF");
  assertThrows(() => p.b.receiveDescriptors(new Uint8Array(1), -1), nio.IllegalArgumentException);
  p.a.sendDescriptors(bytes("ok"), []);
  assertEquals(readText(p.b), "ok");
});

const PYTHON = `
import os, socket, sys
s = socket.socket(socket.AF_UNIX)
s.connect(sys.argv[1])
r, w = os.pipe()
os.write(w, b"from python")
socket.send_fds(s, [b"x"], [r])
total, fds = 0, []
while True:
    data, more, _, _ = socket.recv_fds(s, 65536, 8)
    if not data: break
    total += len(data)
    fds += more
os.write(fds[0], b"%d bytes, %d descriptor" % (total, len(fds)))`;

test("descriptors cross to and from Python, once however long the write", needs("python3"), async () => {
  using directory = temporaryDirectory();
  using server = ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind({ path: directory.file("s") });
  await using python = start(["python3", "-c", PYTHON, directory.file("s")]);
  using peer = server.accept();
  assert(peer.getOption(nio.ExtendedSocketOptions.SO_PEERCRED).pid !== process.pid);
  using source = Pipe.SourceChannel.adopt(peer.receiveDescriptors(new Uint8Array(1)).descriptors[0]);
  assertEquals(readText(source), "from python");
  using pipe = Pipe.open();
  assertEquals(peer.sendDescriptors(new Uint8Array(2_000_000), [pipe.sink()]), 2_000_000);
  pipe.sink().close();
  peer.shutdownOutput();
  assertEquals(readText(pipe.source()), "2000000 bytes, 1 descriptor");
  assertEquals(await python.exited, 0);
});
