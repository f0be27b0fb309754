// A static HTTP/1.1 file server, with keep-alive and transferTo.
import { existsSync, realpathSync, statSync } from "node:fs";
import { STATUS_CODES } from "node:http";
import { extname, join } from "node:path";
import * as nio from "../mod.ts";
import { announce, parsePort, runTool, UsageError } from "./cli.ts";
import { type Handler, hangUp, serve } from "./reactor.ts";

const HEADER_LIMIT = 8192;
const USAGE = `usage: file_server.ts [--host ADDRESS] [--port PORT] [DIRECTORY]
Serves GET and HEAD, by default for this directory on 127.0.0.1:8080. No path or link leads out of the directory.
A request's head may be ${HEADER_LIMIT} bytes at most.`;

const { OP_READ, OP_WRITE } = nio.SelectionKey;
const { ISO_8859_1 } = nio.StandardCharsets;
const TYPES: Record<string, string> = {
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
  ".json": "application/json",
  ".png": "image/png",
  ".svg": "image/svg+xml",
  ".txt": "text/plain",
};

/** The real path of a regular file inside `root`, or null. */
function locate(root: string, target: string): string | null {
  try {
    const path = join(root, decodeURIComponent(target.split("?")[0]));
    const real = realpathSync(statSync(path).isDirectory() ? join(path, "index.html") : path);
    return real.startsWith(join(root, "/")) && statSync(real).isFile() ? real : null;
  } catch {
    return null;
  }
}

class Connection implements Handler {
  readonly #client: nio.SocketChannel;
  readonly #root: string;
  readonly #input = nio.ByteBuffer.allocate(HEADER_LIMIT);
  #head: nio.ByteBuffer | null = null;
  #body: { file: nio.FileChannel; sent: number; size: number } | null = null;
  #keepAlive = true;

  constructor(client: nio.SocketChannel, root: string) {
    this.#client = client;
    this.#root = root;
  }

  onReady(key: nio.SelectionKey): void {
    if (!this.#head && this.#client.read(this.#input) < 0) return this.close();
    while (this.#head || this.#nextRequest()) {
      if (!this.#send()) return void key.interestOps(OP_WRITE);
      if (!this.#keepAlive) return hangUp(key);
    }
    key.interestOps(OP_READ);
  }

  close(): void {
    this.#body?.file.close();
    this.#client.close();
  }

  /** Prepares the response to a request that has arrived whole, if there is one. */
  #nextRequest(): boolean {
    const text = ISO_8859_1.decode(this.#input.array().subarray(0, this.#input.position()));
    const end = text.indexOf("\r\n\r\n");
    if (end < 0) return !this.#input.hasRemaining() && this.#respond(431, false);
    this.#input.flip().position(end + 4).compact();
    const head = text.slice(0, end + 2);
    const [, method, target, minor] = /^(\w+) (\/\S*) HTTP\/1\.([01])\r/.exec(head) ?? [];
    if (method && method !== "GET" && method !== "HEAD") return this.#respond(405, false, "Allow: GET, HEAD\r\n");
    if (!method || /^(transfer-encoding:|content-length: *0*[1-9])/im.test(head)) return this.#respond(400, false);
    const keepAlive = minor === "1" ? !/^connection:.*close/im.test(head) : /^connection:.*keep-alive/im.test(head);
    const path = locate(this.#root, target);
    if (!path) return this.#respond(404, keepAlive);
    try {
      const file = nio.FileChannel.open(path, nio.LinkOption.NOFOLLOW_LINKS);
      const size = file.size();
      this.#body = { file, size, sent: method === "HEAD" ? size : 0 };
    } catch (error) {
      return this.#respond(error instanceof nio.AccessDeniedException ? 403 : 500, keepAlive);
    }
    return this.#respond(200, keepAlive, `Content-Type: ${TYPES[extname(path)] ?? "application/octet-stream"}\r\n`);
  }

  #respond(status: number, keepAlive: boolean, headers = ""): true {
    this.#keepAlive = keepAlive;
    this.#head = ISO_8859_1.encode(
      `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}Content-Length: ${this.#body?.size ?? 0}\r\n` +
        `Connection: ${keepAlive ? "keep-alive" : "close"}\r\n\r\n`,
    );
    return true;
  }

  /** Returns whether the whole response has gone. */
  #send(): boolean {
    this.#client.write(this.#head!);
    if (this.#head!.hasRemaining()) return false;
    const body = this.#body;
    if (body) {
      body.sent += body.file.transferTo(body.sent, body.size - body.sent, this.#client);
      if (body.sent < body.size && body.sent >= body.file.size()) throw new nio.EOFException("the file has shrunk");
      if (body.sent < body.size) return false;
      body.file.close();
    }
    this.#head = this.#body = null;
    return true;
  }
}

await runTool(USAGE, { host: "127.0.0.1", port: "8080" }, 1, ({ host, port }, [directory = "."]) => {
  if (!existsSync(directory) || !statSync(directory).isDirectory()) {
    throw new UsageError(`${directory} is not a directory`);
  }
  const root = realpathSync(directory);
  const server = nio.ServerSocketChannel.open().bind({ hostname: host, port: parsePort(port) });
  const selector = nio.Selector.open<Handler>();
  announce(server);
  serve(selector, server, (client) => {
    client.setOption(nio.StandardSocketOptions.TCP_NODELAY, true).register(
      selector,
      OP_READ,
      new Connection(client, root),
    );
  });
});
