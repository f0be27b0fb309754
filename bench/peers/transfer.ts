// Servers that answer any request with one large file, and print their port. usage: transfer.ts nio|sockets|serve FILE
// The file is cached, so those that must read it do so synchronously, as sendfile does, into one buffer.
import { fstatSync, openSync, readSync } from "node:fs";
import { createServer } from "node:net";
import process from "node:process";

const [style, path] = process.argv.slice(2);
const LOOPBACK = { hostname: "127.0.0.1", port: 0 };
const fd = openSync(path, "r");
const { size } = fstatSync(fd);
const head = new TextEncoder().encode(`HTTP/1.1 200 OK\r\nContent-Length: ${size}\r\n\r\n`);
const buffer = new Uint8Array(1 << 18);
const pieceAt = (position: number) => buffer.subarray(0, readSync(fd, buffer, 0, buffer.length, position));

async function onNio(): Promise<void> {
  const { FileChannel, ServerSocketChannel, StandardProtocolFamily } = await import("../../mod.ts");
  const server = ServerSocketChannel.open(StandardProtocolFamily.INET).bind(LOOPBACK);
  console.log(server.socket().getLocalPort());
  const file = FileChannel.adopt(fd);
  for (;;) {
    using client = server.accept()!;
    client.read(buffer);
    client.write(head);
    for (let sent = 0; sent < size;) sent += file.transferTo(sent, size - sent, client);
  }
}

async function onDeno(): Promise<void> {
  const listener = Deno.listen(LOOPBACK);
  console.log(listener.addr.port);
  for (;;) {
    using connection = await listener.accept();
    await connection.read(buffer);
    await connection.write(head);
    for (let sent = 0; sent < size;) {
      const piece = pieceAt(sent);
      for (let done = 0; done < piece.length;) done += await connection.write(piece.subarray(done));
      sent += piece.length;
    }
  }
}

function onBun(): void {
  const mapped = Bun.mmap(path);
  const drain = (socket) => {
    socket.data += Math.max(0, socket.write(mapped.subarray(socket.data)));
    if (socket.data === size) socket.end();
  };
  const data = (socket) => {
    socket.write(head);
    socket.data = 0;
    drain(socket);
  };
  console.log(Bun.listen({ ...LOOPBACK, socket: { data, drain, error() {} } }).port);
}

function onNode(): void {
  const server = createServer((socket) => {
    let sent = 0;
    const next = (error?: Error | null) => {
      if (error || sent === size) return socket.end();
      const piece = pieceAt(sent);
      sent += piece.length;
      socket.write(piece, next);
    };
    socket.on("error", () => {}).once("data", () => socket.write(head, next));
  }).listen(0, "127.0.0.1", () => console.log(server.address().port));
}

if (style === "nio") await onNio();
else if (style === "serve") console.log(Bun.serve({ ...LOOPBACK, fetch: () => new Response(Bun.file(path)) }).port);
else if ("Deno" in globalThis) await onDeno();
else if ("Bun" in globalThis) onBun();
else onNode();
