// A static HTTP/1.1 file server, with keep-alive and transferTo.
import { existsSync, realpathSync, statSync } from "node:fs";
import { STATUS_CODES } from "node:http";
import { extname, join } from "node:path";
import * as nio from "../mod.ts";
import { announce, parsePort, runTool, UsageError } from "./cli.ts";
import { type Handler, hangUp, postpone, serve } from "./reactor.ts";

const HEADER_LIMIT = 8192;
const USAGE = `usage: file_server.ts [--host ADDRESS] [--port PORT] [DIRECTORY]
Serves GET and HEAD, by default for this directory on 127.0.0.1:8080. No path or link leads out of the directory.
A request's head may be ${HEADER_LIMIT} bytes at most.`;

const { OP_READ, OP_WRITE } = nio.SelectionKey;
const { NOFOLLOW_ANY, REGULAR_FILE } = nio.ExtendedOpenOption;
const { ISO_8859_1 } = nio.StandardCharsets;
const TYPES = new Map(Object.entries({
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
  ".json": "application/json",
  ".png": "image/png",
  ".svg": "image/svg+xml",
  ".txt": "text/plain",
}));

const HEAD_END = new TextEncoder().encode("\r\n\r\n");
/** A file's start goes in one write with the head, and is most often all of it. transferTo sends the rest. */
const start = nio.ByteBuffer.allocateDirect(16384);

/** Opens a regular file inside `root`, which ends in a slash. Returns it and its real path, or a status. */
function open(root: string, target: string): { file: nio.FileChannel; path: string } | number {
  let path = "";
  try {
    path = /%|\/[./]/.test(target) ? join(root, decodeURIComponent(target)) : root + target.slice(1);
    if (path.endsWith("/")) path += "index.html";
    if (path.startsWith(root)) return { file: nio.FileChannel.open(path, NOFOLLOW_ANY, REGULAR_FILE), path };
  } catch {
    // It may be a directory, or lie behind a link.
  }
  try {
    path = realpathSync(statSync(path).isDirectory() ? join(path, "index.html") : path);
    if (!path.startsWith(root) || !statSync(path).isFile()) return 404;
    return { file: nio.FileChannel.open(path, NOFOLLOW_ANY, REGULAR_FILE), path };
  } catch (error) {
    if (error instanceof nio.AccessDeniedException) return 403;
    return error instanceof nio.IOException ? 500 : 404;
  }
}

class Connection implements Handler {
  readonly #client: nio.SocketChannel;
  readonly #root: string;
  readonly #input = nio.ByteBuffer.allocateDirect(HEADER_LIMIT).flip();
  readonly #output = nio.ByteBuffer.allocateDirect(start.capacity() + 1024).flip();
  #rest: { file: nio.FileChannel; sent: number; size: number } | null = null;
  #keepAlive = true;

  constructor(client: nio.SocketChannel, root: string) {
    this.#client = client;
    this.#root = root;
  }

  onReady(key: nio.SelectionKey<Handler>): void {
    if (key.isReadable()) {
      if (this.#client.read(this.#input.compact()) < 0) return this.close();
      this.#input.flip();
    }
    if (!this.#output.hasRemaining() && !this.#rest && this.#keepAlive) this.#nextRequest();
    postpone(key);
  }

  onSelected(key: nio.SelectionKey): void {
    while (this.#send()) {
      if (!this.#keepAlive) return hangUp(key);
      if (!this.#nextRequest()) break;
    }
    key.interestOps(this.#output.hasRemaining() || this.#rest ? OP_WRITE : OP_READ);
  }

  close(): void {
    this.#rest?.file.close();
    this.#client.close();
  }

  /** Starts the response to a request that has arrived whole, if there is one. */
  #nextRequest(): boolean {
    const input = this.#input, end = input.indexOf(HEAD_END);
    if (end < 0 && input.remaining() < HEADER_LIMIT) return false;
    this.#keepAlive = false;
    if (end < 0) this.#respond(431);
    else this.#answer(input.getString(end + HEAD_END.length - input.position(), ISO_8859_1));
    return true;
  }

  #answer(head: string): void {
    const [, method, target, minor] = /^(\w+) (\/[^\s?]*)\S* HTTP\/1\.([01])\r/.exec(head) ?? [];
    if (method && method !== "GET" && method !== "HEAD") return this.#respond(405, "Allow: GET, HEAD\r\n");
    if (!method || /\n(transfer-encoding:|content-length: *0*[1-9])/i.test(head)) return this.#respond(400);
    this.#keepAlive = minor === "1" ? !/\nconnection:.*close/i.test(head) : /\nconnection:.*keep-alive/i.test(head);
    const opened = open(this.#root, target);
    if (typeof opened === "number") return this.#respond(opened);
    const { file, path } = opened;
    const rest = this.#rest = { file, sent: 0, size: 0 };
    file.read(start.clear());
    rest.size = start.hasRemaining() ? start.position() : file.size();
    rest.sent = method === "HEAD" ? rest.size : start.position();
    if (rest.sent >= rest.size) file.close();
    const type = `Content-Type: ${TYPES.get(extname(path)) ?? "application/octet-stream"}\r\n`;
    this.#respond(200, type, rest.size, method === "HEAD" ? undefined : start.flip());
  }

  #respond(status: number, headers = "", length = 0, body?: nio.ByteBuffer): void {
    const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}Content-Length: ${length}\r\n` +
      `Connection: ${this.#keepAlive ? "keep-alive" : "close"}\r\n\r\n`;
    this.#output.clear().putString(head, ISO_8859_1);
    if (body) this.#output.put(body);
    this.#output.flip();
  }

  /** Goes on with the response, if there is one. Returns whether all of it has gone. */
  #send(): boolean {
    if (this.#output.hasRemaining()) this.#client.write(this.#output);
    if (this.#output.hasRemaining()) return false;
    const rest = this.#rest;
    if (rest && rest.sent < rest.size) {
      rest.sent += rest.file.transferTo(rest.sent, rest.size - rest.sent, this.#client);
      if (rest.sent < rest.size && rest.sent >= rest.file.size()) throw new nio.EOFException("the file has shrunk");
      if (rest.sent < rest.size) return false;
    }
    rest?.file.close();
    this.#rest = null;
    return true;
  }
}

await runTool(USAGE, { host: "127.0.0.1", port: "8080" }, 1, ({ host, port }, [directory = "."]) => {
  if (!existsSync(directory) || !statSync(directory).isDirectory()) {
    throw new UsageError(`${directory} is not a directory`);
  }
  const root = join(realpathSync(directory), "/");
  using server = nio.ServerSocketChannel.open().bind({ hostname: host, port: parsePort(port) });
  using selector = nio.Selector.open<Handler>();
  using _ = nio.Thread.currentThread().interruptOn("SIGINT", "SIGTERM");
  announce(server);
  serve(selector, server, (client) => {
    client.setOption(nio.StandardSocketOptions.TCP_NODELAY, true);
    client.register(selector, OP_READ, new Connection(client, root));
  });
});
