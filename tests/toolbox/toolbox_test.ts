import { writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { assert, assertEquals, assertThrows } from "#assert";
import { bind } from "../../ffi/libc.ts";
import { toCString } from "../../ffi/memory.ts";
import * as nio from "../../mod.ts";
import { connection } from "../select/fixtures.ts";
import { isLinux, isolated, needs, output, temporaryDirectory } from "../support.ts";

const { ExtendedSocketOptions: X, PollableChannel, Selector, SelectionKey: { OP_READ, OP_WRITE } } = nio;
const onLinux = { skip: !isLinux };

/** Runs the command as the child of a Python script, which has it as `child`. */
const under = (script) => (line) => [
  "python3",
  "-c",
  `import os, pty, socket, subprocess, sys; child = sys.argv[1:]\n${script}`,
  ...line,
];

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

for (const ending of ["close", "exit"]) {
  test(`a terminal on standard input is read, and blocks again after ${ending}`, needs("python3"), () => {
    const script = `master, tty = pty.openpty(); os.write(master, b"hi\\n")
count = subprocess.check_output(child, stdin=tty); print([int(count), int(os.get_blocking(tty))])`;
    const outcome = isolated(({ PollableChannel }) => {
      const [first, second] = [PollableChannel.stdin(), PollableChannel.stdin()];
      first.close();
      const count = second.read(new Uint8Array(8));
      // The first must not have made the shared file block under the second.
      second.configureBlocking(false).read(new Uint8Array(8));
      if (process.env.ENDING === "close") second.close();
      return count;
    }, { wrap: under(script), env: { ENDING: ending } });
    assertEquals(outcome, [3, 1]);
  });
}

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
  }, { wrap: under(script) });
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

test("extended options can be set before connecting", onLinux, () => {
  using channel = nio.SocketChannel.open();
  using server = nio.ServerSocketChannel.open();
  for (const [option, value] of [[X.TCP_QUICKACK, false], [X.TCP_USER_TIMEOUT, 1500], [X.SO_BINDTODEVICE, "lo"]]) {
    assertEquals(channel.setOption(option, value).getOption(option), value);
  }
  assertEquals(server.setOption(X.TCP_FASTOPEN, 8).getOption(X.TCP_FASTOPEN), 8);
});
