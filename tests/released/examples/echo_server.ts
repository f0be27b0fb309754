// An echo server: one thread, any number of connections, and memory that a slow reader cannot grow.
import { ByteBuffer, SelectionKey, Selector, ServerSocketChannel, type SocketChannel } from "../mod.ts";
import { announce, parsePort, runTool } from "./cli.ts";
import { type Handler, serve } from "./reactor.ts";

const { OP_READ, OP_WRITE } = SelectionKey;

/** Shared by all connections, until one cannot get rid of its bytes and keeps it. */
let shared = ByteBuffer.allocateDirect(64 * 1024);
let spare: ByteBuffer | null = null;

class Echo implements Handler {
  readonly #client: SocketChannel;
  #unsent: ByteBuffer | null = null;

  constructor(client: SocketChannel) {
    this.#client = client;
  }

  onReady(key: SelectionKey): void {
    if (this.#unsent) {
      this.#client.write(this.#unsent);
      if (this.#unsent.hasRemaining()) return;
      [spare, this.#unsent] = [this.#unsent, null];
      key.interestOps(OP_READ);
    } else if (this.#client.read(shared.clear()) < 0) {
      this.close();
    } else {
      this.#client.write(shared.flip());
      if (!shared.hasRemaining()) return;
      // Reading stops until the peer has taken these: that is the backpressure.
      [this.#unsent, shared, spare] = [shared, spare ?? ByteBuffer.allocateDirect(shared.capacity()), null];
      key.interestOps(OP_WRITE);
    }
  }

  close(): void {
    this.#client.close();
  }
}

export function serveEcho(selector: Selector<Handler>, server: ServerSocketChannel): void {
  serve(selector, server, (client) => client.register(selector, OP_READ, new Echo(client)));
}

const USAGE = `usage: echo_server.ts [--host ADDRESS] [PORT]
Sends back whatever it is sent. The defaults are 127.0.0.1 and port 7000; port 0 picks a free one.`;

if (import.meta.main) {
  await runTool(USAGE, { host: "127.0.0.1" }, 1, ({ host }, [port = "7000"]) => {
    const server = ServerSocketChannel.open().bind({ hostname: host, port: parsePort(port) });
    announce(server);
    serveEcho(Selector.open(), server);
  });
}
