// Two copies of the library in one thread, as two versions in node_modules give.
import { cpSync, writeFileSync } from "node:fs";
import { after, test } from "node:test";
import { assertEquals } from "#assert";
import * as nio from "../../mod.ts";
import { command, needs, onLinux, output, root, run, temporaryDirectory } from "../support.ts";

const directory = temporaryDirectory();
after(() => directory[Symbol.dispose]());
for (const part of ["mod.ts", "package.json", "ffi", "spi", "channels"]) {
  cpSync(root + part, directory.file(part), { recursive: true });
}

/** The command for a self-contained `body(a, b, data)`, which prints its result. `first` runs before the imports. */
function withBoth(body, data = null, first = "") {
  writeFileSync(
    directory.file("main.mjs"),
    `import process from "node:process";
     ${first}
     const [a, b] = [await import(${JSON.stringify(`${root}mod.ts`)}), await import("./mod.ts")];
     console.log(JSON.stringify(await (${body})(a, b, ${JSON.stringify(data)})));`,
  );
  return command(directory.file("main.mjs"));
}

const resultOf = (...all) => JSON.parse(output(withBoth(...all), { cwd: directory.path, timeout: 30_000 }));

test(
  "a terminal that both copies made raw is restored, in any order of release",
  { ...onLinux, ...needs("stty") },
  () => {
    const { master, slave, path } = nio.PollableChannel.openPty();
    using _master = master, _slave = slave;
    const settings = () => output(["stty", "-g", "-F", path]);
    const before = settings();
    for (const [closed, ending] of [[[0, 1]], [[1, 0]], [[0]], [[1]], [[]], [[], "throw"], [[], "exit"]]) {
      const { stdout } = run(withBoth(async (a, b, { path, closed, ending }) => {
        const { execFileSync } = await import("node:child_process");
        const channels = [a, b].map((copy) => copy.PollableChannel.open(path));
        for (const channel of channels) channel.terminal().setRaw(true);
        for (const index of closed) channels[index].close();
        console.log(/-icanon/.test(execFileSync("stty", ["-a", "-F", path])) ? "raw" : "cooked");
        if (ending === "throw") throw new Error("on purpose");
        if (ending === "exit") process.exit(0);
      }, { path, closed, ending }));
      assertEquals([stdout.split("\n")[0], settings()], [closed.length === 2 ? "cooked" : "raw", before], `${closed}`);
    }
  },
);

test("a signal that one copy traps ends a wait in the other", () => {
  const outcomes = resultOf(async (a, b) => {
    const { spawn } = await import("node:child_process");
    using _ = a.Thread.currentThread().interruptOn("SIGTERM");
    using selector = b.Selector.open(), pipe = b.Pipe.open();
    const waits = [() => selector.select(), () => pipe.source().read(new Uint8Array(1)), () => b.Thread.sleep(1e6)];
    return waits.map((wait) => {
      spawn("sh", ["-c", `sleep 0.1; kill ${process.pid}`], { stdio: "ignore" });
      try {
        return [wait(), a.Thread.interrupted()];
      } catch (error) {
        return [error.name, a.Thread.interrupted()];
      }
    });
  });
  assertEquals(outcomes, [[0, true], ["ClosedByInterruptException", true], ["InterruptedException", false]]);
});

test("a signal that both copies trap is given back by the last, in either order", () => {
  for (const first of [0, 1]) {
    const { status, stdout } = run(
      withBoth(async (a, b, first) => {
        const { writeSync } = await import("node:fs");
        const traps = [a, b].map((copy) => copy.Thread.currentThread().interruptOn("SIGTERM"));
        traps[first][Symbol.dispose]();
        process.kill(process.pid, "SIGTERM");
        while (!b.Thread.interrupted());
        writeSync(1, "trapped");
        traps[1 - first][Symbol.dispose]();
        process.kill(process.pid, "SIGTERM");
        await new Promise((resolve) => setTimeout(resolve, 5000));
      }, first),
      { timeout: 30_000, killSignal: "SIGKILL" },
    );
    assertEquals([status, stdout], ["SIGTERM", "trapped"]);
  }
});

test("one copy notices the other's locks and truncations", () => {
  const outcomes = resultOf((a, b) => {
    const [ours, theirs] = [a, b].map(({ FileChannel, StandardOpenOption: { CREATE, READ, WRITE } }) =>
      FileChannel.open("data", CREATE, READ, WRITE)
    );
    const mapped = ours.map(a.MapMode.READ_WRITE, 0, 8192);
    theirs.truncate(0);
    ours.lock(0, 10), ours.lock(100, 0);
    return [() => mapped.get(5000), () => theirs.lock(5, 1), () => theirs.lock(200, 1), () => theirs.lock(20, 1)]
      .map((attempt) => {
        try {
          return attempt().isValid();
        } catch (error) {
          return error.name;
        }
      });
  });
  assertEquals(outcomes, [
    "IllegalStateException",
    "OverlappingFileLockException",
    "OverlappingFileLockException",
    true,
  ]);
});

