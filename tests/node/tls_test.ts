// node:tls on our sockets, against OpenSSL's client and server.
import { once } from "node:events";
import net from "node:net";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import tls from "node:tls";
import { assertEquals, assertMatch } from "#assert";
import { connect } from "../../channels/node/mod.ts";
import { needs, start } from "../support.ts";
import { certificate, close, event, host, opensslServer, serving } from "./support.ts";

const quietly = { stdio: ["pipe", "pipe", "ignore"] };

/** Starts a server that sends each line back reversed. */
const reversingServer = ({ keyFile, certFile }) => opensslServer("-rev", "-key", keyFile, "-cert", certFile);

for (const version of ["-tls1_2", "-tls1_3"]) {
  test(`a tls server talks to s_client ${version}`, needs("openssl"), async () => {
    using pem = certificate();
    using site = await serving(tls.createServer({ key: pem.key, cert: pem.cert }, (socket) => {
      socket.once("data", (line) => socket.end(`${socket.remoteAddress} said ${line}`));
    }));
    const options = ["-quiet", "-verify_return_error", "-CAfile", pem.certFile, "-connect", `${host}:${site.port}`];
    await using client = start(["openssl", "s_client", version, ...options], quietly);
    client.child.stdin.write("hello\n");
    assertEquals(await client.line(), `${host} said hello`);
    assertEquals(await client.exited, 0);
    await close(site.server);
  });
}

test("a client that speaks no TLS is a tlsClientError, and is closed", needs("openssl"), async () => {
  using pem = certificate();
  using site = await serving(tls.createServer({ key: pem.key, cert: pem.cert }));
  const client = net.connect(site.port, host).on("error", () => {}).resume();
  client.write("GET / HTTP/1.0\r\n\r\n");
  await Promise.all([event(site.server, "tlsClientError"), event(client, "close")]);
  await close(site.server);
});

test("handshakeTimeout reports a silent client", needs("openssl"), async () => {
  using pem = certificate();
  using site = await serving(tls.createServer({ key: pem.key, cert: pem.cert, handshakeTimeout: 30 }));
  const client = net.connect(site.port, host).on("error", () => {});
  assertMatch((await event(site.server, "tlsClientError")).message, /handshake timeout/);
  client.destroy();
});

test(
  "tls.connect talks to s_server, over a socket that is connected or still connecting",
  needs("openssl"),
  async () => {
    using pem = certificate();
    await using server = await reversingServer(pem);
    for (const early of [true, false]) {
      const socket = connect(server.port, host);
      if (!early) await once(socket, "connect");
      const secure = tls.connect({ socket, ca: pem.cert, servername: "localhost" });
      await once(secure, "secureConnect");
      secure.write("hello\nCLOSE\n");
      assertEquals(await text(secure), "olleh\n");
      if (!socket.destroyed) await once(socket, "close");
    }
  },
);

test("tls.connect reports an unknown certificate, and a refusal", needs("openssl"), async () => {
  using pem = certificate();
  const server = await reversingServer(pem);
  const attempt = () => event(tls.connect({ socket: connect(server.port, host), servername: "localhost" }), "error");
  try {
    assertMatch((await attempt()).code, /SELF_SIGNED|UNABLE_TO_VERIFY/);
  } finally {
    await server[Symbol.asyncDispose]();
  }
  assertEquals((await attempt()).code, "ECONNREFUSED");
});
