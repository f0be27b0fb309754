// What each operation costs beside 10 idle things of each kind, and beside 10,000.
import { rmSync } from "node:fs";
import process from "node:process";
import { setImmediate as turn } from "node:timers/promises";
import { setLock } from "../../ffi/file/file.ts";
import * as nio from "../../mod.ts";
import { cache, median } from "../harness.ts";
import { measure, QUICK, race } from "./race.ts";

type Figures = Record<string, number>;

const { OP_READ } = nio.SelectionKey;
const { CREATE, READ, WRITE } = nio.StandardOpenOption;
const byte = new Uint8Array(1);

/** `count` each of: selector keys, shared channels, pending reads, timers and lock waits. The waits share `signal`. */
function crowd(count: number, selector: nio.Selector, file: nio.AsynchronousFileChannel, signal: AbortSignal) {
  const group = nio.AsynchronousChannelGroup.withFixedThreadPool(1, {});
  return Array.from({ length: count }, (_, index) => {
    const channel = nio.DatagramChannel.open().configureBlocking(false);
    channel.register(selector, OP_READ);
    channel.share();
    channel.receiveAsync(byte, { signal }).catch(() => {});
    file.lock(2 * index, 1, false, { signal }).catch(() => {});
    group.awaitTermination(1, nio.TimeUnit.HOURS);
    return channel;
  });
}

async function costs(count: number, operations: number) {
  const path = `${cache}locks-${process.pid}`;
  using holder = nio.FileChannel.open(path, CREATE, WRITE);
  using file = nio.AsynchronousFileChannel.open(path, READ, WRITE);
  rmSync(path);
  // Beneath the library, as another process would.
  setLock(holder.fd(), "exclusive", 0, 2 * count);
  using selector = nio.Selector.open();
  using pipe = nio.Pipe.open();
  using server = nio.AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
  const [near, far] = nio.SocketChannel.openPair();
  const socket = nio.AsynchronousSocketChannel.adopt(near.detach());
  const controller = new AbortController(), { signal } = controller;
  const idle = crowd(count, selector, file, signal);
  pipe.source().configureBlocking(false).register(selector, OP_READ);
  const remote = nio.RemoteSelector.from(selector.share());
  const drain = () => pipe.source().read(byte);
  // The lock waits reach their longest pause.
  await selector.selectAsync({ timeout: QUICK || count === 10 ? 100 : 5000 });

  const works: Record<string, () => unknown> = {
    "select": () => (pipe.sink().write(byte), selector.select(drain)),
    "selectAsync": () => (pipe.sink().write(byte), selector.selectAsync(drain)),
    "selectAsync after a pause": async () => {
      pipe.sink().write(byte);
      await turn();
      await turn();
      await selector.selectAsync(drain);
    },
    "remote wakeup": () => (remote.wakeup(), selector.select()),
    "read with a signal": () => Promise.all([socket.read(byte, { signal }), far.write(byte)]),
    "read with a time limit": () =>
      new Promise((completed, failed) => {
        socket.read(byte, 1, nio.TimeUnit.MINUTES, null, { completed, failed });
        far.write(byte);
      }),
    "register and cancel": () => {
      const key = far.configureBlocking(false).register(selector, OP_READ);
      selector.selectNow();
      key.cancel();
      selector.selectNow();
    },
    "connect, accept and close": async () => {
      const ends = await Promise.all([
        server.accept(),
        nio.AsynchronousSocketChannel.connect(server.getLocalAddress()!),
      ]);
      for (const end of ends) end.close();
    },
    "lock and release": async () => (await file.lock(2 * count, 1, false)).release(),
  };
  const figures = await race(
    operations,
    Object.fromEntries(
      Object.entries(works).map(([name, work]) => [name, async (left: number) => {
        while (left--) await work();
      }]),
    ),
  );
  controller.abort();
  for (const channel of [...idle, socket, far]) channel.close();
  return figures;
}

function medians(runs: Figures[]): Figures {
  return Object.fromEntries(Object.keys(runs[0]).map((work) => [work, median(runs.map((run) => run[work]))]));
}

await measure({
  async scale() {
    // The first run is only for the compilers.
    await costs(10, 400);
    const runs = { few: [] as Figures[], many: [] as Figures[] };
    // The two take turns, because the machine's speed swings by more than the difference that is looked for.
    for (let round = 0; round < (QUICK ? 1 : 5); round++) {
      runs.few.push(await costs(10, 200));
      runs.many.push(await costs(10_000, 200));
    }
    return { few: medians(runs.few), many: medians(runs.many) };
  },
});
