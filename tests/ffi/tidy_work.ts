// Work that waits in each of the library's ways, and closes all that it opens.
import { spawnSync } from "node:child_process";
import * as nio from "../../mod.ts";

const later = (action) => new Promise((resolve) => setTimeout(() => resolve(action()), 30));

export const WORK = {
  "blocking calls"() {
    using pipe = nio.Pipe.open();
    using selector = nio.Selector.open();
    pipe.source().configureBlocking(false).register(selector, nio.SelectionKey.OP_READ);
    pipe.sink().write(Uint8Array.of(1));
    return selector.select();
  },

  async "selectAsync"() {
    using pipe = nio.Pipe.open();
    using selector = nio.Selector.open();
    pipe.source().configureBlocking(false).register(selector, nio.SelectionKey.OP_READ);
    const [count] = await Promise.all([selector.selectAsync(), later(() => pipe.sink().write(Uint8Array.of(1)))]);
    return count;
  },

  async "asynchronous sockets"() {
    using server = nio.AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
    using client = nio.AsynchronousSocketChannel.open();
    await client.connect(server.getLocalAddress());
    using peer = await server.accept();
    const [count] = await Promise.all([peer.read(new Uint8Array(1)), later(() => client.write(Uint8Array.of(1)))]);
    return count;
  },

  // The peer is another process, so that no timer of this one turns the event loop.
  async "a read that goes idle"() {
    using server = nio.AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
    const script = `(sleep 0.2; (sleep 0.2; printf x) >/dev/tcp/127.0.0.1/${server.getLocalAddress().port}) &`;
    spawnSync("bash", ["-c", `exec >/dev/null 2>&1; ${script}`], { stdio: "ignore" });
    using peer = await server.accept();
    return await peer.read(new Uint8Array(1));
  },

  async "an asynchronous file"() {
    using file = nio.AsynchronousFileChannel.open(new URL(import.meta.url));
    await file.force(false);
    return await file.read(new Uint8Array(1), 0);
  },
};
