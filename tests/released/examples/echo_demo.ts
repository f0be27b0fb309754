// Runs the echo server against thousands of real connections from a worker, and checks every byte.
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import {
  ByteBuffer,
  type InetSocketAddress,
  RemoteSelector,
  Selector,
  ServerSocketChannel,
  SocketChannel,
} from "../mod.ts";
import { serveEcho } from "./echo_server.ts";
import type { Handler } from "./reactor.ts";

const CONNECTIONS = 2000;
const ROUNDS = 25;
const SIZE = 64;

function runClients(port: number): number {
  const clients = Array.from({ length: CONNECTIONS }, () => SocketChannel.open({ hostname: "127.0.0.1", port }));
  const [expected, actual] = [ByteBuffer.allocate(SIZE), ByteBuffer.allocate(SIZE)];
  const message = (round: number, index: number) => expected.clear().putInt(0, round).putInt(SIZE - 4, index);
  const start = performance.now();
  for (let round = 0; round < ROUNDS; round++) {
    clients.forEach((client, index) => client.write(message(round, index)));
    clients.forEach((client, index) => {
      actual.clear();
      while (actual.hasRemaining() && client.read(actual) >= 0);
      if (!actual.flip().equals(message(round, index))) throw new Error(`connection ${index} got other bytes back`);
    });
  }
  return (performance.now() - start) / 1000;
}

if (isMainThread) {
  const selector = Selector.open<Handler>();
  const server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
  const port = (server.getLocalAddress() as InetSocketAddress).getPort();
  const worker = new Worker(new URL(import.meta.url), { workerData: { port, selector: selector.share() } });
  await new Promise((resolve, reject) => worker.once("message", resolve).once("error", reject));
  worker.once("message", (seconds: number) => {
    console.log(`${CONNECTIONS * ROUNDS} echoes of ${SIZE} bytes in ${seconds.toFixed(2)} s, every byte checked`);
    console.log(`${Math.round(CONNECTIONS * ROUNDS / seconds)} round trips a second`);
  }).once("error", (error) => {
    throw error;
  });
  console.log(`One thread on ${navigator.userAgent} serves ${CONNECTIONS} connections through select(action)`);
  serveEcho(selector, server);
} else {
  parentPort!.postMessage("started");
  try {
    parentPort!.postMessage(runClients(workerData.port));
  } finally {
    RemoteSelector.from(workerData.selector).close();
  }
}
