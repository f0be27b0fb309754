// What a selector costs in memory, and among idle connections.
import { spawn } from "node:child_process";
import process from "node:process";
import * as nio from "../../mod.ts";
import { cache, median } from "../harness.ts";
import { measure, QUICK, race, ROUNDS } from "./race.ts";

const { ByteBuffer, Selector, SelectionKey: { OP_READ } } = nio;
const LOOPBACK = { hostname: "127.0.0.1", port: 0 };

function heapUsed(): number {
  const jsc = "Bun" in globalThis && process.getBuiltinModule("bun:jsc");
  return jsc ? jsc.heapStats().heapSize : process.memoryUsage().heapUsed;
}

/** Connections whose accepted ends are registered. The other ends are bare descriptors, which cost no heap. */
function connect(selector: nio.Selector, count: number): number[] {
  using server = nio.ServerSocketChannel.open().bind(LOOPBACK);
  return Array.from({ length: count }, () => {
    const client = nio.SocketChannel.open(server.getLocalAddress()!).setOption(nio.StandardSocketOptions.SO_LINGER, 0);
    server.accept()!.configureBlocking(false).register(selector, OP_READ);
    return client.detach();
  });
}

function allocation() {
  const selector = Selector.open();
  const clients = connect(selector, 100).map(nio.SocketChannel.adopt);
  const message = ByteBuffer.allocateDirect(64);
  let echoes = 0;
  const echo = (key: nio.SelectionKey) => {
    echoes++;
    (key.channel() as nio.SocketChannel).read(message.clear());
    (key.channel() as nio.SocketChannel).write(message.flip());
  };
  const styles = {
    consumer: () => selector.select(echo),
    keys() {
      selector.select();
      selector.selectedKeys().forEach(echo);
      selector.selectedKeys().clear();
    },
  };
  const bytes: Record<string, number> = {};
  for (const [name, select] of Object.entries(styles)) {
    const run = (rounds: number) => {
      const before = heapUsed();
      while (rounds--) {
        for (let i = 0; i < clients.length; i++) clients[i].write(message.clear());
        // On a busy machine, loopback delivers some of them later.
        for (echoes = 0; echoes < clients.length;) select();
        for (let i = 0; i < clients.length; i++) clients[i].read(message.clear());
      }
      return heapUsed() - before;
    };
    run(QUICK ? 200 : 700);
    // Less what asking costs. The median passes over windows in which a collection fell.
    bytes[name] = median(Array.from({ length: ROUNDS }, () => (run(30) - run(0)) / 3000));
  }
  return bytes;
}

async function idle() {
  const IDLE = 10_000;
  const [few, many] = [Selector.open(), Selector.open()];
  const active = [connect(few, 11)[0], connect(many, 1)[0]];
  using server = nio.ServerSocketChannel.open().bind(LOOPBACK);
  spawn(cache + "load", ["idle", server.socket().getLocalPort(), process.pid, IDLE, 0, ""].map(String));
  const settledHeap = async () => {
    await new Promise((resolve) => setTimeout(resolve));
    globalThis.gc();
    return heapUsed();
  };
  const before = await settledHeap();
  for (let i = 0; i < IDLE; i++) server.accept()!.configureBlocking(false).register(many, OP_READ);
  many.selectNow();
  const heap = (await settledHeap() - before) / IDLE;
  for (const fd of active) nio.SocketChannel.adopt(fd).write(Uint8Array.of(1));
  const ignore = () => {};
  const selecting = (selector: nio.Selector) => (count: number) => {
    while (count--) selector.select(ignore);
  };
  return { heap, ...await race(10_000, { few: selecting(few), many: selecting(many) }) };
}

await measure({ allocation, idle });
