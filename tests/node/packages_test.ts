// Packages from npm that were written for node:net.
import { Buffer } from "node:buffer";
import { once } from "node:events";
import http from "node:http";
import { createRequire } from "node:module";
import { test } from "node:test";
import { assert, assertEquals } from "#assert";
import { connect } from "../../channels/node/mod.ts";
import { needs, start, temporaryDirectory } from "../support.ts";
import { close, host, serving } from "./support.ts";

const require = createRequire(import.meta.url);
const large = Buffer.alloc(3 << 20, "0123456789abcdefg");

test("ws echoes messages with our sockets on both sides", async () => {
  const { WebSocket, WebSocketServer } = require("ws");
  using site = await serving(http.createServer());
  new WebSocketServer({ server: site.server }).on("connection", (peer, request) => {
    assert(request.socket.channel.isOpen());
    peer.on("message", (message, binary) => peer.send(message, { binary }));
  });
  const client = new WebSocket(`ws://${host}:${site.port}/`, { createConnection: ({ port }) => connect(port, host) });
  await once(client, "open");
  for (const message of ["héllo", large]) {
    client.send(message);
    assert((await once(client, "message"))[0].equals(Buffer.from(message)));
  }
  client.close(4000);
  assertEquals((await once(client, "close"))[0], 4000);
  await close(site.server);
});

test("ioredis pipelines, subscribes and reconnects against redis-server", needs("redis-server"), async () => {
  const { Redis, AbstractConnector } = require("ioredis");
  using directory = temporaryDirectory();
  const path = directory.file("redis");
  await using server = start([
    "redis-server",
    "--port",
    "0",
    "--unixsocket",
    path,
    "--save",
    "",
    "--dir",
    directory.path,
  ]);
  while (!/ready to accept/i.test(await server.line() ?? "ready to accept"));

  class Connector extends AbstractConnector {
    constructor({ disconnectTimeout }) {
      super(disconnectTimeout);
    }

    connect() {
      this.connecting = true;
      return Promise.resolve(this.stream = connect(path));
    }
  }
  const [redis, subscriber] = [new Redis({ Connector }), new Redis({ Connector })];
  try {
    await redis.set("large", large);
    assert((await redis.getBuffer("large")).equals(large));
    const counts = await Promise.all(Array.from({ length: 1000 }, () => redis.incr("count")));
    assertEquals(counts, counts.map((_, index) => index + 1));

    await subscriber.subscribe("news");
    const [message] = await Promise.all([once(subscriber, "message"), redis.publish("news", "hello")]);
    assertEquals(message, ["news", "hello"]);

    const first = subscriber.stream.channel;
    await Promise.all([once(subscriber, "ready"), redis.client("KILL", "TYPE", "pubsub")]);
    assertEquals([first.isOpen(), subscriber.stream.channel.isOpen()], [false, true]);
    await Promise.all([redis.quit(), subscriber.quit()]);
  } finally {
    redis.disconnect();
    subscriber.disconnect();
  }
});
