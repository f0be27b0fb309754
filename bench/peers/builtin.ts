// Each runtime's own sockets: an echo server, or with a file argument a file server. Prints its port.
import { Buffer } from "node:buffer";
import { createReadStream } from "node:fs";
import { createServer } from "node:net";
import process from "node:process";

const [path] = process.argv.slice(2);
const CHUNK = 1 << 18;

async function onDeno(): Promise<void> {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0, tcpBacklog: 4096 });
  console.log(listener.addr.port);
  const serve = async (connection: Deno.TcpConn) => {
    if (path) return await (await Deno.open(path)).readable.pipeTo(connection.writable);
    connection.setNoDelay(true);
    const buffer = new Uint8Array(65536);
    for (let count; (count = await connection.read(buffer)) !== null;) {
      for (let done = 0; done < count;) done += await connection.write(buffer.subarray(done, count));
    }
    connection.close();
  };
  for await (const connection of listener) serve(connection).catch(() => connection.close());
}

function onBun(): void {
  const send = (socket, bytes: Uint8Array) => {
    const sent = Math.max(0, socket.write(bytes));
    socket.data = sent < bytes.length ? bytes.subarray(sent) : null;
  };
  const drain = (socket) => {
    if (socket.data) send(socket, socket.data);
    if (!socket.data) path ? socket.end() : socket.resume();
  };
  const listener = Bun.listen({
    hostname: "127.0.0.1",
    port: 0,
    socket: {
      async open(socket) {
        socket.setNoDelay(true);
        if (!path) return;
        socket.data = await Bun.file(path).bytes();
        drain(socket);
      },
      data(socket, bytes) {
        send(socket, socket.data ? Buffer.concat([socket.data, bytes]) : bytes);
        if (socket.data) socket.pause();
      },
      drain,
      error() {},
    },
  });
  console.log(listener.port);
}

function onNode(): void {
  const server = createServer({ noDelay: true }, (socket) => {
    (path ? createReadStream(path, { highWaterMark: CHUNK }) : socket).pipe(socket.on("error", () => {}));
  }).listen({ host: "127.0.0.1", port: 0, backlog: 4096 }, () => console.log(server.address().port));
}

await ("Deno" in globalThis ? onDeno() : "Bun" in globalThis ? onBun() : onNode());
