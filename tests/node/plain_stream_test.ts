// Another provider's channels have no descriptor for the runtime, so they get the plain stream, as old runtimes do.
import { Buffer } from "node:buffer";
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { buffer, text } from "node:stream/consumers";
import { test } from "node:test";
import tls from "node:tls";
import { assert, assertEquals, assertInstanceOf, assertMatch } from "#assert";
import { connect, toNodeSocket } from "../../channels/node/mod.ts";
import { AsynchronousServerSocketChannel, AsynchronousSocketChannel, StandardSocketOptions } from "../../mod.ts";
import { needs } from "../support.ts";
import { close, event, host, keys, serving } from "./support.ts";

const limit = { timeout: 30_000 };
const COMMON = ["isOpen", "close", "getLocalAddress", "setOption", "getOption", "supportedOptions"];

function wrap(Base, inner, names) {
  const channel = new (class extends Base {})(inner.provider());
  for (const name of [...COMMON, ...names]) channel[name] = inner[name].bind(inner);
  return channel;
}

const foreign = (inner) =>
  wrap(AsynchronousSocketChannel, inner, ["connect", "getRemoteAddress", "shutdownOutput", "read", "write"]);

function foreignListener() {
  const inner = AsynchronousServerSocketChannel.open().bind({ hostname: host, port: 0 });
  return Object.assign(wrap(AsynchronousServerSocketChannel, inner, []), {
    accept: () => inner.accept().then(foreign),
  });
}

test("a large echo goes through plain streams on both sides, and closes their channels", limit, async () => {
  using site = await serving(net.createServer((socket) => socket.pipe(socket)), foreignListener());
  const client = toNodeSocket(foreign(AsynchronousSocketChannel.open()), { noDelay: true }).connect(site.port, host);
  const sent = Buffer.alloc(4 << 20, "0123456789abcdefg");
  const echoed = Promise.all([buffer(client.end(sent)), event(client, "close")]);
  await once(client, "connect");
  assertEquals([client instanceof net.Socket, client.remotePort], [false, site.port]);
  assertEquals(client.channel.getOption(StandardSocketOptions.TCP_NODELAY), true);
  assert((await echoed)[0].equals(sent));
  assertEquals([client.bytesRead, client.bytesWritten, client.channel.isOpen()], [sent.length, sent.length, false]);
});

test("a server that is handed its connections counts them, limits them, and closes after the last", limit, async () => {
  using site = await serving(Object.assign(net.createServer(), { maxConnections: 1 }), foreignListener());
  const { server, port, channel } = site;
  const client = connect(port, host);
  const [peer] = await once(server, "connection");
  const [dropped] = await Promise.all([event(server, "drop"), event(connect(port, host).resume(), "close")]);
  assertEquals(
    [dropped.localPort, await new Promise((resolve) => server.getConnections((_, count) => resolve(count)))],
    [port, 1],
  );
  const closing = close(server).then((error) => [error, peer.destroyed]);
  assertEquals([server.listening, server.address(), channel.isOpen()], [false, null, false]);
  await event(peer.setTimeout(10), "timeout");
  peer.channel.close();
  assertEquals(await closing, [undefined, true]);
  await event(client.resume(), "close");
  await once(server.listen(0, host), "listening");
  assertEquals(server.listening, true);
});

test(
  "HTTP and TLS servers show the address and the channel of a plain stream",
  { ...needs("openssl"), ...limit },
  async () => {
    const describe = (socket) => `${socket.remoteAddress} ${socket.channel.isOpen()}`;
    using web = await serving(
      http.createServer(({ socket }, response) => response.end(describe(socket))),
      foreignListener(),
    );
    const client = connect(web.port, host);
    client.write("GET / HTTP/1.0\r\n\r\n");
    assertMatch(await text(client), /127\.0\.0\.1 true$/);
    using secure = await serving(tls.createServer(keys()), foreignListener());
    const visitor = tls.connect({ host, port: secure.port, ca: keys().cert }).on("error", () => {});
    const [peer] = await once(secure.server, "secureConnection");
    assertEquals(describe(peer.on("error", () => {})), `${host} true`);
    assertInstanceOf(peer.channel, AsynchronousSocketChannel);
    visitor.destroy();
  },
);
