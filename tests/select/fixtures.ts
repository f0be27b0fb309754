import { Worker } from "node:worker_threads";
import { Pipe, SelectionKey, ServerSocketChannel, SocketChannel } from "../../mod.ts";

export const ONE_BYTE = Uint8Array.of(1);

/** A pipe whose source is registered for reading. */
export function watchedPipe(selector, attachment = null) {
  const pipe = Pipe.open();
  const key = pipe.source().configureBlocking(false).register(selector, SelectionKey.OP_READ, attachment);
  return { key, source: pipe.source(), sink: pipe.sink(), [Symbol.dispose]: () => pipe[Symbol.dispose]() };
}

/** Both ends of a TCP connection on loopback. */
export function connection() {
  using server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
  const near = SocketChannel.open(server.getLocalAddress());
  const far = server.accept();
  return { near, far, [Symbol.dispose]: () => [near, far].forEach((channel) => channel.close()) };
}

/** Runs a self-contained `body(library, data, post)` in a worker. `next()` awaits its next post, or its result. */
export function inWorker(body, data = null) {
  const source = `
    const { parentPort, workerData } = require("node:worker_threads");
    const post = (message) => parentPort.postMessage(message);
    import(workerData.library).then((library) => (${body})(library, workerData.data, post)).then(post);`;
  const worker = new Worker(source, {
    eval: true,
    workerData: { library: new URL("../../mod.ts", import.meta.url).href, data },
  });
  const slots = [];
  const slot = (index) => slots[index] ??= Promise.withResolvers();
  let posted = 0, taken = 0;
  worker.on("message", (message) => slot(posted++).resolve(message));
  worker.on("error", (error) => slot(posted++).reject(error));
  return { next: () => slot(taken++).promise, [Symbol.asyncDispose]: () => worker.terminate() };
}
