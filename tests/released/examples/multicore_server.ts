// An echo server on every core: each worker listens on the same port, and the kernel shares the connections out.
// The main thread stays free for signals, and stops the workers through their selectors.
import { availableParallelism } from "node:os";
import process from "node:process";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import {
  RemoteSelector,
  Selector,
  ServerSocketChannel,
  type ShareToken,
  type SocketAddressLike,
  StandardSocketOptions,
} from "../mod.ts";
import { announce, parseInteger, parsePort, runTool } from "./cli.ts";
import { serveEcho } from "./echo_server.ts";
import type { Handler } from "./reactor.ts";

const USAGE = `usage: multicore_server.ts [--host ADDRESS] [--workers COUNT] [PORT]
An echo server with a worker for each core, by default on 127.0.0.1:7000. SIGINT or SIGTERM stops it.`;

function listen(address: SocketAddressLike): ServerSocketChannel {
  return ServerSocketChannel.open().setOption(StandardSocketOptions.SO_REUSEPORT, true).bind(address);
}

async function startWorker(server: ServerSocketChannel): Promise<RemoteSelector> {
  const worker = new Worker(new URL(import.meta.url), { workerData: server.detach() });
  const token = await new Promise<ShareToken<"selector">>((resolve) => worker.once("message", resolve));
  worker.once("exit", () => console.log("a worker has stopped"));
  return RemoteSelector.from(token);
}

if (isMainThread) {
  await runTool(
    USAGE,
    { host: "127.0.0.1", workers: String(availableParallelism()) },
    1,
    async ({ host, workers }, [port = "7000"]) => {
      const servers = [listen({ hostname: host, port: parsePort(port) })];
      while (servers.length < parseInteger(workers, "--workers", 1, 1024)) {
        servers.push(listen(servers[0].getLocalAddress()!));
      }
      const selectors: Promise<RemoteSelector>[] = [];
      for (const signal of ["SIGINT", "SIGTERM"]) {
        process.on(signal, () => selectors.forEach(async (selector) => (await selector).close()));
      }
      announce(servers[0]);
      selectors.push(...servers.map(startWorker));
      await Promise.all(selectors);
    },
  );
} else {
  using server = ServerSocketChannel.adopt(workerData);
  using selector = Selector.open<Handler>();
  parentPort!.postMessage(selector.share());
  serveEcho(selector, server);
}
