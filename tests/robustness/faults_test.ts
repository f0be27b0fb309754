import { test } from "node:test";
import { assert, assertEquals } from "#assert";
import { isLinux, isolated, temporaryDirectory } from "../support.ts";

/** Puts faults beneath ffi/, by wrapping what the runtime links. */
async function withFaults(nio, load) {
  const { runtime } = await load("ffi/runtime/mod.ts");
  const { errnoView } = await load("ffi/libc.ts");
  const { E } = await load("ffi/abi/mod.ts");
  const { openDescriptors } = await load("tests/support.ts");
  const link = runtime.link;
  let inject = () => 0;
  runtime.link = (library, symbol, ...signature) => {
    const native = link(library, symbol, ...signature);
    return native && ((...args) => {
      const errno = inject(symbol, args);
      if (!errno) return native(...args);
      errnoView()[0] = errno;
      return -1;
    });
  };

  const { ByteBuffer, StandardOpenOption: { CREATE, DELETE_ON_CLOSE, READ, WRITE } } = nio;
  const data = new Uint8Array(20_000).map((_, index) => index % 251);

  /** Sends the data through a socket, a file and a pipe, and says whether it came out whole. */
  function journey() {
    const opened = [], own = (thing) => (opened.push(thing), thing);
    try {
      const server = own(nio.ServerSocketChannel.open()).bind({ hostname: "127.0.0.1", port: 0 });
      const client = own(nio.SocketChannel.open(server.getLocalAddress())), peer = own(server.accept());
      const file = own(nio.FileChannel.open("f", CREATE, READ, WRITE, DELETE_ON_CLOSE));
      const pipe = own(nio.Pipe.open()), selector = own(nio.Selector.open()), udp = own(nio.DatagramChannel.open());
      const start = ByteBuffer.wrap(data, 0, 4000);
      for (client.configureBlocking(false); start.hasRemaining();) client.write(start);
      client.configureBlocking(true).write(data.subarray(4000, 9000));
      client.write([data.subarray(9000, 9001), data.subarray(9001)]);
      peer.configureBlocking(false).register(selector, nio.SelectionKey.OP_READ);
      const middle = ByteBuffer.allocate(data.length), end = ByteBuffer.allocate(data.length);
      while (middle.hasRemaining()) selector.select(() => peer.read(middle));
      file.write(middle.flip(), 0);
      pipe.sink().write(own(file.map(nio.FileChannel.MapMode.READ_ONLY, 0, 5000)));
      for (let at = 5000; at < data.length;) at += file.transferTo(at, data.length, pipe.sink());
      while (end.hasRemaining()) pipe.source().read(end);
      udp.bind({ hostname: "127.0.0.1", port: 0 }).send(end.flip(), udp.getLocalAddress());
      udp.receive(middle.clear());
      return middle.flip().equals(ByteBuffer.wrap(data));
    } finally {
      for (const thing of opened) thing[Symbol.dispose]();
    }
  }

  journey();
  const before = openDescriptors();
  let seed = 1, transient = 0;
  const random = (n) => (seed = seed * 48271 % 2147483647) % n;
  inject = (symbol, args) => {
    const moves = /^(read|write|recv|send|pread|pwrite)$/.test(symbol);
    if (moves && random(2) && args[2] > 1) args[2] = args[2].constructor(1 + random(Number(args[2])));
    if (!(moves || /^(sendmsg|sendto|recvfrom|sendfile|accept4|poll|epoll_wait|open)$/.test(symbol)) || random(3)) {
      return 0;
    }
    transient++;
    return /poll|open/.test(symbol) || random(2) ? E.EINTR : E.EAGAIN;
  };
  const survived = Array.from({ length: 30 }, journey).every(Boolean);

  // Fails the first call that can fail, then the second, and so on.
  const outcomes = new Set();
  for (const code of ["ENOMEM", "ENOBUFS", "EMFILE"]) {
    for (let nth = 0, left = -1; left < 0; nth++) {
      left = nth;
      inject = (symbol) =>
        /^(close|munmap|str|labs|memcpy|sysconf|unlink|__errno)/.test(symbol) || left-- !== 0 ? 0 : E[code];
      try {
        outcomes.add(journey() ? "whole" : "corrupt");
      } catch (error) {
        outcomes.add(error instanceof nio.IOException && error.code === code ? code : error.stack);
      }
    }
  }
  return { survived, transient, outcomes: [...outcomes].sort(), leaked: openDescriptors() - before };
}

test("transient faults are ridden out, and lasting ones are reported with nothing leaked", { skip: !isLinux }, () => {
  using directory = temporaryDirectory();
  const { survived, transient, outcomes, leaked } = isolated(withFaults, { cwd: directory.path });
  assert(survived && transient > 100);
  assertEquals({ outcomes, leaked }, { outcomes: ["EMFILE", "ENOBUFS", "ENOMEM", "whole"], leaked: 0 });
});
