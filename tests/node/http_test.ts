// node:http, https and http2 on our sockets, against curl, wrk and the runtime's own clients.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import { buffer, text } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import tls from "node:tls";
import { assert, assertEquals, assertMatch, assertThrows } from "#assert";
import { connect, listen } from "../../channels/node/mod.ts";
import { ExtendedSocketOptions, StandardSocketOptions, UnsupportedOperationException } from "../../mod.ts";
import { needs, runtime, temporaryDirectory } from "../support.ts";
import { bindsItsOwnPort, certificate, close, curl, event, host, outputOf, serving } from "./support.ts";

const GET = "GET / HTTP/1.1\r\nHost: a\r\n\r\n";
const hello = (_, response) => response.end("hello");
const whoIsIt = ({ httpVersion, socket }, response) =>
  response.end(`${httpVersion} ${socket.remoteAddress} ${socket.localPort} ${socket.channel.isOpen()};`);
const echo = (request, response) => request.pipe(response);
const body = Buffer.alloc(4 << 20, "0123456789abcdefg");
const digest = (data) => createHash("sha256").update(data).digest("hex");

/** Sends raw text, and gives all that comes back before the server closes. */
function ask(port, request) {
  const socket = connect(port, host);
  socket.write(request);
  return text(socket);
}

async function echoedByCurl(...args) {
  using directory = temporaryDirectory();
  writeFileSync(directory.file("body"), body);
  return digest(await curl("--data-binary", `@${directory.file("body")}`, ...args));
}

test("node:http serves curl twice on one connection, whose channel is in reach", needs("curl"), async () => {
  using site = await serving(http.createServer(whoIsIt));
  const noDelay = [];
  site.server.on("connection", ({ channel }) => noDelay.push(channel.getOption(StandardSocketOptions.TCP_NODELAY)));
  const url = `http://${host}:${site.port}/`;
  assertEquals(await curl(url, url), `1.1 ${host} ${site.port} true;`.repeat(2));
  assertEquals(noDelay, [true]);
});

test("node:http streams a large body both ways", needs("curl"), async () => {
  using site = await serving(http.createServer(echo));
  assertEquals(await echoedByCurl(`http://${host}:${site.port}/`), digest(body));
});

test("node:http serves a Unix path", needs("curl"), async () => {
  using directory = temporaryDirectory();
  const path = directory.file("http");
  using site = await serving(http.createServer(hello), { path });
  assertEquals(site.server.address(), path);
  assertEquals(await curl("--unix-socket", path, "http://localhost/"), "hello");
});

test("node:http serves wrk without an error, and forgets its connections", needs("wrk"), async () => {
  using site = await serving(http.createServer(hello));
  const report = await outputOf("wrk", "-t1", "-c32", "-d1s", "--timeout", "30s", `http://${host}:${site.port}/`);
  assertMatch(report, /[1-9]\d* requests in/);
  assert(!/Socket errors|Non-2xx/.test(report), report);
  while (await new Promise((resolve) => site.server.getConnections((_, count) => resolve(count)))) await sleep(5);
});

test("pipelined requests are answered in order, and a bad one with 400", async () => {
  using site = await serving(http.createServer((request, response) => response.end(`<${request.url}>`)));
  const paths = Array.from({ length: 300 }, (_, index) => `/${index}`);
  const requests = paths.map((path) => GET.replace("/", path)).join("").replace(/\r\n$/, "Connection: close\r\n\r\n");
  assertEquals((await ask(site.port, requests)).match(/(?<=<).*?(?=>)/g), paths);
  assertMatch(await ask(site.port, "nonsense\r\n\r\n"), /^HTTP\/1.1 400 /);
});

test("a large body that is read late, or never, does not hold up the next request", async () => {
  using site = await serving(http.createServer(async (request, response) => {
    await sleep(20);
    response.end(`<${request.url === "/read" ? (await buffer(request)).length : request.url}>`);
  }));
  const post = (path, size) => `POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Length: ${size}\r\n\r\n${"x".repeat(size)}`;
  const socket = connect(site.port, host);
  const exchanges = [
    [post("/read", 1e6), "<1000000>"],
    // Deno's own server never reads on after this one.
    ...runtime === "deno" ? [] : [[post("/never", 1e6), "</never>"]],
    [post("/read", 7e4), "<70000>"],
    [GET, "</>"],
  ];
  for (const [request, answer] of exchanges) {
    socket.write(request);
    for (let heard = ""; !heard.endsWith(answer);) heard += await event(socket, "data");
  }
  assertEquals(socket.destroy().bytesWritten, exchanges.reduce((sum, [request]) => sum + request.length, 0));
});

