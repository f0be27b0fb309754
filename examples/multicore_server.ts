// An echo server on every core. On Linux each worker listens on the same port, and the kernel shares the connections
// out. On macOS one listener would get them all, so the main thread accepts, and hands each to the next worker.
// The main thread stays free for signals, and stops the workers through their selectors.
import { availableParallelism } from "node:os";
import process from "node:process";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import * as nio from "../mod.ts";
import { announce, DEFAULT_PORT, parseInteger, parsePort, runTool } from "./cli.ts";
import { serveEcho, startEcho } from "./echo_server.ts";
import { type Handler, run } from "./reactor.ts";

const USAGE = `usage: multicore_server.ts [-H ADDRESS] [-w COUNT] [--hand-over] [PORT]
An echo server with several workers, until SIGINT or SIGTERM. PORT is ${DEFAULT_PORT} unless given.

  -H, --host       the address to listen on (127.0.0.1)
  -w, --workers    how many workers (one for each core)
      --hand-over  accept on the main thread, as is always done on macOS
  -h, --help       show this text`;

/** What a worker gets: a listener of its own, or a pipe that brings the descriptors of connections. */
interface Job {
  kind: "listener" | "pipe";
  fd: number;
}

/** Starts a worker for each job, and has the signals stop them all, and `server` too. */
function startWorkers(jobs: Job[], server?: nio.Channel): void {
  const tokens = jobs.map((job) => {
    const worker = new Worker(new URL(import.meta.url), { workerData: job });
    worker.once("exit", () => console.log("a worker has stopped"));
    return new Promise<nio.ShareToken<"selector">>((resolve) => worker.once("message", resolve));
  });
  const stop = async () => {
    server?.close();
    for (const token of tokens) nio.RemoteSelector.from(await token).close();
  };
  process.on("SIGINT", stop).on("SIGTERM", stop);
}

function sharePort(address: nio.SocketAddressLike, count: number): void {
  const listen = (local: nio.SocketAddressLike) =>
    nio.ServerSocketChannel.open().setOption(nio.StandardSocketOptions.SO_REUSEPORT, true).bind(local);
  const servers = [listen(address)];
  while (servers.length < count) servers.push(listen(servers[0].getLocalAddress()!));
  const local = servers[0].getLocalAddress();
  startWorkers(servers.map((server) => ({ kind: "listener", fd: server.detach() })));
  announce({ getLocalAddress: () => local });
}

async function handOver(address: nio.SocketAddressLike, count: number): Promise<void> {
  using server = nio.AsynchronousServerSocketChannel.open().bind(address);
  const pipes = Array.from({ length: count }, () => nio.Pipe.open());
  startWorkers(pipes.map((pipe) => ({ kind: "pipe", fd: pipe.source().detach() })), server);
  announce(server);
  let accepted = 0;
  for await (const client of server) {
    pipes[accepted++ % count].sink().write(nio.ByteBuffer.allocate(4).putInt(client.detach()).flip());
  }
}

function work({ kind, fd }: Job): void {
  using selector = nio.Selector.open<Handler>();
  if (kind === "listener") {
    using server = nio.ServerSocketChannel.adopt(fd);
    parentPort!.postMessage(selector.share());
    return serveEcho(selector, server);
  }
  using source = nio.Pipe.SourceChannel.adopt(fd).configureBlocking(false);
  const number = nio.ByteBuffer.allocate(4);
  source.register(selector, nio.SelectionKey.OP_READ, {
    onReady() {
      if (source.read(number.clear()) < 0) source.close();
      else startEcho(selector, nio.SocketChannel.adopt(number.getInt(0)).configureBlocking(false));
    },
    // One connection has failed. The pipe is still good.
    close() {},
  });
  parentPort!.postMessage(selector.share());
  run(selector);
}

if (isMainThread) {
  const defaults = {
    host: "127.0.0.1",
    workers: String(availableParallelism()),
    "hand-over": process.platform !== "linux",
  };
  await runTool(USAGE, defaults, 1, (options, [port = DEFAULT_PORT]) => {
    const start = options["hand-over"] ? handOver : sharePort;
    return start(
      { hostname: options.host, port: parsePort(port) },
      parseInteger(options.workers, "--workers", 1, 1024),
    );
  });
} else {
  work(workerData);
}
