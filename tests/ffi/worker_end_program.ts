// worker_end_program.ts KIND WAY: ends two workers in one way, and prints what the second leaves and what it wrote.
import { readdirSync, readlinkSync } from "node:fs";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker as NodeWorker } from "node:worker_threads";
import * as nio from "../../mod.ts";

const LOOPBACK = { hostname: "127.0.0.1", port: 0 };

function fail() {
  throw new Error("on purpose");
}

/** An error that is handled ends nothing, so the channels must still work. */
const survive = (event, cause) => (say) => {
  process.on(event, () => {});
  setTimeout(() => [say("alive")(), process.exit(0)], 50);
  cause();
};

const WAYS = {
  "handled-error": survive("uncaughtException", fail),
  "handled-rejection": survive("unhandledRejection", () => Promise.reject(new Error("on purpose"))),
  "end": () => {},
  "process.exit": () => process.exit(0),
  "exit-in-listener": () => process.on("exit", () => process.exit(0)),
  "Deno.exit": () => Deno.exit(0),
  "close": () => close(),
  "throw": fail,
  // The timer keeps a worker of Deno's from ending before the rejection is noticed.
  "reject": () => [Promise.reject(new Error("on purpose")), setTimeout(() => {}, 50)],
};

async function work(way, port) {
  const server = nio.AsynchronousServerSocketChannel.open().bind(LOOPBACK);
  const selector = nio.Selector.open(), pipe = nio.Pipe.open();
  const socket = nio.SocketChannel.open({ ...LOOPBACK, port });
  globalThis.kept = [server, selector, pipe, socket, nio.PollableChannel.stdout()];
  pipe.source().configureBlocking(false).register(selector, nio.SelectionKey.OP_READ);
  // A blocking wait opens the waker of a thread that has shared something.
  socket.share();
  socket.socket().setSoTimeout(1);
  try {
    socket.socket().getInputStream().read();
  } catch (error) {
    if (!(error instanceof nio.SocketTimeoutException)) throw error;
  }
  await selector.selectAsync({ timeout: 1 });
  if (!["end", "exit-in-listener"].includes(way)) server.accept(), selector.selectAsync();
  const say = (word) => () => socket.write(new TextEncoder().encode(`${word} `));
  say(server.getLocalAddress().port)();
  setTimeout(() => {
    process.on("exit", say("on")).once("exit", say("once"));
    if ("Deno" in globalThis) addEventListener("unload", say("unload"));
    WAYS[way](say);
  });
}

/** Files are left out, because the runtimes open their own as they like. */
function descriptors() {
  return readdirSync("/proc/self/fd").filter((fd) => {
    try {
      return /socket|pipe|anon_inode/.test(readlinkSync(`/proc/self/fd/${fd}`));
    } catch {
      return false;
    }
  }).length;
}

async function round(kind, server) {
  // Releasing must not add an error of its own, such as that of a pending operation.
  const check = (error) => /on purpose/.test(error.message) || (process.exitCode = 1);
  if (kind === "worker_threads") new NodeWorker(new URL(import.meta.url)).on("error", check);
  else new Worker(import.meta.url, { type: "module" }).onerror = (event) => event.preventDefault();
  using peer = await server.accept();
  const [port, ...words] = (await new Response(peer.readable).text()).trim().split(" ");
  return { port: Number(port), words };
}

if (process.env.END_CASE) {
  const [way, port] = process.env.END_CASE.split(" ");
  await work(way, Number(port));
} else {
  const [kind, way] = process.argv.slice(2);
  const server = nio.AsynchronousServerSocketChannel.open().bind(LOOPBACK);
  process.env.END_CASE = `${way} ${server.getLocalAddress().port}`;
  await round(kind, server);
  await sleep(300);
  const before = descriptors();
  const { port, words } = await round(kind, server);
  for (let tries = 0; tries < 100 && descriptors() > before; tries++) await sleep(30);
  const left = Math.max(0, descriptors() - before);
  nio.ServerSocketChannel.open().bind({ ...LOOPBACK, port }).close();
  console.log(JSON.stringify({ left, words }));
  server.close();
}