test("a node:net server that is given the other copy's address listens there alone", () => {
  const address = resultOf(async (_a, b, entry) => {
    const [{ listen }, { createServer }] = await Promise.all([import(entry), import("node:net")]);
    const server = createServer();
    listen(server, new b.InetSocketAddress("127.0.0.1", 0));
    await new Promise((resolve) => server.once("listening", resolve));
    const { address } = server.address();
    server.close();
    return address;
  }, `${root}channels/node/mod.ts`);
  assertEquals(address, "127.0.0.1");
});

test("the library works where the global object takes no new property", () => {
  const roundTrip = (a, b) => [a, b].map(({ Thread }) => (Thread.currentThread().interrupt(), Thread.interrupted()));
  // Only the output counts, because Deno itself then fails as it exits.
  assertEquals(run(withBoth(roundTrip, null, "Object.preventExtensions(globalThis);")).stdout, "[true,true]\n");
});

/** Gives copy `a` values of copy `x`, and returns the uses that neither do as with its own nor name the other copy. */
async function misreadValues(a, b, places) {
  const LOOPBACK = { hostname: "127.0.0.1", port: 0 };
  const bytes = () => new Uint8Array(4);
  const file = (x) =>
    x.FileChannel.open("values", x.StandardOpenOption.CREATE, x.StandardOpenOption.READ, x.StandardOpenOption.WRITE);
  const filled = (x) => {
    const pipe = x.Pipe.open();
    pipe.sink().write(bytes());
    pipe.sink().close();
    return pipe.source();
  };
  const sink = (x) => (globalThis.pipe = x.Pipe.open()).sink();
  const udp = (x) => x.DatagramChannel.open().bind(LOOPBACK);
  const server = (x) => (globalThis.server = x.ServerSocketChannel.open().bind(LOOPBACK)).getLocalAddress();
  const unix = (x) => x.UnixDomainSocketAddress.of(crypto.randomUUID());
  const socket = (x) => x.AsynchronousSocketChannel.connect(server(x));
  const host = (x) => x.InetAddress.getByName("127.0.0.1");
  const utf16 = (x) => x.StandardCharsets.UTF_16BE;
  const uses = [
    (x) => sink(a).write(x.ByteBuffer.allocate(4)),
    (x) => sink(a).write([x.ByteBuffer.allocate(4)]),
    (x) => filled(a).read(x.ByteBuffer.allocate(4)),
    (x) => filled(a).configureBlocking(false).readAsync(x.ByteBuffer.allocate(4)),
    (x) => file(a).write(x.ByteBuffer.allocate(4), 0),
    async (x) => (await socket(a)).write(x.ByteBuffer.allocate(4)),
    async (x) => (await socket(a)).write(bytes(), 1, x.TimeUnit.SECONDS, null, { completed() {}, failed() {} }),
    (x) => a.AsynchronousFileChannel.open("values").read(x.ByteBuffer.allocate(4), 0),
    (x) => a.ByteBuffer.allocate(4).put(x.ByteBuffer.allocate(4)).position(),
    (x) => a.ByteBuffer.allocate(4).compareTo(x.ByteBuffer.allocate(4)),
    (x) => a.ByteBuffer.allocate(4).order(x.ByteOrder.LITTLE_ENDIAN).putInt(1).get(0),
    (x) => a.IntBuffer.allocate(4).put(x.IntBuffer.allocate(4)).position(),
    (x) => a.IntBuffer.allocate(4).mismatch(x.IntBuffer.allocate(4)),
    (x) => a.CharBuffer.allocate(4).put(x.CharBuffer.wrap("ab")).position(),
    (x) => a.CharBuffer.allocate(4).append(x.CharBuffer.wrap("ab")).position(),
    (x) => a.CharBuffer.wrap(x.CharBuffer.wrap("ab")).toString(),
    (x) => a.ByteBuffer.allocate(4).putString("a", utf16(x)).position(),
    (x) => utf16(a).decode(x.ByteBuffer.allocate(4)),
    (x) => utf16(a).encode(x.CharBuffer.wrap("ab")).remaining(),
    (x) => utf16(a).newDecoder().onMalformedInput(x.CodingErrorAction.IGNORE),
    (x) => utf16(a).newDecoder().decode(a.ByteBuffer.allocate(4), x.CharBuffer.allocate(4), true),
    (x) => a.Channels.newReader(filled(a), utf16(x).newDecoder()).read(),
    (x) => a.Channels.newReader(filled(a), "UTF-8").read(x.CharBuffer.allocate(4)),
    (x) => a.Channels.newWriter(sink(a), utf16(x).newEncoder()),
    (x) => a.Channels.newWriter(sink(a), "UTF-8").append(x.CharBuffer.wrap("ab")),
    (x) => a.SocketChannel.open(server(x)).getRemoteAddress().hostname,
    (x) => a.SocketChannel.open().socket().connect(server(x)),
    async (x) => (await a.AsynchronousSocketChannel.connect(server(x))).getRemoteAddress().hostname,
    (x) => a.ServerSocketChannel.open().bind(new x.InetSocketAddress(host(x), 0)).getLocalAddress().hostname,
    (x) => a.ServerSocketChannel.open(a.StandardProtocolFamily.UNIX).bind(unix(x)).getLocalAddress().path.length,
    (x) => udp(a).send(bytes(), udp(x).getLocalAddress()),
    (x) => udp(a).configureBlocking(false).sendAsync(bytes(), udp(x).getLocalAddress()),
    (x) => udp(a).socket().send(new x.DatagramPacket(bytes(), 4, udp(x).getLocalAddress())),
    (x) => new a.DatagramPacket(bytes(), 4, host(x), 1).getPort(),
    (x) => new a.DatagramPacket(bytes(), 4, server(x)).getAddress().getHostAddress(),
    (x) => new a.InetSocketAddress(host(x), 1).hostname,
    (x) => a.ServerSocketChannel.open().bind({ address: host(x), port: 0 }).getLocalAddress().hostname,
    (x) => a.NetworkInterface.getByInetAddress(host(x)).getName(),
    (x) => udp(a).setOption(a.StandardSocketOptions.IP_MULTICAST_IF, x.NetworkInterface.getByInetAddress(host(x))),
    (x) => udp(a).setOption(x.StandardSocketOptions.SO_BROADCAST, true),
    (x) => udp(a).getOption(x.ExtendedSocketOptions.IP_TTL),
    ...["SocketChannel", "ServerSocketChannel", "DatagramChannel", "AsynchronousSocketChannel"]
      .map((type) => (x) => a[type].open(x.StandardProtocolFamily.INET)),
    (x) => a.AsynchronousSocketChannel.open(x.AsynchronousChannelGroup.withThreadPool()),
    (x) => a.AsynchronousServerSocketChannel.open(x.AsynchronousChannelGroup.withThreadPool()),
    (x) => a.SelectorProvider.setProvider(x.SelectorProvider.provider()),
    (x) => a.AsynchronousChannelProvider.setProvider(x.AsynchronousChannelProvider.provider()),
    (x) => filled(a).configureBlocking(false).register(x.Selector.open(), 1),
    (x) => a.FileChannel.open("values", x.StandardOpenOption.WRITE).write(bytes()),
    (x) => a.FileChannel.open("values", new Set([x.StandardOpenOption.WRITE])).write(bytes()),
    (x) => a.AsynchronousFileChannel.open("values", new Set(), x.StandardOpenOption.WRITE).write(bytes(), 0),
    (x) => file(a).map(x.MapMode.READ_ONLY, 0, 4).isReadOnly(),
    (x) => file(a).transferTo(0, 4, sink(x)),
    (x) => file(a).transferFrom(filled(x), 0, 4),
    (x) => a.Channels.readFully(filled(x), bytes()),
    async (x) => a.Channels.writeFully(await socket(x), bytes()),
    (x) => a.Channels.lines(filled(x)).next(),
    (x) => a.Channels.newInputStream(filled(x)).readAllBytes().length,
    (x) => a.Channels.newInputStream(filled(a)).transferTo(x.Channels.newOutputStream(sink(x))),
    (x) => a.Channels.newChannel(x.Channels.newInputStream(filled(x))).read(bytes()),
    (x) => new a.Reader(x.Channels.newInputStream(filled(x)), utf16(a).newDecoder()).read(),
    (x) => new Response(a.Channels.newReadableStream(filled(x))).text(),
    (x) => new a.DatagramBatch(1, 4).receive(udp(x).configureBlocking(false)),
    (x) => a.RemoteChannel.from(sink(x).share()).close(),
    (x) => a.RemoteSelector.from(x.Selector.open().share()).close(),
    ...process.platform === "linux" ? [(x) => a.splice(filled(x), sink(a), 4)] : [],
  ];
  const plain = (result) => typeof result === "object" ? "an object" : result;
  const misread = [];
  for (const use of uses) {
    const expected = plain(await use(a));
    try {
      const actual = plain(await use(b));
      if (actual !== expected) misread.push(`${use} gave ${actual}`);
    } catch (error) {
      const { message } = error;
      if (!message.includes("another copy of @nio/channels") || !places.some((place) => message.includes(place))) {
        misread.push(`${use}: ${error}`);
      }
    }
  }
  return misread;
}

test("a value from the other copy works, or its error says where it comes from", () => {
  // Either copy may be the one that refuses: a channel refuses the buffer that the other copy's helper gives it.
  assertEquals(resultOf(misreadValues, [directory.path, root]), []);
});
