// What TLS and HTTP/2 need of the socket beneath them: no lost bytes, no false errors, backpressure, and addresses.
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createWriteStream, statSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { test } from "node:test";
import { setImmediate } from "node:timers";
import { setTimeout as sleep } from "node:timers/promises";
import tls from "node:tls";
import { assert, assertEquals, assertMatch } from "#assert";
import { connect, connectTls } from "../../channels/node/mod.ts";
import { StandardSocketOptions } from "../../mod.ts";
import { needs, temporaryDirectory } from "../support.ts";
import { bindsItsOwnPort, close, event, host, keys, serving, servingOwn } from "./support.ts";

const options = { ...needs("openssl"), timeout: 60_000 };
const withHttps = bindsItsOwnPort ? { skip: "this runtime's node:https takes no descriptor" } : options;
const block = Buffer.alloc(65536);
const MIB = 1 << 20;

const clients = {
  "connectTls": (to) => connectTls({ ...to, ca: keys().cert }),
  "tls.connect over connect": (to) => tls.connect({ ...to, ca: keys().cert, socket: connect(to) }),
};

async function countSlowly(stream) {
  let count = 0;
  for await (const chunk of stream) {
    count += chunk.length;
    await sleep(10);
  }
  return count;
}

/** Pipes up to 200 MiB into a stream whose reader has stalled, and gives how much it took before it stopped. */
async function takenBy(writable) {
  let taken = 0;
  function* blocks() {
    for (; taken < 200 * MIB; taken += block.length) yield block;
  }
  Readable.from(blocks()).pipe(writable);
  for (let before = -1; taken === 0 || taken > before; await sleep(250)) before = taken;
  return taken;
}

for (const [name, open] of Object.entries(clients)) {
  test(`a download through ${name} is whole, although the server closes long before it is read`, options, async () => {
    using directory = temporaryDirectory();
    using site = await servingOwn(https.createServer(keys(), (request, response) => {
      response.setHeader("Connection", "close").end("x".repeat(Number(request.url.slice(1))));
    }));
    const get = async (size) =>
      (await once(https.get({ host, port: site.port, path: `/${size}`, createConnection: open }), "response"))[0];
    assertEquals(await countSlowly(await get(200_000)), 200_000);
    await pipeline(await get(5e6), createWriteStream(directory.file("saved")));
    assertEquals(statSync(directory.file("saved")).size, 5e6);
  });

  test(`a peer's close is no error for ${name}, nor for a server`, options, async () => {
    using site = await serving(tls.createServer(keys()));
    for (const how of ["end", "destroy"]) {
      for (const leaver of [0, 1]) {
        const client = open({ host, port: site.port });
        const [[peer]] = await Promise.all([once(site.server, "secureConnection"), once(client, "secureConnect")]);
        const sockets = [client, peer];
        // An exchange first, so that nothing is left unread.
        await once(peer.write("x") && client, "data");
        sockets[leaver].on("error", () => {}).resume()[how]();
        assertEquals(await once(sockets[1 - leaver].resume(), "close"), [false]);
      }
    }
  });
}

test("an upload is whole, although the client closes long before it is read", options, async () => {
  using site = await serving(tls.createServer(keys()));
  tls.connect({ host, port: site.port, ca: keys().cert }).end("x".repeat(100_000));
  const [peer] = await once(site.server, "secureConnection");
  await sleep(100);
  assertEquals(await countSlowly(peer), 100_000);
});

const servers = {
  "node:http": [(handler) => http.createServer(handler), connect, options],
  "node:https": [(handler) => https.createServer(keys(), handler), clients.connectTls, withHttps],
  "node:http2 with allowHTTP1": [
    (handler) => http2.createSecureServer({ ...keys(), allowHTTP1: true }, handler),
    clients.connectTls,
    withHttps,
  ],
};

for (const [name, [create, open, limits]] of Object.entries(servers)) {
  test(`${name} holds little for a stalled peer, in either direction`, limits, async () => {
    using site = await serving(create(() => {}));
    const client = open({ host, port: site.port }).on("error", () => {});
    client.write(`POST / HTTP/1.1\r\nHost: a\r\nContent-Length: ${1000 * MIB}\r\n\r\n`);
    const [, response] = await once(site.server, "request");
    const taken = await Promise.all([takenBy(client), takenBy(response)]);
    client.destroy();
    response.destroy();
    assert(taken.every((count) => count < 40 * MIB), `${taken} bytes were taken`);
  });
}

test("a node:https server has its address, and stops accepting when it closes", withHttps, async () => {
  using site = await serving(https.createServer(keys()));
  assertEquals([site.server.listening, site.server.address().port], [true, site.channel.getLocalAddress().port]);
  assertEquals(await close(site.server), undefined);
  assertEquals((await event(net.connect(site.port, host), "error")).code, "ECONNREFUSED");
});

test(
  "a TLS socket has its peer's address before the handshake, after STARTTLS, and in another server",
  options,
  async () => {
    using strict = await serving(tls.createServer({ ...keys(), handshakeTimeout: 50 }));
    const silent = net.connect(strict.port, host).on("error", () => {});
    const failed = new Promise((resolve) =>
      strict.server.on("tlsClientError", (_, socket) => resolve(socket.remoteAddress))
    );
    assertEquals(await failed, host);
    silent.destroy();

    using plain = await serving(net.createServer());
    const client = tls.connect({ host, port: plain.port, ca: keys().cert }).on("error", () => {});
    const upgraded = new tls.TLSSocket((await once(plain.server, "connection"))[0], { ...keys(), isServer: true });
    await once(upgraded, "secure");
    assertEquals(upgraded.remoteAddress, host);
    upgraded.destroy();
    client.destroy();

    const inner = http2.createServer();
    using outer = await serving(net.createServer((socket) => inner.emit("connection", socket)));
    const session = http2.connect(`http://${host}:${outer.port}`).on("error", () => {});
    assertEquals((await once(inner, "session"))[0].on("error", () => {}).socket.remoteAddress, host);
    session.destroy();
  },
);

