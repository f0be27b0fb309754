// A TCP proxy whose bytes never leave the kernel. Linux only.
import { InetSocketAddress, SelectionKey, Selector, ServerSocketChannel, SocketChannel, SpliceBuffer } from "../mod.ts";
import { announce, parsePort, runTool, UsageError } from "./cli.ts";
import { type Handler, serve } from "./reactor.ts";

const USAGE = `usage: tcp_proxy.ts [--host ADDRESS] PORT TARGET_HOST TARGET_PORT
Forwards each connection to the target, with backpressure and half-close. It listens on 127.0.0.1 unless told otherwise.`;

const { OP_CONNECT, OP_READ, OP_WRITE } = SelectionKey;

/** A socket, and what has been read from it but not yet written to the other. */
interface Side {
  key: SelectionKey;
  socket: SocketChannel;
  buffer: SpliceBuffer;
  ended: boolean;
}

class Tunnel implements Handler {
  readonly #opened: Disposable[] = [];
  readonly #sides: Side[];

  constructor(selector: Selector<Handler>, client: SocketChannel, target: InetSocketAddress) {
    const own = <Resource extends Disposable>(resource: Resource) => (this.#opened.push(resource), resource);
    try {
      const upstream = own(SocketChannel.open()).configureBlocking(false);
      this.#sides = [own(client), upstream].map((socket) => (
        { socket, key: socket.register(selector, 0, this), buffer: own(SpliceBuffer.open()), ended: false }
      ));
      if (upstream.connect(target)) this.onReady();
      else this.#sides[1].key.interestOps(OP_CONNECT);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  onReady(): void {
    const [near, far] = this.#sides;
    if (!far.socket.finishConnect()) return;
    const directions = [[near, far], [far, near]];
    for (const [from, to] of directions) {
      if (!from.ended && from.buffer.size() === 0 && (from.ended = from.buffer.readFrom(from.socket) < 0)) {
        to.socket.shutdownOutput();
      }
      if (from.buffer.size() > 0) from.buffer.writeTo(to.socket);
    }
    if (near.ended && far.ended) return this.close();
    for (const [side, other] of directions) {
      side.key.interestOps(
        (side.ended || side.buffer.size() > 0 ? 0 : OP_READ) | (other.buffer.size() > 0 ? OP_WRITE : 0),
      );
    }
  }

  close(): void {
    for (const resource of this.#opened) resource[Symbol.dispose]();
  }
}

await runTool(USAGE, { host: "127.0.0.1" }, 3, ({ host }, [port, targetHost, targetPort]) => {
  const target = new InetSocketAddress(targetHost ?? "", parsePort(targetPort));
  if (target.isUnresolved()) throw new UsageError(`${targetHost} has no address`);
  const server = ServerSocketChannel.open().bind({ hostname: host, port: parsePort(port) });
  const selector = Selector.open<Handler>();
  announce(server);
  serve(selector, server, (client) => new Tunnel(selector, client, target));
});
