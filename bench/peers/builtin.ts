// An echo server on each runtime's own sockets, which prints its port. usage: builtin.ts [BUFFER_SIZE]
import { Buffer } from "node:buffer";
import { createServer } from "node:net";
import process from "node:process";

const bufferSize = Number(process.argv[2] ?? 1024);

async function onDeno(): Promise<void> {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0, tcpBacklog: 4096 });
  console.log(listener.addr.port);
  const serve = async (connection: Deno.TcpConn) => {
    connection.setNoDelay(true);
    const buffer = new Uint8Array(bufferSize);
    for (let count; (count = await connection.read(buffer)) !== null;) {
      for (let done = 0; done < count;) done += await connection.write(buffer.subarray(done, count));
    }
    connection.close();
  };
  for (;;) {
    const connection = await listener.accept();
    serve(connection).catch(() => connection.close());
  }
}

function onBun(): void {
  const send = (socket, bytes: Uint8Array) => {
    const sent = Math.max(0, socket.write(bytes));
    socket.data = sent < bytes.length ? bytes.subarray(sent) : null;
  };
  const listener = Bun.listen({
    hostname: "127.0.0.1",
    port: 0,
    socket: {
      open: (socket) => socket.setNoDelay(true),
      data(socket, bytes) {
        send(socket, socket.data ? Buffer.concat([socket.data, bytes]) : bytes);
        if (socket.data) socket.pause();
      },
      drain(socket) {
        if (socket.data) send(socket, socket.data);
        if (!socket.data) socket.resume();
      },
      error() {},
    },
  });
  console.log(listener.port);
}

function onNode(): void {
  // The high-water mark keeps a large read from pausing the socket when its echo has gone at once.
  const server = createServer({ noDelay: true, highWaterMark: 1 << 20 }, (socket) => {
    socket.on("data", (bytes) => socket.write(bytes) || socket.pause());
    socket.on("drain", () => socket.resume());
    socket.on("error", () => {});
  }).listen({ host: "127.0.0.1", port: 0, backlog: 4096 }, () => console.log(server.address().port));
}

if ("Deno" in globalThis) await onDeno();
else if ("Bun" in globalThis) onBun();
else onNode();