test("a client that goes away closes its response", async () => {
  using site = await serving(http.createServer());
  for (const leave of ["destroy", "resetAndDestroy"]) {
    const socket = connect(site.port, host);
    socket.write(GET);
    const [, response] = await once(site.server, "request");
    socket[leave]();
    await event(response, "close");
    assertEquals(response.writableEnded, false);
  }
});

test("close ends the idle connections and waits for the busy one", async () => {
  using site = await serving(http.createServer());
  const { server, port, channel } = site;
  const idle = connect(port, host);
  idle.write(GET);
  (await once(server, "request"))[1].end();
  await once(idle, "data");
  const busy = ask(port, GET.replace("\r\n\r\n", "\r\nConnection: close\r\n\r\n"));
  const [, response] = await once(server, "request");

  let closed = false;
  const closing = close(server).finally(() => closed = true);
  assertEquals([server.listening, server.address(), channel.isOpen()], [false, null, false]);
  await once(idle, "close");
  assertEquals(closed, false);
  response.end("late");
  assertMatch(await busy, /late$/);
  assertEquals(await closing, undefined);
});

test("closeAllConnections ends a busy connection", async () => {
  using site = await serving(http.createServer());
  const answer = ask(site.port, GET);
  await once(site.server, "request");
  site.server.closeAllConnections();
  assertEquals(await answer, "");
});

test("a server that has closed can listen on the runtime's own socket", async () => {
  using site = await serving(http.createServer(hello));
  await close(site.server);
  await once(site.server.listen(0, host), "listening");
  assertMatch(await ask(site.server.address().port, "GET / HTTP/1.0\r\n\r\n"), /hello$/);
});

test("server.timeout ends a silent connection", async () => {
  using site = await serving(http.createServer().setTimeout(30));
  assertEquals(await ask(site.port, GET), "");
});

test("keepAliveTimeout ends an idle connection", async () => {
  using site = await serving(http.createServer({ keepAliveTimeout: 30, keepAliveTimeoutBuffer: 0 }, hello));
  assertMatch(await ask(site.port, GET), /hello$/);
});

test("headersTimeout and requestTimeout answer a slow client with 408", async () => {
  using site = await serving(
    http.createServer({ headersTimeout: 50, requestTimeout: 100, connectionsCheckingInterval: 20 }, () => {}),
  );
  assertMatch(await ask(site.port, "GET / HTTP/1.1\r\nHo"), /^HTTP\/1.1 408 /);
  assertMatch(await ask(site.port, "PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nx"), /^HTTP\/1.1 408 /);
});

test("an Agent keeps one of our connections alive for its requests", async () => {
  const server = http.createServer(echo).listen(0, host);
  await once(server, "listening");
  const made = [];
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  agent.createConnection = connect;
  try {
    for (const sent of [body, Buffer.from("small")]) {
      const request = http.request({ host, port: server.address().port, method: "POST", agent }).end(sent);
      const [response] = await once(request, "response");
      made.push(request.socket.channel.setOption(ExtendedSocketOptions.TCP_KEEPCOUNT, 3));
      assertEquals(digest(await buffer(response)), digest(sent));
    }
    assert(made[0] === made[1]);
  } finally {
    agent.destroy();
    server.close();
  }
});

test("a request that is refused fails with ECONNREFUSED", async () => {
  using site = await serving(http.createServer());
  site.server.close();
  const error = await event(http.get({ host, port: site.port, createConnection: connect }), "error");
  assertEquals([error.code, error.address, error.port], ["ECONNREFUSED", host, site.port]);
});

test("node:https serves curl", { ...needs("curl", "openssl"), ...bindsItsOwnPort && { skip: true } }, async () => {
  using pem = certificate();
  const route = (request, response) => (request.method === "POST" ? echo : whoIsIt)(request, response);
  using site = await serving(https.createServer({ key: pem.key, cert: pem.cert }, route));
  const url = `https://${host}:${site.port}/`;
  assertEquals(await curl("--cacert", pem.certFile, url, url), `1.1 ${host} ${site.port} true;`.repeat(2));
  assertEquals(await echoedByCurl("--cacert", pem.certFile, url), digest(body));
});

