// The heap that an idle connection holds after one echo, in bytes.
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { AsynchronousServerSocketChannel, SocketChannel } from "../../mod.ts";
import { measure } from "./race.ts";

const COUNT = 2000;
const HOST = "127.0.0.1";

async function heap(): Promise<number> {
  await sleep(200);
  for (let round = 0; round < 3; round++) globalThis.gc!();
  const { heapUsed, external } = process.memoryUsage();
  return "Bun" in globalThis ? process.getBuiltinModule("bun:jsc").heapSize() : heapUsed + external;
}

/** `add` makes one more, and returns what must stay reachable. The first hundred load what is needed once. */
async function growth(add: () => unknown): Promise<number> {
  const kept = [];
  while (kept.length < 100) kept.push(await add());
  const before = await heap();
  while (kept.length < 100 + COUNT) kept.push(await add());
  return (await heap() - before) / (kept.length - 100);
}

/** The client's end is a bare descriptor, which takes no heap. */
function connectionTo(port: number): () => Promise<number> {
  return async () => {
    const client = SocketChannel.open({ hostname: HOST, port });
    client.write(new Uint8Array(1));
    await client.readAsync(new Uint8Array(1));
    return client.detach();
  };
}

async function onOwnSockets(): Promise<number> {
  const server = createServer((socket) => socket.pipe(socket)).listen(0, HOST);
  await once(server, "listening");
  return await growth(connectionTo((server.address() as AddressInfo).port));
}

function onStreams(): Promise<number> {
  const server = AsynchronousServerSocketChannel.open().bind({ hostname: HOST, port: 0 });
  (async () => {
    for await (const socket of server) socket.readable.pipeTo(socket.writable).catch(() => {});
  })();
  return growth(connectionTo(server.getLocalAddress()!.port));
}

/** The same pipe with nothing beneath it. */
function streamsAlone(): Promise<number> {
  return growth(() => {
    const pulling = Promise.withResolvers<void>();
    let pulls = 0;
    const pull = (to: ReadableByteStreamController) => pulls++ === 0 ? to.enqueue(new Uint8Array(1)) : pulling.promise;
    const streams = [new ReadableStream({ type: "bytes", pull }), new WritableStream({ write() {} })] as const;
    return [streams, pulling, streams[0].pipeTo(streams[1])];
  });
}

await measure({
  async memory() {
    return { "node:net": await onOwnSockets(), "Web Streams alone": await streamsAlone(), "nio": await onStreams() };
  },
});
