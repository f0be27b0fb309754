// A server for the Redis protocol: PING, GET and SET, with pipelining.
import * as nio from "../mod.ts";
import { announce, parsePort, runTool } from "./cli.ts";
import { type Handler, hangUp, serve } from "./reactor.ts";

const COMMAND_LIMIT = 1 << 20;
const USAGE = `usage: redis_server.ts [--host ADDRESS] [PORT]
Keeps keys in memory, by default on 127.0.0.1:6379. One command may be ${COMMAND_LIMIT} bytes at most.`;

const { OP_READ, OP_WRITE } = nio.SelectionKey;
/** One character for each byte, so that any value survives as a string. */
const { ISO_8859_1 } = nio.StandardCharsets;
const incoming = nio.ByteBuffer.allocate(65536);
const store = new Map<string, string>();

const bulk = (value?: string) => value === undefined ? "$-1\r\n" : `$${value.length}\r\n${value}\r\n`;

function execute([name, ...operands]: string[]): string {
  const command = name.toUpperCase();
  if (command === "PING" && operands.length <= 1) return operands.length === 0 ? "+PONG\r\n" : bulk(operands[0]);
  if (command === "GET" && operands.length === 1) return bulk(store.get(operands[0]));
  if (command === "SET" && operands.length === 2) return store.set(operands[0], operands[1]) && "+OK\r\n";
  const known = ["PING", "GET", "SET"].includes(command);
  return `-ERR ${known ? "wrong number of arguments for" : "unknown command"} '${
    name.slice(0, 64).replace(/\s/g, " ")
  }'\r\n`;
}

/** The first command's words and its length; null if it is incomplete; or what is wrong with it. */
function parse(text: string): [words: string[], length: number] | string | null {
  const tooLong = `a command may be ${COMMAND_LIMIT} bytes at most`;
  const incomplete = text.length > COMMAND_LIMIT ? tooLong : null;
  let at = text.indexOf("\n") + 1;
  if (at === 0) return incomplete;
  if (text[0] !== "*") return [text.slice(0, at).split(/\s+/).filter(Boolean), at];
  if (!/^\*\d{1,7}\r\n$/.test(text.slice(0, at))) return "invalid multibulk length";
  const words = [];
  for (let left = parseInt(text.slice(1, at)); left > 0; left--) {
    const start = text.indexOf("\n", at) + 1;
    if (start === 0) return incomplete;
    if (!/^\$\d+\r\n$/.test(text.slice(at, start))) return "invalid bulk length";
    at = start + parseInt(text.slice(at + 1, start)) + 2;
    if (at > COMMAND_LIMIT) return tooLong;
    if (at > text.length) return null;
    if (!text.startsWith("\r\n", at - 2)) return "a bulk string must end in CRLF";
    words.push(text.slice(start, at - 2));
  }
  return [words, at];
}

class Connection implements Handler {
  readonly #client: nio.SocketChannel;
  #input = "";
  #output = nio.ByteBuffer.allocate(0);
  #failed = false;

  constructor(client: nio.SocketChannel) {
    this.#client = client;
  }

  onReady(key: nio.SelectionKey): void {
    if (key.isReadable()) {
      if (this.#client.read(incoming.clear()) < 0) return this.close();
      this.#input += ISO_8859_1.decode(incoming.flip());
    }
    do this.#client.write(this.#output); while (!this.#output.hasRemaining() && this.#answer());
    if (this.#failed && !this.#output.hasRemaining()) return hangUp(key);
    key.interestOps(this.#output.hasRemaining() ? OP_WRITE : OP_READ);
  }

  close(): void {
    this.#client.close();
  }

  /** Answers a bounded number of the commands that have arrived. Returns whether there is anything to send. */
  #answer(): boolean {
    let replies = "";
    for (let parsed; replies.length < incoming.capacity() && (parsed = parse(this.#input));) {
      if (typeof parsed === "string") {
        [replies, this.#input, this.#failed] = [`${replies}-ERR Protocol error: ${parsed}\r\n`, "", true];
      } else {
        this.#input = this.#input.slice(parsed[1]);
        if (parsed[0].length > 0) replies += execute(parsed[0]);
      }
    }
    if (replies !== "") this.#output = ISO_8859_1.encode(replies);
    return replies !== "";
  }
}

await runTool(USAGE, { host: "127.0.0.1" }, 1, ({ host }, [port = "6379"]) => {
  const server = nio.ServerSocketChannel.open().bind({ hostname: host, port: parsePort(port) });
  const selector = nio.Selector.open<Handler>();
  announce(server);
  serve(selector, server, (client) => {
    client.setOption(nio.StandardSocketOptions.TCP_NODELAY, true).register(selector, OP_READ, new Connection(client));
  });
});
