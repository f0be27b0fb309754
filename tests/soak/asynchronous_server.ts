// The soak's echo server on asynchronous channels. Every tenth connection goes through Web Streams.
// It prints the size of its heap for each byte on standard input.
import { AsynchronousServerSocketChannel, ByteBuffer, PollableChannel } from "../../mod.ts";
import { printHeap } from "./heap.ts";

async function echo(socket) {
  const buffer = ByteBuffer.allocate(2048);
  while (await socket.read(buffer.clear()) >= 0) {
    for (buffer.flip(); buffer.hasRemaining();) await socket.write(buffer);
  }
}

const server = AsynchronousServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
console.log(`listening on 127.0.0.1:${server.getLocalAddress().port}`);
(async () => {
  for (const input = PollableChannel.stdin(); await input.readAsync(new Uint8Array(1)) > 0;) printHeap();
})();
let count = 0;
for await (const socket of server) {
  const serving = count++ % 10 === 0 ? socket.readable.pipeTo(socket.writable) : echo(socket);
  // The clients reset half of their connections.
  serving.catch((error) => /ECONNRESET|EPIPE|closed/.test(error.message) || console.error(error))
    .finally(() => socket.close());
}
