import { test } from "node:test";
import { assert, assertEquals } from "#assert";
import { isolated } from "../support.ts";

test("the collector resets no live connection, and keeps only so many open", () => {
  const { stillOpen, afterPeersLeft, afterMany } = isolated(async ({ ServerSocketChannel, SocketChannel }, load) => {
    const { openDescriptors } = await load("tests/support.ts");
    const collect = async () => {
      for (let round = 0; round < 10; round++) await new Promise((resolve) => setTimeout(resolve, 10, globalThis.gc()));
    };
    const server = globalThis.server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 }, 300);
    /** Clients that have sent a byte to an end that is forgotten at once. */
    const connect = (length) =>
      Array.from({ length }, () => {
        const client = SocketChannel.open(server.getLocalAddress());
        client.write(Uint8Array.of(1));
        server.accept();
        return client.configureBlocking(false);
      });
    await collect();
    const before = openDescriptors();

    const clients = connect(20);
    await collect();
    const stillOpen = clients.filter((client) => client.read(new Uint8Array(1)) === 0).length;

    for (const client of clients) {
      client.socket().setSoLinger(true, 0);
      client.close();
    }
    connect(5).forEach((client) => client.close());
    await collect();
    const afterPeersLeft = openDescriptors() - before;

    connect(200).forEach((client) => client.close());
    await collect();
    return { stillOpen, afterPeersLeft, afterMany: openDescriptors() - before };
  });
  assertEquals(stillOpen, 20);
  // A conservative collector may see a stale pointer to a few.
  assert(afterPeersLeft < 15, `${afterPeersLeft} stayed open`);
  assert(afterMany < 80, `${afterMany} stayed open`);
});
