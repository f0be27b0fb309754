// Measurements inside one process. usage: micro.ts NAME. Prints a JSON object of figures.
import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import process from "node:process";
import { bind } from "../ffi/libc.ts";
import * as nio from "../mod.ts";
import { cache, median } from "./harness.ts";

const { ByteBuffer, DatagramBatch, DatagramChannel, Selector, SelectionKey: { OP_READ } } = nio;
const LOOPBACK = { hostname: "127.0.0.1", port: 0 };
const ROUNDS = 9;

/** Nanoseconds per operation for each contender, which take turns. */
async function race(operations: number, contenders: Record<string, (count: number) => unknown>) {
  const times = Object.entries(contenders).map(([name, run]) => ({ name, run, rounds: [] as number[] }));
  for (let round = -3; round < ROUNDS; round++) {
    for (const { run, rounds } of times) {
      const start = performance.now();
      await run(operations);
      if (round >= 0) rounds.push((performance.now() - start) * 1e6 / operations);
    }
  }
  return Object.fromEntries(times.map(({ name, rounds }) => [name, median(rounds)]));
}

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

function buffer() {
  const [ours, view] = [ByteBuffer.allocate(4096), new DataView(new ArrayBuffer(4096))];
  return race(1 << 22, {
    ByteBuffer(count) {
      for (let i = 0; i < count; i++) ours.putInt(i << 2 & 4092, ours.getInt(i + 7 << 2 & 4092) + 1 | 0);
    },
    DataView(count) {
      for (let i = 0; i < count; i++) view.setInt32(i << 2 & 4092, view.getInt32(i + 7 << 2 & 4092) + 1 | 0);
    },
  });
}

function call() {
  const libc = bind({
    abs: { parameters: ["int"], result: "code" },
    strnlen: { parameters: ["bytes", "long"], result: "code" },
  });
  const bytes = new Uint8Array(4096);
  return race(1 << 19, {
    integer(count) {
      for (let i = 0; i < count; i++) libc.abs(i);
    },
    array(count) {
      for (let i = 0; i < count; i++) libc.strnlen(bytes, 0, 1);
    },
  });
}

function gather() {
  const [head, body, joined] = [64, 16384, 16448].map(ByteBuffer.allocateDirect);
  const pipe = nio.Pipe.open();
  return race(2000, {
    gathering(count) {
      while (count--) pipe.sink().write([head.clear(), body.clear()]), pipe.source().read(joined.clear());
    },
    copying(count) {
      while (count--) {
        pipe.sink().write(joined.clear().put(head.clear()).put(body.clear()).flip()),
          pipe.source().read(joined.clear());
      }
    },
  });
}

function allocation() {
  const selector = Selector.open();
  const clients = connect(selector, 100).map(nio.SocketChannel.adopt);
  const message = ByteBuffer.allocateDirect(64);
  const echo = (key: nio.SelectionKey) => {
    (key.channel() as nio.SocketChannel).read(message.clear());
    (key.channel() as nio.SocketChannel).write(message.flip());
  };
  const styles = {
    consumer: () => selector.select(echo),
    keys: () => (selector.select(), selector.selectedKeys().forEach(echo), selector.selectedKeys().clear()),
  };
  const bytes: Record<string, number> = {};
  for (const [name, select] of Object.entries(styles)) {
    const run = (rounds: number) => {
      const before = heapUsed();
      while (rounds--) {
        for (let i = 0; i < clients.length; i++) clients[i].write(message.clear());
        select();
        for (let i = 0; i < clients.length; i++) clients[i].read(message.clear());
      }
      return heapUsed() - before;
    };
    run(700);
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
  spawn(cache + "load", ["idle", server.socket().getLocalPort(), process.pid, IDLE, 0].map(String));
  const settledHeap = async () => (await new Promise((resolve) => setTimeout(resolve)), globalThis.gc(), heapUsed());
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

const BURST = 64;
const payload = new Uint8Array(256);

function bursts(options?: nio.DatagramBatchOptions) {
  const [from, to] = [0, 1].map(() => DatagramChannel.open(nio.StandardProtocolFamily.INET).bind(LOOPBACK));
  from.connect(to.getLocalAddress()!);
  const outgoing = new DatagramBatch(BURST, 256, { gso: options?.gso });
  const incoming = new DatagramBatch(BURST, options?.gro ? 65535 : 256, { gro: options?.gro });
  while (outgoing.add(payload));
  return (count: number) => {
    for (; count > 0; count -= BURST) {
      if (options) outgoing.rewind().send(from);
      else for (let i = 0; i < BURST; i++) from.write(payload);
      for (let got = 0; got < BURST;) got += options ? incoming.receive(to) : Number(to.receive(payload) !== null);
    }
  };
}

async function builtinBursts() {
  let left = 0, done = () => {};
  const received = () => void (--left === 0 && done());
  let send;
  if ("Bun" in globalThis) {
    const to = await Bun.udpSocket({ ...LOOPBACK, socket: { data: received } });
    const from = await Bun.udpSocket({ ...LOOPBACK, connect: { hostname: "127.0.0.1", port: to.port } });
    const burst = Array(BURST).fill(payload);
    send = () => from.sendMany(burst);
  } else if ("Deno" in globalThis) {
    const [from, to] = [0, 1].map(() => Deno.listenDatagram({ ...LOOPBACK, transport: "udp" }));
    const target = new Uint8Array(payload.length), address = to.addr;
    send = async () => {
      for (let i = 0; i < BURST; i++) await from.send(payload, address);
      for (let i = 0; i < BURST; i++) await to.receive(target), received();
    };
  } else {
    const [from, to] = [createSocket("udp4"), createSocket("udp4", received)];
    await new Promise((bound) => to.bind(0, "127.0.0.1", bound));
    await new Promise((connected) => from.connect(to.address().port, "127.0.0.1", connected));
    send = () => {
      for (let i = 0; i < BURST; i++) from.send(payload);
    };
  }
  return async (count: number) => {
    for (; count > 0; count -= BURST) await new Promise<void>((resolve) => ([left, done] = [BURST, resolve], send()));
  };
}

async function udp() {
  return race(BURST * 100, {
    builtin: await builtinBursts(),
    single: bursts(),
    batch: bursts({}),
    gso: bursts({ gso: true }),
    gro: bursts({ gso: true, gro: true }),
  });
}

console.log(JSON.stringify(await { buffer, call, gather, allocation, idle, udp }[process.argv[2]]()));
process.exit(0);
