// For runtimes whose sockets take no descriptor: an echo works, and what would hang names the version that it needs.
import { Buffer } from "node:buffer";
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { assertEquals, assertMatch } from "#assert";
import { connect, listen } from "../../channels/node/mod.ts";

const host = "127.0.0.1";
const sent = Buffer.alloc(1 << 20, "0123456789abcdefg");

const server = net.createServer().on("connection", (socket) => socket.pipe(socket));
const { port } = listen(server, { host, port: 0 }).getLocalAddress();
const chunks = [];
const client = connect(port, host).on("data", (chunk) => chunks.push(chunk)).end(sent);
await once(client, "close");
assertEquals([Buffer.concat(chunks).equals(sent), client.channel.isOpen()], [true, false]);
await new Promise((resolve) => server.close(resolve));

const web = http.createServer((_, response) => response.end("served"));
try {
  const { port } = listen(web, { host, port: 0 }).getLocalAddress();
  console.log(await (await fetch(`http://${host}:${port}/`)).text());
  web.close();
} catch (error) {
  assertMatch(error.message, /needs Deno \d.*Bun \d/);
  console.log("refused");
}
