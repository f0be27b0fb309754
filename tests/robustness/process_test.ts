import { readFileSync } from "node:fs";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { isLinux, isolated, needs, temporaryDirectory } from "../support.ts";

test("a child process inherits none of the library's descriptors", { skip: !isLinux }, () => {
  using directory = temporaryDirectory();
  isolated(async (nio, load) => {
    // By way of system(3), because the runtimes' own spawn may close descriptors itself.
    const libc = (await load("ffi/libc.ts")).bind({ system: { parameters: ["buffer"] } });
    const list = (name) => libc.system(new TextEncoder().encode(`ls /proc/self/fd > ${name}\0`));
    list("before");
    const server = nio.ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
    const opened = [
      nio.SocketChannel.open(server.getLocalAddress()),
      server.accept(),
      nio.Selector.open(),
      nio.Pipe.open(),
      nio.DatagramChannel.open(),
      nio.FileChannel.open("/dev/null"),
      nio.AsynchronousSocketChannel.open(),
      nio.TimerChannel.open(),
    ];
    return list("after") + opened.length;
  }, { cwd: directory.path });
  assertEquals(readFileSync(directory.file("after"), "utf8"), readFileSync(directory.file("before"), "utf8"));
});

test("an echo costs one wait, one receive and one send, as in C", isLinux ? needs("strace") : { skip: true }, () => {
  using directory = temporaryDirectory();
  isolated(({ ByteBuffer, Selector, SocketChannel }) => {
    const [near, far] = SocketChannel.openPair(), selector = Selector.open(), buffer = ByteBuffer.allocate(64);
    far.configureBlocking(false).register(selector, 1);
    for (let round = 0; round < 1000; round++) {
      near.write(buffer.clear());
      selector.select(() => far.read(buffer.clear()) + far.write(buffer.flip()));
      near.read(buffer.clear());
    }
    return null;
  }, { wrap: (line) => ["strace", "-o", directory.file("trace"), ...line] });
  const calls = readFileSync(directory.file("trace"), "utf8").match(/^\w+/gm);
  const loop = calls.slice(calls.lastIndexOf("recvfrom") - 5 * 900, calls.lastIndexOf("recvfrom"));
  // Now and then the compiler asks for memory or wakes its thread.
  const frequent = [...Map.groupBy(loop, (call) => call.replace("pwait", "wait"))].filter(([, all]) =>
    all.length > 400
  );
  assertEquals(frequent.map(([call]) => call).sort(), ["epoll_wait", "recvfrom", "sendto"]);
});
