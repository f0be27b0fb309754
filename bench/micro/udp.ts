// Bursts of datagrams, sent and received by one thread.
import { createSocket } from "node:dgram";
import { DatagramBatch, type DatagramBatchOptions, DatagramChannel, StandardProtocolFamily } from "../../mod.ts";
import { measure, race } from "./race.ts";

const LOOPBACK = { hostname: "127.0.0.1", port: 0 };
const BUILT_IN =
  { Deno: "Deno.listenDatagram", Bun: "Bun.udpSocket", Node: "node:dgram" }[/^\w+/.exec(navigator.userAgent)![0]];
const BURST = 64;
const payload = new Uint8Array(256);

function bursts(options?: DatagramBatchOptions) {
  const [from, to] = [0, 1].map(() => DatagramChannel.open(StandardProtocolFamily.INET).bind(LOOPBACK));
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
  const received = () => {
    if (--left === 0) done();
  };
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
      for (let i = 0; i < BURST; i++) await to.receive(target);
      done();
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
    for (; count > 0; count -= BURST) {
      await new Promise<void>((resolve) => {
        [left, done] = [BURST, resolve];
        send();
      });
    }
  };
}

async function udp() {
  return race(BURST * 100, {
    [BUILT_IN]: await builtinBursts(),
    "nio, one a call": bursts(),
    "nio batch": bursts({}),
    "nio GSO": bursts({ gso: true }),
    "nio GSO and GRO": bursts({ gso: true, gro: true }),
  });
}

await measure({ udp });
