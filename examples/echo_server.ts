// An echo server: one thread, any number of connections, and memory that a slow reader cannot grow.
import { ByteBuffer, SelectionKey, Selector, ServerSocketChannel, type SocketChannel, Thread } from "../mod.ts";
import { announce, DEFAULT_PORT, parsePort, runTool } from "./cli.ts";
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

export function startEcho(selector: Selector<Handler>, client: SocketChannel): void {
  client.register(selector, OP_READ, new Echo(client));
}

export function serveEcho(selector: Selector<Handler>, server: ServerSocketChannel): void {
  serve(selector, server, (client) => startEcho(selector, client));
}

const USAGE = `usage: echo_server.ts [-H ADDRESS] [PORT]
Sends back whatever it is sent, until SIGINT or SIGTERM. PORT is ${DEFAULT_PORT} unless given; 0 picks a free one.

  -H, --host  the address to listen on (127.0.0.1)
  -h, --help  show this text`;

if (import.meta.main) {
  await runTool(USAGE, { host: "127.0.0.1" }, 1, ({ host }, [port = DEFAULT_PORT]) => {
    using _ = Thread.currentThread().interruptOn("SIGINT", "SIGTERM");
    using selector = Selector.open<Handler>();
    using server = ServerSocketChannel.open().bind({ hostname: host, port: parsePort(port) });
    announce(server);
    serveEcho(selector, server);
  });
}
