import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { assert, assertEquals, assertFalse, assertThrows } from "#assert";
import * as nio from "../../mod.ts";
import { inWorker } from "../select/fixtures.ts";

const { Pipe, RemoteChannel, RemoteSelector, RemoteThread, Selector, Thread } = nio;

function blockIn(library, operation, post) {
  const { DatagramChannel, Pipe, ServerSocketChannel, SocketChannel, Thread } = library;
  const loopback = { hostname: "127.0.0.1", port: 0 };
  const server = ServerSocketChannel.open().bind(loopback, 1);
  const pipe = Pipe.open();
  const opened = [server, pipe.source(), pipe.sink()];
  const own = (channel) => (opened.push(channel), channel);
  const [channel, block] = {
    accept: () => [server, () => server.accept()],
    read: () => [pipe.source(), (source) => source.read(new Uint8Array(1))],
    write: () => {
      while (pipe.sink().configureBlocking(false).write(new Uint8Array(4096)) > 0);
      return [pipe.sink().configureBlocking(true), (sink) => sink.write(new Uint8Array(4096))];
    },
    receive: () => [own(DatagramChannel.open().bind(loopback)), (udp) => udp.receive(new Uint8Array(1))],
    connect: () => {
      // With the backlog full, the kernel leaves further attempts unanswered.
      for (let i = 0; i < 8; i++) own(SocketChannel.open()).configureBlocking(false).connect(server.getLocalAddress());
      return [own(SocketChannel.open()), (socket) => socket.connect(server.getLocalAddress())];
    },
  }[operation]();
  post({ channel: channel.share(), thread: Thread.currentThread().share() });
  try {
    block(channel);
  } catch (error) {
    return [error.name, channel.isOpen(), Thread.interrupted()];
  } finally {
    opened.forEach((each) => each.close());
  }
}

for (const operation of ["accept", "connect", "read", "write", "receive"]) {
  test(`another thread's close ends a blocked ${operation}`, async () => {
    await using worker = inWorker(blockIn, operation);
    const { channel } = await worker.next();
    await sleep(150);
    RemoteChannel.from(channel).close();
    assertEquals(await worker.next(), ["AsynchronousCloseException", false, false]);
  });

  test(`an interrupt ends a blocked ${operation}, closes the channel and leaves the status set`, async () => {
    await using worker = inWorker(blockIn, operation);
    const { thread } = await worker.next();
    await sleep(50);
    RemoteThread.from(thread).interrupt();
    assertEquals(await worker.next(), ["ClosedByInterruptException", false, true]);
  });
}

test("an interrupt ends a selection and leaves the selector open; a remote close ends it too", async () => {
  using selector = Selector.open();
  const turn = new Int32Array(new SharedArrayBuffer(4));
  await using _worker = inWorker(({ RemoteSelector, RemoteThread, Thread }, { thread, selector, turn }) => {
    RemoteThread.from(thread).interrupt();
    Atomics.wait(turn, 0, 0);
    Thread.sleep(50);
    RemoteSelector.from(selector).close();
  }, { thread: Thread.currentThread().share(), selector: selector.share(), turn });
  assertEquals([selector.select(), selector.select(), selector.isOpen(), Thread.interrupted()], [0, 0, true, true]);
  Atomics.store(turn, 0, 1);
  Atomics.notify(turn, 0);
  assertEquals([selector.select(), selector.isOpen()], [0, false]);
});

test("a remote close reaches an owner that idles in its event loop", async () => {
  using pipe = Pipe.open();
  RemoteChannel.from(pipe.sink().share()).close();
  await sleep(50);
  assertEquals(pipe.source().configureBlocking(false).read(new Uint8Array(1)), -1);
});

test("100,000 wakeups racing select lose none", { timeout: 120_000 }, async () => {
  using selector = Selector.open();
  const rounds = 100_000, seen = new Int32Array(new SharedArrayBuffer(4));
  await using _worker = inWorker(({ RemoteSelector }, { token, rounds, seen }) => {
    const remote = RemoteSelector.from(token);
    for (let round = 0; round < rounds; round++) {
      remote.wakeup();
      // A loop, because the last round's notify may come late.
      while (Atomics.load(seen, 0) === round) Atomics.wait(seen, 0, round);
    }
  }, { token: selector.share(), rounds, seen });
  while (seen[0] < rounds) {
    const start = performance.now();
    selector.select(20_000);
    assert(performance.now() - start < 20_000, `wakeup ${seen[0]} was lost`);
    Atomics.add(seen, 0, 1);
    Atomics.notify(seen, 0);
  }
});

test("10,000 closes racing a blocked read never hang or touch a reused number", { timeout: 120_000 }, async () => {
  await using worker = inWorker(({ ClosedChannelException, Pipe, Selector }, _, post) => {
    let disturbed = 0;
    for (let round = 0; round < 10_000; round++) {
      const pipe = Pipe.open(), selector = Selector.open();
      post([pipe.source().share(), selector.share()]);
      try {
        pipe.source().read(new Uint8Array(1));
        disturbed++;
      } catch (error) {
        if (!(error instanceof ClosedChannelException)) throw error;
      }
      selector.select(1);
      selector.close();
      pipe.sink().close();
      // These take over the numbers, while the other thread still uses its tokens.
      const successors = [Pipe.open(), Pipe.open()];
      for (const next of successors) {
        disturbed += Math.abs(next.source().configureBlocking(false).read(new Uint8Array(8)));
      }
      successors.forEach((next) => next[Symbol.dispose]());
    }
    return disturbed;
  });
  for (let round = 0; round < 10_000; round++) {
    const [channel, selector] = await worker.next();
    for (let again = 0; again < 5; again++) {
      RemoteChannel.from(channel).close();
      RemoteSelector.from(selector).wakeup();
    }
  }
  assertEquals(await worker.next(), 0);
});

test("the interrupt status closes a channel at its next blocking call only", () => {
  using pipe = Pipe.open();
  Thread.currentThread().interrupt();
  assertEquals(pipe.source().configureBlocking(false).read(new Uint8Array(1)), 0);
  assertThrows(() => pipe.sink().write(new Uint8Array(1)), nio.ClosedByInterruptException);
  assertThrows(() => Thread.sleep(60_000), nio.InterruptedException);
  assertFalse(Thread.interrupted());
});

test("a token of another kind is refused", () => {
  using selector = Selector.open();
  assertThrows(() => RemoteChannel.from(selector.share()), nio.IllegalArgumentException, "share()");
  assertThrows(() => RemoteThread.from(null), nio.NullPointerException);
});