test("Bun 1.4's node:https answers in the clear on Bun's own net.Socket, so listen refuses it", {
  ...needs("openssl"),
  ...!bindsItsOwnPort && { skip: true },
}, async () => {
  using pem = certificate();
  const secure = https.createServer({ key: pem.key, cert: pem.cert }, hello);
  const own = net.createServer((socket) => secure.emit("connection", socket)).listen(0, host);
  await once(own, "listening");
  assertMatch(await ask(own.address().port, "GET / HTTP/1.0\r\n\r\n"), /^HTTP\/1.1 200 /);
  own.close();
  assertThrows(() => listen(secure, { host, port: 0 }), UnsupportedOperationException, "allowHTTP1");
});

test("Bun 1.4's node:http applies no timeout to Bun's own net.Socket", { skip: !bindsItsOwnPort }, async () => {
  const server = http.createServer({ headersTimeout: 10, connectionsCheckingInterval: 10 }).setTimeout(10);
  const own = net.createServer((socket) => server.emit("connection", socket)).listen(0, host);
  await once(own, "listening");
  server.emit("listening");
  const client = connect(own.address().port, host).resume();
  client.write("GET / HTTP/1.1\r\nHo");
  await sleep(200);
  assertEquals(client.readyState, "open");
  client.destroy();
  server.close();
  await close(own);
});

test("node:http2 serves curl in the clear", needs("curl"), async () => {
  const route = (request, response) => (request.method === "POST" ? echo : whoIsIt)(request, response);
  using site = await serving(http2.createServer(route));
  const url = `http://${host}:${site.port}/`;
  assertEquals(await curl("--http2-prior-knowledge", url), `2.0 ${host} ${site.port} true;`);
  assertEquals(await echoedByCurl("--http2-prior-knowledge", url), digest(body));
  await close(site.server);
});

test("node:http2 serves curl over TLS, in both versions", needs("curl", "openssl"), async () => {
  using pem = certificate();
  using site = await serving(http2.createSecureServer({ key: pem.key, cert: pem.cert, allowHTTP1: true }, whoIsIt));
  for (const [flag, version] of [["--http2", "2.0"], ["--http1.1", "1.1"]]) {
    const answer = await curl(flag, "--cacert", pem.certFile, `https://${host}:${site.port}/`);
    assertEquals(answer, `${version} ${host} ${site.port} true;`);
  }
  await close(site.server);
});

test("the http2 client runs on connect", async () => {
  const server = http2.createServer(echo).listen(0, host);
  await once(server, "listening");
  const session = http2.connect(`http://${host}`, { createConnection: () => connect(server.address().port, host) });
  try {
    assertEquals(digest(await buffer(session.request({ ":method": "POST" }).end(body))), digest(body));
  } finally {
    session.close();
    await close(server);
  }
});

test("the https client runs on connect", needs("openssl"), async () => {
  using pem = certificate();
  const server = https.createServer({ key: pem.key, cert: pem.cert }, hello).listen(0, host);
  await once(server, "listening");
  try {
    const createConnection = (options) => tls.connect({ ...options, socket: connect(options) });
    const request = https.get({ host, port: server.address().port, ca: pem.cert, createConnection });
    assertEquals(await text((await once(request, "response"))[0]), "hello");
  } finally {
    server.close();
  }
});

test("the timeouts spare a slow answer and an upgraded connection", async () => {
  const limits = { headersTimeout: 300, requestTimeout: 300, keepAliveTimeout: 300, keepAliveTimeoutBuffer: 0 };
  const server = http.createServer({ ...limits, connectionsCheckingInterval: 20 }, (request, response) => {
    if (request.url === "/slow") setTimeout(() => response.end(request.url), 500);
    else response.end();
  });
  server.on("upgrade", (_, socket) => setTimeout(() => socket.end("upgraded"), 500));
  using site = await serving(server);
  const afterAnother = async (request) => {
    const socket = connect(site.port, host);
    socket.write(GET);
    await once(socket, "data");
    socket.write(request);
    return text(socket);
  };
  const [slow, upgraded] = await Promise.all([
    afterAnother("GET /slow HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n"),
    afterAnother("GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: other\r\n\r\n"),
  ]);
  assertMatch(slow, /\/slow$/);
  assertEquals(upgraded, "upgraded");
});