test("what HTTP/2 sends just before it destroys a stream or a session arrives", options, async () => {
  using site = await serving(http2.createServer().on("sessionError", () => {}));
  const session = http2.connect(`http://${host}:${site.port}`, { createConnection: () => connect(site.port, host) });
  const request = async () => {
    const sent = session.request({ ":path": "/" }).on("error", () => {}).end();
    return [sent, (await once(site.server, "stream"))[0].on("error", () => {})];
  };
  const [first, answered] = await request();
  answered.respond();
  answered.end("done");
  setImmediate(() => answered.destroy());
  assertEquals(String(await event(first, "data")), "done");
  const [, refused] = await request();
  refused.session.destroy(http2.constants.NGHTTP2_ENHANCE_YOUR_CALM);
  assertEquals(await event(session.on("error", () => {}), "goaway"), http2.constants.NGHTTP2_ENHANCE_YOUR_CALM);
});

test("HTTP/2 turns Nagle's algorithm off on both sides, with TLS and without", options, async () => {
  for (const secure of [false, true]) {
    const answer = ({ socket }, response) =>
      response.end(`${socket.channel.getOption(StandardSocketOptions.TCP_NODELAY)}`);
    using site = await serving(secure ? http2.createSecureServer(keys(), answer) : http2.createServer(answer));
    const to = { host, port: site.port, ALPNProtocols: ["h2"] };
    const socket = secure ? clients.connectTls(to) : connect(to);
    const session = http2.connect(`${secure ? "https" : "http"}://${host}`, { createConnection: () => socket });
    assertEquals(await text(session.request({ ":path": "/" }).end()), "true");
    assertEquals(socket.channel.getOption(StandardSocketOptions.TCP_NODELAY), true);
    session.close();
  }
});

test("connectTls takes every signature of tls.connect", options, async () => {
  using directory = temporaryDirectory();
  const greet = () => tls.createServer(keys(), (socket) => socket.end("hello"));
  using tcp = await serving(greet());
  using _unix = await serving(greet(), directory.file("socket"));
  const [{ port }, ca] = [tcp, keys().cert];
  const forms = [[{ host, port, ca }], [port, host, { ca }], [port, { ca }], [directory.file("socket"), { ca }], [{
    socket: connect(port, host),
    ca,
  }]];
  for (const form of forms) {
    const socket = await new Promise((resolve, reject) => {
      const socket = connectTls(...form, () => resolve(socket)).on("error", reject);
    });
    assertEquals([socket.authorized, socket.channel.isOpen(), await text(socket)], [true, true, "hello"]);
  }
});

test("connectTls emits 'ready', and keeps a keep-alive that is set before the connect", options, async () => {
  using site = await serving(tls.createServer(keys(), (socket) => socket.on("error", () => {})));
  const socket = clients.connectTls({ host: "localhost", port: site.port }).setKeepAlive(true, 5000);
  await Promise.all([once(socket, "ready"), once(socket, "secureConnect")]);
  assertEquals(socket.channel.getOption(StandardSocketOptions.SO_KEEPALIVE), true);
  socket.destroy();
});

test("connectTls verifies the issuer and the name, and fails once, with 'close' after 'error'", options, async () => {
  using site = await serving(tls.createServer(keys(), (socket) => socket.on("error", () => {})), { port: 0 });
  const failure = async (settings) => {
    const socket = connectTls({ host, port: site.port, ...settings });
    const codes = [];
    socket.on("error", ({ code }) => codes.push(code));
    await event(socket, "close");
    assertEquals([codes.length, socket.channel.isOpen()], [1, false]);
    return codes[0];
  };
  assertMatch(await failure({}), /SELF_SIGNED|UNABLE_TO_VERIFY/);
  assertEquals(await failure({ ca: keys().cert, servername: "other.test" }), "ERR_TLS_CERT_ALTNAME_INVALID");
  assertEquals(await failure({ ca: keys().cert, host: "::1" }), "ERR_TLS_CERT_ALTNAME_INVALID");
  assertEquals(await failure({ signal: AbortSignal.abort() }), "ABORT_ERR");
  site.server.close();
  assertEquals(await failure({}), "ECONNREFUSED");
});

test("an https.Agent reuses a connection of connectTls, and a request's timeout comes", options, async () => {
  using site = await servingOwn(
    https.createServer(keys(), ({ url }, response) => url === "/" && response.end("hello")),
  );
  const agent = Object.assign(new https.Agent({ keepAlive: true, ca: keys().cert }), { createConnection: connectTls });
  const ports = new Set();
  for (let round = 0; round < 2; round++) {
    const [response] = await once(https.get({ host, port: site.port, agent }), "response");
    ports.add(response.socket.channel.getLocalAddress().port);
    assertEquals(await text(response), "hello");
    await sleep(1);
  }
  agent.destroy();
  assertEquals(ports.size, 1);
  const request = https.get({
    host,
    port: site.port,
    path: "/never",
    timeout: 50,
    createConnection: clients.connectTls,
  });
  await once(request.on("error", () => {}), "timeout");
  request.destroy();
});
