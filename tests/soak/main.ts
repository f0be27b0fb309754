// Keeps many connections busy against an echo server, with churn, resets, half-closes and slow readers.
// usage: main.ts [SECONDS] [CONNECTIONS] [select|io_uring|no-ring]
// The server is the example's select loop, or asynchronous channels with or without an io_uring.
// Exits with 1 on a wrong byte, a leaked descriptor or growing memory.
import { readdirSync, readFileSync } from "node:fs";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { ByteBuffer, SelectionKey, Selector, SocketChannel, StandardSocketOptions } from "../../mod.ts";
import { startServer } from "../support.ts";

const [seconds = 600, connections = 10_000] = process.argv.slice(2, 4).map(Number);
const style = process.argv[4] ?? "select";
const { OP_READ, OP_WRITE } = SelectionKey;
const asynchronous = style !== "select";
const WARM_UP_SECONDS = Math.max(2, seconds / 10);
/**
 * What the server's heap may keep: a little for compiled code, and for hash tables, which stay as large as the most
 * connections at once have made them. For a connection that has ended it is less than its smallest object.
 */
const allowedBytes = (ended) => 2 ** 20 + 400 * connections + 32 * ended;
/** The resident size also shows a leak outside the heap, but it swings with the collector, so only a long run can tell. */
const RESIDENT_GROWTH_MIB = seconds >= 120 ? 64 : Infinity;

process.env.NIO_IO_URING = style === "no-ring" ? "0" : "1";
await using server = await startServer(`tests/soak/${asynchronous ? "asynchronous" : "select"}_server.ts`, 0);
const descriptors = () => readdirSync(`/proc/${server.child.pid}/fd`).length;
const memory = () => Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${server.child.pid}/status`, "utf8"))[1]) >> 10;
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

const pattern = new Uint8Array(1 << 17).map((_, index) => index % 251);
const [outgoing, expected, incoming] = [pattern, pattern, new Uint8Array(1 << 16)].map((bytes) =>
  ByteBuffer.wrap(bytes)
);
const window = (buffer, offset, length) => buffer.clear().position(offset % 251).limit(offset % 251 + length);
const selector = Selector.open();
const dozing = [];
let seed = 1, finished = 0, checked = 0;
const random = (n) => (seed = seed * 48271 % 2147483647) % n;

function open() {
  const channel = SocketChannel.open({ hostname: "127.0.0.1", port: server.port }).configureBlocking(false);
  const state = { sent: 0, received: 0, total: 1 + random(random(100) ? 4000 : 1 << 20), resets: random(2) === 0 };
  channel.register(selector, OP_READ | OP_WRITE, state);
}

function finish(channel) {
  // Also after a clean end, so that TIME_WAIT does not use up the ports.
  channel.setOption(StandardSocketOptions.SO_LINGER, 0).close();
  finished++;
  open();
}

function onReady(key) {
  const channel = key.channel(), state = key.attachment();
  if (key.isWritable()) {
    state.sent += channel.write(window(outgoing, state.sent, Math.min(state.total - state.sent, 1 + random(1 << 16))));
    if (state.sent === state.total) {
      if (state.resets) return finish(channel);
      channel.shutdownOutput();
      key.interestOps(OP_READ);
    }
  }
  if (!key.isReadable()) return;
  if (random(50) === 0) return dozing.push([key, key.interestOpsAnd(0), performance.now() + 200]);
  const count = channel.read(incoming.clear());
  if (count < 0 ? state.received !== state.total : !incoming.flip().equals(window(expected, state.received, count))) {
    throw new Error(`wrong bytes after ${state.received} of ${state.total}`);
  }
  if (count < 0) return finish(channel);
  state.received += count;
  checked += count;
}

/** Churns for some seconds and closes every connection. Returns the resident size at each hundredth of that time. */
function churn(duration) {
  for (let index = 0; index < connections; index++) open();
  const start = performance.now(), sizes = [];
  while (performance.now() - start < duration * 1000) {
    selector.select(onReady, 50);
    while (dozing[0]?.[2] < performance.now()) ((key, ops) => key.interestOps(ops))(...dozing.shift());
    while (sizes.length < (performance.now() - start) / (duration * 10)) sizes.push(memory());
  }
  for (const key of selector.keys()) key.channel().setOption(StandardSocketOptions.SO_LINGER, 0).close();
  selector.selectNow();
  dozing.length = 0;
  return sizes;
}

/** What the server holds when it has no connection. */
async function atRest() {
  for (let tries = 0; descriptors() > idle && tries < 100; tries++) await sleep(100);
  const leaked = descriptors() - idle;
  server.child.stdin.write("?");
  return { leaked, heap: Number(await server.line()) };
}

// The server opens its selector after it has announced itself, and Deno opens descriptors of its own a little later.
await sleep(800);
const idle = descriptors();
churn(WARM_UP_SECONDS);
const warm = await atRest();
finished = 0;
const sizes = churn(seconds);
const { leaked, heap } = await atRest();
const kept = heap - warm.heap, allowed = allowedBytes(finished);
const grown = median(sizes.slice(-10)) - median(sizes.slice(45, 55));
console.log(
  `${finished} connections ended, ${Math.round(checked / 2 ** 20)} MiB checked, ${leaked} descriptors leaked, ` +
    `the heap kept ${kept >> 10} KiB of ${allowed >> 10} allowed, the resident size grew by ${grown} MiB`,
);
process.exitCode = finished > 0 && leaked <= 0 && kept < allowed && grown < RESIDENT_GROWTH_MIB ? 0 : 1;
