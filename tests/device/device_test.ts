import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { assert, assertEquals, assertThrows } from "#assert";
import { bind } from "../../ffi/libc.ts";
import { toCString } from "../../ffi/memory.ts";
import * as nio from "../../mod.ts";
import { connection } from "../select/fixtures.ts";
import { isolated, needs, onLinux, output, temporaryDirectory } from "../support.ts";
import { underPython } from "./fixtures.ts";

const { ExtendedSocketOptions: X, PollableChannel, Selector, SelectionKey: { OP_READ, OP_WRITE } } = nio;

function assertSelected(channel) {
  using selector = Selector.open();
  channel.configureBlocking(false).register(selector, OP_READ);
  assertEquals(selector.select(10_000), 1);
}

test("a FIFO, inotify and a regular file can be selected", onLinux, () => {
  using directory = temporaryDirectory();
  const libc = bind({ inotify_init: { parameters: [] }, inotify_add_watch: { parameters: ["int", "buffer", "int"] } });
  using inotify = PollableChannel.adopt(libc.inotify_init());
  libc.inotify_add_watch(inotify.fd(), toCString(directory.path), /* IN_CREATE */ 0x100);
  output(["mkfifo", directory.file("fifo")]);
  writeFileSync(directory.file("file"), "x");
  using fifo = PollableChannel.open(directory.file("fifo"));
  using writer = PollableChannel.open(directory.file("fifo"), OP_WRITE);
  using file = PollableChannel.open(directory.file("file"));
  writer.write(Uint8Array.of(1));
  for (const channel of [inotify, fifo, file]) {
    assertSelected(channel);
    assert(channel.read(new Uint8Array(1024)) > 0);
  }
});

test("a FIFO with no other side reads as ended, and refuses a writer", onLinux, () => {
  using directory = temporaryDirectory();
  const path = directory.file("fifo");
  output(["mkfifo", path]);
  assertEquals(assertThrows(() => PollableChannel.open(path, OP_WRITE), nio.IOException).code, "ENXIO");
  using fifo = PollableChannel.open(path);
  using selector = Selector.open();
  assertEquals(fifo.read(new Uint8Array(1)), -1);
  fifo.configureBlocking(false).register(selector, OP_READ);
  assertEquals(selector.selectNow(), 0);
  using both = PollableChannel.open(path, OP_READ | OP_WRITE);
  assertEquals(both.configureBlocking(false).read(new Uint8Array(1)), 0);
});

test("a forgotten channel is closed", () => {
  const left = isolated(async ({ PollableChannel }, load) => {
    const { statusFlags } = await load("ffi/descriptor.ts");
    const fds = Array.from({ length: 20 }, () => PollableChannel.open("/dev/null").fd());
    for (let round = 0; round < 10; round++) await new Promise((resolve) => setTimeout(resolve, 10, globalThis.gc()));
    return fds.filter((fd) => statusFlags(fd) >= 0).length;
  });
  // A conservative collector may keep a few.
  assert(left < 5, `${left} are open`);
});

test("sockets are inherited from inetd and from systemd", needs("python3"), () => {
  const script = `tcp = socket.create_server(("127.0.0.1", 0)); udp = socket.socket(type=socket.SOCK_DGRAM)
os.dup2(tcp.fileno(), 0); copies = [os.dup(each.fileno()) for each in (tcp, udp)]
for fd, copy in enumerate(copies, 3): os.dup2(copy, fd)
os.execvpe(child[0], child, {**os.environ, "LISTEN_PID": str(os.getpid()), "LISTEN_FDS": "2", "LISTEN_FDNAMES": "web:dns"})`;
  const kinds = isolated(({ activatedChannels, SelectorProvider }) => {
    const kind = (channel) => String(channel).split("[")[0];
    return [
      kind(SelectorProvider.provider().inheritedChannel()),
      ...activatedChannels().map(({ name, channel }) => `${name} ${kind(channel)}`),
    ];
  }, { wrap: underPython(script) });
  assertEquals(kinds, ["ServerSocketChannel", "web ServerSocketChannel", "dns DatagramChannel"]);
});

test("a timer fires into a selector, counts its periods, and can be cancelled", onLinux, () => {
  using timer = nio.TimerChannel.open().schedule(0, 0.5);
  assertSelected(timer);
  nio.Thread.sleep(5);
  assert(timer.read() > 5);
  assertEquals(timer.cancel().read(), 0);
});

test("splice goes from a socket to a pipe, and between sockets needs a buffer", onLinux, () => {
  using pair = connection();
  using pipe = nio.Pipe.open();
  using buffer = nio.SpliceBuffer.open();
  pair.far.write(Uint8Array.of(1, 2, 3));
  assertThrows(() => nio.splice(pair.near, pair.far), nio.IllegalArgumentException, "pipe");
  assertEquals([nio.splice(pair.near, pipe.sink(), 2), pipe.source().read(new Uint8Array(8))], [2, 2]);
  assertEquals([buffer.readFrom(pair.near), buffer.writeTo(pair.near), pair.far.socket().getInputStream().read()], [
    1,
    1,
    3,
  ]);
  pair.far.shutdownOutput();
  assertEquals(buffer.readFrom(pair.near), -1);
});

test("a pending interrupt ends a blocking timer read or splice that would not have waited", onLinux, () => {
  using timer = nio.TimerChannel.open().schedule(0);
  using pair = connection();
  using pipe = nio.Pipe.open();
  using buffer = nio.SpliceBuffer.open();
  pair.far.write(Uint8Array.of(1, 2));
  buffer.readFrom(pair.near, 1);
  nio.Thread.sleep(2);
  for (
    const [channel, call] of [
      [timer, () => timer.read()],
      [pair.near, () => nio.splice(pair.near, pipe.sink())],
      [pair.far, () => buffer.writeTo(pair.far)],
    ]
  ) {
    nio.Thread.currentThread().interrupt();
    try {
      assertThrows(call, nio.ClosedByInterruptException);
    } finally {
      nio.Thread.interrupted();
    }
    assertEquals(channel.isOpen(), false);
  }
});

test("a reset never passes for the end, whether splice or read meets it first", onLinux, () => {
  using buffer = nio.SpliceBuffer.open();
  const calls = [(socket) => buffer.readFrom(socket), (socket) => socket.read(new Uint8Array(1))];
  for (const first of calls) {
    using pair = connection();
    pair.far.setOption(nio.StandardSocketOptions.SO_LINGER, 0).close();
    for (const call of [first, ...calls]) {
      assertEquals(assertThrows(() => call(pair.near), nio.SocketException).code, "ECONNRESET");
    }
  }
});

test("extended options can be set before connecting", onLinux, () => {
  using channel = nio.SocketChannel.open();
  using server = nio.ServerSocketChannel.open();
  for (const [option, value] of [[X.TCP_QUICKACK, false], [X.TCP_USER_TIMEOUT, 1500], [X.SO_BINDTODEVICE, "lo"]]) {
    assertEquals(channel.setOption(option, value).getOption(option), value);
  }
  assertEquals(server.setOption(X.TCP_FASTOPEN, 8).getOption(X.TCP_FASTOPEN), 8);
});
