// The library's echo servers, which print their port.
// usage: nio.ts consumer|keys|selectAsync|async [BUFFER_SIZE]
import process from "node:process";
import * as nio from "../../mod.ts";
import { reportTimerLateness } from "./timer.ts";

const { OP_ACCEPT, OP_READ, OP_WRITE } = nio.SelectionKey;
const { TCP_NODELAY } = nio.StandardSocketOptions;
const style = process.argv[2];
const bufferSize = Number(process.argv[3] ?? 1024);

const server = nio.ServerSocketChannel.open(nio.StandardProtocolFamily.INET).bind({ hostname: "127.0.0.1", port: 0 });
console.log(server.socket().getLocalPort());

const shared = nio.ByteBuffer.allocateDirect(bufferSize);

function onReady(key: nio.SelectionKey<nio.ByteBuffer | null>): void {
  if (key.channel() === server) {
    server.accept()!.setOption(TCP_NODELAY, true).configureBlocking(false).register(key.selector(), OP_READ);
    return;
  }
  const client = key.channel() as nio.SocketChannel;
  const unsent = key.attachment();
  try {
    if (unsent) {
      client.write(unsent);
      if (!unsent.hasRemaining()) key.interestOps(OP_READ).attach(null);
    } else if (client.read(shared.clear()) < 0) {
      client.close();
    } else {
      client.write(shared.flip());
      if (shared.hasRemaining()) {
        key.interestOps(OP_WRITE).attach(nio.ByteBuffer.allocate(shared.remaining()).put(shared).flip());
      }
    }
  } catch {
    client.close();
  }
}

async function echo(socket: nio.AsynchronousSocketChannel): Promise<void> {
  const buffer = nio.ByteBuffer.allocateDirect(bufferSize);
  while (await socket.read(buffer.clear()) >= 0) {
    buffer.flip();
    while (buffer.hasRemaining()) await socket.write(buffer);
  }
}

if (style === "async") {
  reportTimerLateness();
  for await (const socket of nio.AsynchronousServerSocketChannel.adopt(server.detach())) {
    echo(socket.setOption(TCP_NODELAY, true)).catch(() => {}).then(() => socket.close());
  }
} else {
  const selector = nio.Selector.open<nio.ByteBuffer | null>();
  server.configureBlocking(false).register(selector, OP_ACCEPT);
  while (style === "consumer") selector.select(onReady);
  while (style === "keys") {
    selector.select();
    for (const key of selector.selectedKeys()) onReady(key);
    selector.selectedKeys().clear();
  }
  reportTimerLateness();
  for (;;) await selector.selectAsync(onReady);
}
