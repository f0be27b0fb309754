// A server for the Redis protocol: PING, ECHO, GET, SET and QUIT, with pipelining.
import * as nio from "../mod.ts";
import { announce, parsePort, runTool } from "./cli.ts";
import { type Handler, hangUp, postpone, serve } from "./reactor.ts";

const COMMAND_LIMIT = 1 << 20;
const TOO_LONG = `a command may be ${COMMAND_LIMIT} bytes at most`;
const USAGE = `usage: redis_server.ts [--host ADDRESS] [PORT]
Keeps keys in memory, by default on 127.0.0.1:6379. One command may be ${COMMAND_LIMIT} bytes at most.`;

const { OP_READ, OP_WRITE } = nio.SelectionKey;
/** One character for each byte, so that any value survives as a string. */
const { ISO_8859_1 } = nio.StandardCharsets;
const [CR, LF, STAR, DOLLAR, ZERO] = new TextEncoder().encode("\r\n*$0");
/** Replies are sent once they reach this length, so a peer that does not read cannot fill the memory. */
const BATCH = 65536;
const outgoing = nio.ByteBuffer.allocateDirect(2 * BATCH + COMMAND_LIMIT);
const store = new Map<string, string>();

class ProtocolError extends Error {}

/** Reads a line such as "$3\r\n". Returns its number, or -1 if it is incomplete. */
function readLength(input: nio.ByteBuffer, mark: number, what: string): number {
  const start = input.position();
  if (!input.hasRemaining()) return -1;
  if (input.get() !== mark) throw new ProtocolError(`invalid ${what} length`);
  for (let length = 0; input.hasRemaining();) {
    const byte = input.get();
    if (byte === CR && !input.hasRemaining()) break;
    if (byte === CR && input.position() > start + 2 && input.get() === LF) return length;
    if (byte < ZERO || byte > ZERO + 9) throw new ProtocolError(`invalid ${what} length`);
    length = length * 10 + byte - ZERO;
    if (length > COMMAND_LIMIT) throw new ProtocolError(TOO_LONG);
  }
  return -1;
}

/** Reads a command's words, or returns null if it is incomplete. */
function readCommand(input: nio.ByteBuffer): string[] | null {
  if (input.get(input.position()) !== STAR) {
    const end = input.indexOf(LF);
    return end < 0 ? null : input.getString(end + 1 - input.position(), ISO_8859_1).match(/[^ \t\r\n]+/g) ?? [];
  }
  const count = readLength(input, STAR, "multibulk");
  if (count < 0) return null;
  const words = new Array<string>(Math.min(count, 8));
  for (let index = 0; index < count; index++) {
    const length = readLength(input, DOLLAR, "bulk");
    if (length < 0 || input.remaining() < length + 2) return null;
    words[index] = input.getString(length, ISO_8859_1);
    if (input.get() !== CR || input.get() !== LF) throw new ProtocolError("a bulk string must end in CRLF");
  }
  return words;
}

const bulk = (value?: string) => value === undefined ? "$-1\r\n" : `$${value.length}\r\n${value}\r\n`;

class Connection implements Handler {
  readonly #client: nio.SocketChannel;
  #input = nio.ByteBuffer.allocateDirect(4096).flip();
  #unsent: nio.ByteBuffer | null = null;
  #replies = "";
  #ending = false;

  constructor(client: nio.SocketChannel) {
    this.#client = client;
  }

  onReady(key: nio.SelectionKey<Handler>): void {
    if (this.#unsent) {
      this.#client.write(this.#unsent);
      if (this.#unsent.hasRemaining()) return;
      this.#unsent = null;
      key.interestOps(OP_READ);
    } else if (this.#read() < 0) {
      return this.close();
    }
    this.#replies = this.#answer();
    postpone(key);
  }

  onSelected(key: nio.SelectionKey): void {
    for (; this.#replies !== ""; this.#replies = this.#answer()) {
      this.#client.write(outgoing.clear().putString(this.#replies, ISO_8859_1).flip());
      if (outgoing.hasRemaining()) {
        this.#unsent = nio.ByteBuffer.allocate(outgoing.remaining()).put(outgoing).flip();
        key.interestOps(OP_WRITE);
        return;
      }
    }
    if (this.#ending) hangUp(key);
  }

  close(): void {
    this.#client.close();
  }

  /** Adds to what is left of the input, in a larger buffer if one command fills it. */
  #read(): number {
    const size = this.#input.capacity();
    if (this.#input.remaining() < size) this.#input.compact();
    else this.#input = nio.ByteBuffer.allocateDirect(Math.min(4 * size, COMMAND_LIMIT)).put(this.#input);
    const count = this.#client.read(this.#input);
    this.#input.flip();
    return count;
  }

  /** Carries out a batch of the commands that have arrived, and returns the replies. */
  #answer(): string {
    const input = this.#input;
    let replies = "";
    try {
      while (input.hasRemaining() && replies.length < BATCH && !this.#ending) {
        const words = readCommand(input.mark());
        if (!words && input.reset().remaining() === COMMAND_LIMIT) throw new ProtocolError(TOO_LONG);
        if (!words) break;
        if (words.length > 0) replies += this.#execute(words);
      }
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      replies += `-ERR Protocol error: ${error.message}\r\n`;
      this.#ending = true;
    }
    return replies;
  }

  #execute(words: string[]): string {
    const command = words[0].toUpperCase(), operands = words.length - 1;
    if (command === "GET" && operands === 1) return bulk(store.get(words[1]));
    if (command === "SET" && operands === 2) {
      store.set(words[1], words[2]);
      return "+OK\r\n";
    }
    if (command === "PING" && operands === 0) return "+PONG\r\n";
    if ((command === "PING" || command === "ECHO") && operands === 1) return bulk(words[1]);
    if (command === "QUIT") {
      this.#ending = true;
      return "+OK\r\n";
    }
    const fault = ["GET", "SET", "PING", "ECHO"].includes(command)
      ? "wrong number of arguments for"
      : "unknown command";
    return `-ERR ${fault} '${words[0].slice(0, 64).replace(/\s/g, " ")}'\r\n`;
  }
}

await runTool(USAGE, { host: "127.0.0.1" }, 1, ({ host }, [port = "6379"]) => {
  using server = nio.ServerSocketChannel.open().bind({ hostname: host, port: parsePort(port) });
  using selector = nio.Selector.open<Handler>();
  using _ = nio.Thread.currentThread().interruptOn("SIGINT", "SIGTERM");
  announce(server);
  serve(selector, server, (client) => {
    client.setOption(nio.StandardSocketOptions.TCP_NODELAY, true).register(selector, OP_READ, new Connection(client));
  });
});
