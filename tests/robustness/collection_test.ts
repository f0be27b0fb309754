import { test } from "node:test";
import { assert, assertEquals } from "#assert";
import { isolated } from "../support.ts";

test("forgotten channels give their descriptors back, and closed ones do not close again", () => {
  const { left, successorsWork } = isolated(async ({ FileChannel, Pipe, Selector, SocketChannel }, load) => {
    const { openDescriptors } = await load("tests/support.ts");
    const collect = async () => {
      for (let round = 0; round < 10; round++) await new Promise((resolve) => setTimeout(resolve, 10, globalThis.gc()));
    };
    const open = () => [FileChannel.open("/dev/null"), Selector.open(), SocketChannel.open()];
    await collect();
    const before = openDescriptors();
    Array.from({ length: 100 }, () => void open());
    await collect();
    const left = openDescriptors() - before;
    Array.from({ length: 100 }, open).flat().forEach((thing) => thing.close());
    const successors = Array.from({ length: 200 }, () => Pipe.open());
    await collect();
    return {
      left,
      successorsWork: successors.every((pipe) =>
        pipe.sink().write(Uint8Array.of(1)) === pipe.source().read(new Uint8Array(1))
      ),
    };
  });
  // A conservative collector may see a stale pointer to a few of the 400.
  assert(left < 20, `${left} descriptors were not released`);
  assert(successorsWork);
});

test("small, fresh buffers survive scatter, gather and batches under forced collection", () => {
  const wrong = isolated(({ DatagramBatch, DatagramChannel, Pipe }) => {
    const pipe = Pipe.open(), udp = DatagramChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
    let wrong = 0;
    for (let round = 0; round < 20_000; round++) {
      const parts = (fill) => [1, 16, 64, 512].map((size) => new Uint8Array(size).fill(fill));
      pipe.sink().write(parts(round));
      const targets = parts(round + 1);
      if (round % 500 === 0) globalThis.gc();
      pipe.source().read(targets);
      if (round % 10 === 0) {
        const batch = new DatagramBatch(4, 512);
        targets.forEach((target) => batch.add(target));
        batch.send(udp, udp.getLocalAddress());
        if (round % 500 === 0) globalThis.gc();
        for (let got = 0; got < 4;) {
          for (let count = batch.receive(udp), i = 0; i < count; i++) targets[got++] = batch.get(i).slice();
        }
      }
      wrong += targets.filter((target) => target.some((byte) => byte !== (round & 255))).length;
    }
    return wrong;
  });
  assertEquals(wrong, 0);
});
