import { test } from "node:test";
import { assert, assertEquals, assertRejects, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { handled } from "../async/fixtures.ts";
import { isLinux, isolated, needs, onLinux, output, temporaryDirectory } from "../support.ts";
import { LOOPBACK, outcomeOf, sleep, withPeer } from "./fixtures.ts";

const { Channels, SocketTimeoutException } = nio;
const byte = () => new Uint8Array(1);
const batch = () => new nio.DatagramBatch(2, 8);
const large = () => nio.ByteBuffer.allocate(32 << 20);

function thrownBy(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
}

/** Channels on which nothing will happen, each with its blocking and its awaited waits. */
function quietChannels(own) {
  const pair = own(withPeer()), pipe = own(nio.Pipe.open());
  const { OP_READ } = nio.SelectionKey;
  const reads = (channel) => [
    channel,
    [() => channel.read(byte()), () => channel.read([byte()]), () => Channels.newInputStream(channel).read()],
    [(options) => channel.readAsync(byte(), options), (options) => channel.whenReady(OP_READ, options)],
  ];
  const server = own(nio.ServerSocketChannel.open()).bind(LOOPBACK);
  const listener = own(nio.AsynchronousServerSocketChannel.open()).bind(LOOPBACK);
  const datagrams = own(nio.DatagramChannel.open()).bind(LOOPBACK);
  const timer = isLinux && own(nio.TimerChannel.open());
  return [
    reads(pair.peer.configureBlocking(true)),
    reads(pipe.source()),
    [server, [() => server.accept(), () => server.socket().accept()], []],
    [listener, [], [(options) => listener.accept(options)]],
    [datagrams, [
      () => datagrams.receive(byte()),
      () => datagrams.receiveMessage(byte()),
      () => batch().receive(datagrams),
    ], [
      (options) => datagrams.receiveAsync(byte(), options),
      (options) => datagrams.receiveMessageAsync(byte(), options),
      (options) => batch().receiveAsync(datagrams, options),
    ]],
    [pair.socket, [() => Channels.newInputStream(pair.socket).read()], [
      (options) => pair.socket.read(byte(), options),
      (options) => Channels.readFully(pair.socket, byte(), options),
      (options) => Channels.readFullyAsync(pair.socket, byte(), options),
      (options) => Channels.lines(pair.socket, options).next(),
    ]],
    ...timer ? [[timer, [() => timer.read()], [(options) => timer.readAsync(options)]]] : [],
  ];
}

async function withQuietChannels(body) {
  const opened = [];
  try {
    for (const entry of quietChannels((thing) => (opened.push(thing), thing))) await body(...entry);
  } finally {
    for (const thing of opened) thing[Symbol.dispose]();
  }
}

test("setTimeout ends every wait of every channel, which stays usable", () =>
  withQuietChannels(async (channel, blocking, awaited) => {
    assertEquals([channel.getTimeout(), channel.setTimeout(4.5) === channel, channel.getTimeout()], [0, true, 5]);
    for (const wait of [...blocking, ...awaited]) {
      const start = performance.now();
      const error = await (async () => await wait())().catch((error) => error);
      assertEquals(
        [error.name, error.code, channel.isOpen()],
        ["SocketTimeoutException", "ETIMEDOUT", true],
        `${wait}`,
      );
      assert(performance.now() - start >= 4, `${wait} was early`);
    }
  }));

test("{ timeout } ends every awaited call, and wins over setTimeout in both directions", () =>
  withQuietChannels(async (channel, _blocking, awaited) => {
    for (const wait of awaited) {
      channel.setTimeout(60_000);
      assertEquals(await outcomeOf(wait({ timeout: 3 })), "ETIMEDOUT", `${wait}`);
      channel.setTimeout(1);
      for (const timeout of [0, 60_000]) {
        assertEquals(await outcomeOf(wait({ timeout, signal: AbortSignal.timeout(15) })), "TimeoutError", `${wait}`);
      }
    }
  }));

test("no key that could be meant as a limit is dropped", () =>
  withQuietChannels((_channel, _blocking, awaited) => {
    const { signal } = new AbortController();
    for (const wait of awaited) {
      for (const options of [{ timeoutMs: 5 }, { within: 5 }, { signal, readTimeout: 5 }, { timeout: -1 }, 5, signal]) {
        assertThrows(() => wait(options), nio.IllegalArgumentException);
      }
    }
  }));

test("an object that has a signal for other ends too is still taken, and blocking calls refuse limits", async () => {
  using pair = withPeer();
  using server = nio.ServerSocketChannel.open().bind(LOOPBACK);
  using datagrams = nio.DatagramChannel.open().bind(LOOPBACK);
  const controller = new AbortController();
  for (
    const options of [controller, { signal: controller.signal, user: "a", retries: 3 }, { signal: undefined, a: 1 }]
  ) {
    assertEquals(await pair.socket.write(byte(), options), 1);
  }
  const calls = [
    (options) => server.accept(options),
    (options) => datagrams.receive(byte(), options),
    (options) => pair.peer.read(byte(), options),
    (options) => nio.SocketChannel.open(server.getLocalAddress(), options),
  ];
  for (const options of [{ timeout: 5 }, { timeoutMs: 5 }, { signal: controller.signal }]) {
    for (const call of calls) assertThrows(() => call(options), nio.IllegalArgumentException, "setTimeout");
  }
});

test("a write that times out says how much it has moved, and loses nothing", async () => {
  const writes = [
    (channel, source) => channel.write(source),
    (channel, source) => channel.write([byte().subarray(1), source]),
    (channel, source) => Channels.writeFully(channel, source),
    (channel, source) => Channels.writeFullyAsync(channel, source),
    (channel, source) => Channels.writeFully(channel.setTimeout(0), source, { timeout: 30 }),
  ];
  for (const write of writes) {
    const [near, far] = nio.SocketChannel.openPair(), source = large();
    const error = await (async () => await write(near.setTimeout(10), source))().catch((error) => error);
    near.close();
    const received = Channels.newInputStream(far).readAllBytes().length;
    far.close();
    assert(error instanceof SocketTimeoutException && received > 0, `${write}`);
    assertEquals([error.bytesTransferred, source.position()], [received, received], `${write}`);
  }
});

test("a transfer from a file that times out says how much it has moved", () => {
  using directory = temporaryDirectory();
  const { CREATE, READ, WRITE } = nio.StandardOpenOption;
  using file = nio.FileChannel.open(directory.file("f"), CREATE, READ, WRITE);
  file.write(byte(), 32 << 20);
  const [near, far] = nio.SocketChannel.openPair();
  const { bytesTransferred } = thrownBy(() => file.transferTo(0, file.size(), near.setTimeout(10)));
  near.close();
  assertEquals(bytesTransferred, Channels.newInputStream(far).readAllBytes().length);
  far.close();
});

test("setTimeout limits each wait, so a slow reader that keeps reading is served in full", onLinux, () => {
  const written = isolated(async (nio) => {
    const { spawn } = await import("node:child_process");
    const [near, far] = nio.SocketChannel.openPair();
    const script = "for i in $(seq 15); do head -c 400000 >/dev/null; sleep 0.1; done";
    spawn("sh", ["-c", script], { stdio: [far.configureBlocking(true).detach(), "ignore", "ignore"] }).unref();
    return near.setTimeout(1000).write(new Uint8Array(6_000_000));
  });
  assertEquals(written, 6_000_000);
});

test("a connect that times out closes the channel", onLinux, async () => {
  using directory = temporaryDirectory();
  const { INET, UNIX } = nio.StandardProtocolFamily;
  for (const [family, local] of [[INET, LOOPBACK], [UNIX, { path: directory.file("s") }]]) {
    // With its backlog full, the server answers no further connection.
    using server = nio.ServerSocketChannel.open(family).bind(local, 1);
    const address = server.getLocalAddress();
    using _first = nio.SocketChannel.open(address), _second = nio.SocketChannel.open(address);
    const blocking = nio.SocketChannel.open(family).setTimeout(20);
    const [set, given] = [20, 0].map((limit) => nio.AsynchronousSocketChannel.open(family).setTimeout(limit));
    const outcomes = [
      thrownBy(() => blocking.connect(address)).code,
      await outcomeOf(set.connect(address)),
      await outcomeOf(given.connect(address, { timeout: 20 })),
      await outcomeOf(nio.AsynchronousSocketChannel.connect(address, { timeout: 20 })),
    ];
    assertEquals(outcomes, Array(4).fill("ETIMEDOUT"));
    assertEquals([blocking, set, given].map((channel) => channel.isOpen()), [false, false, false]);
  }
});

test("readiness in vain does not put a blocking limit off", onLinux, () => {
  using directory = temporaryDirectory();
  const full = { path: directory.file("s") };
  using _receiver = nio.DatagramChannels.openUnix().bind(full);
  using sender = nio.DatagramChannels.openUnix().setTimeout(20);
  assertThrows(() => {
    for (;;) sender.send(byte(), full);
  }, SocketTimeoutException);
});

test("Java's own timeouts stay as they are", async () => {
  using pair = withPeer();
  const adaptor = pair.peer.configureBlocking(true).setTimeout(1).socket();
  adaptor.setSoTimeout(20);
  assertThrows(() => adaptor.getInputStream().read(), SocketTimeoutException, "20 ms");
  const read = (handler) => pair.socket.setTimeout(1).read(byte(), 20, nio.TimeUnit.MILLISECONDS, null, handler);
  await assertRejects(() => handled(read), nio.InterruptedByTimeoutException);
});

test("a timeout ends waits that have no descriptor", async () => {
  using web = Channels.newChannel(new ReadableStream());
  assertEquals(await outcomeOf(web.read(byte(), { timeout: 5 })), "ETIMEDOUT");
  const silent = { isOpen: () => true, read: () => 0 };
  assertEquals(await outcomeOf(Channels.readFully(silent, byte(), { timeout: 5 })), "ETIMEDOUT");
  const deaf = { isOpen: () => true, read: () => new Promise(() => {}) };
  assertEquals(await outcomeOf(Channels.lines(deaf, { timeout: 5 }).next()), "ETIMEDOUT");
  const aborted = nio.InetAddress.getByNameAsync("localhost", { signal: AbortSignal.abort() });
  assertEquals(await outcomeOf(aborted), "AbortError");
  const [found] = await Promise.all(["localhost"].map(nio.InetAddress.getByNameAsync));
  assert(found.isLoopbackAddress());
});

test("given a signal, readFully awaits a blocking channel, and leaves its mode alone", async () => {
  using pair = withPeer();
  const channel = pair.peer.configureBlocking(true), target = new Uint8Array(2);
  const reading = Channels.readFully(channel, target, { signal: new AbortController().signal });
  await sleep(5);
  await Channels.writeFullyAsync(pair.socket, Uint8Array.of(4, 2));
  await reading;
  assertEquals([[...target], channel.isBlocking()], [[4, 2], true]);
});

test("an awaited write to a FIFO through a file channel can time out", { ...onLinux, ...needs("mkfifo") }, async () => {
  using directory = temporaryDirectory();
  output(["mkfifo", directory.file("fifo")]);
  using file = nio.FileChannel.open(directory.file("fifo"), nio.StandardOpenOption.READ, nio.StandardOpenOption.WRITE);
  const error = await Channels.writeFullyAsync(file, large(), { timeout: 50 }).catch((error) => error);
  assertEquals([error.code, file.read(large())], ["ETIMEDOUT", error.bytesTransferred]);
});

test("a stream over an asynchronous socket says how much it wrote before a timeout", () => {
  using pair = withPeer();
  const error = thrownBy(() => Channels.newOutputStream(pair.socket.setTimeout(10)).write(large().array()));
  pair.socket.close();
  assertEquals(
    error.bytesTransferred,
    Channels.newInputStream(pair.peer.configureBlocking(true)).readAllBytes().length,
  );
});

test("a batch takes its limits with or without a target", async () => {
  using channel = nio.DatagramChannel.open().bind(LOOPBACK);
  const datagrams = batch();
  datagrams.add(byte(), channel.getLocalAddress());
  assertEquals(await outcomeOf(datagrams.sendAsync(channel, { signal: AbortSignal.abort() })), "AbortError");
  assertEquals(await datagrams.sendAsync(channel, channel.getLocalAddress(), { timeout: 5000 }), 1);
});
