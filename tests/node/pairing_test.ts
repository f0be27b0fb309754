// A runtime's socket and its channel: when the channel is made, and that the two always close together.
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { closeSync, openSync, writeFileSync, writeSync } from "node:fs";
import http from "node:http";
import net from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import tls from "node:tls";
import { pathToFileURL } from "node:url";
import { assert, assertEquals, assertInstanceOf, assertMatch, assertThrows } from "#assert";
import { connect, connectTls, listen, toNodeSocket } from "../../channels/node/mod.ts";
import {
  AsynchronousChannelGroup,
  AsynchronousServerSocketChannel,
  AsynchronousSocketChannel,
  ExtendedSocketOptions,
  ReadPendingException,
  SocketChannel,
  StandardSocketOptions,
  TimeUnit,
} from "../../mod.ts";
import { command, needs, onLinux, openDescriptors, output, root, runtime, temporaryDirectory } from "../support.ts";
import { certificate, close, event, host, serving, servingOwn } from "./support.ts";

const limit = { timeout: 30_000 };
const entry = JSON.stringify(pathToFileURL(join(root, "channels/node/mod.ts")));

/** A connection that `listen` has accepted from `connect`. */
async function connection(site, options) {
  const client = connect({ host, port: site.port, ...options }).on("error", () => {});
  const [[peer]] = await Promise.all([once(site.server, "connection"), once(client, "connect")]);
  return [client, peer.on("error", () => {})];
}

function runProgram(source, wrap = (line) => line) {
  using directory = temporaryDirectory();
  writeFileSync(directory.file("main.mjs"), `import { connect, listen } from ${entry};\n${source}`);
  return output(wrap(command(directory.file("main.mjs"))), limit).trim();
}

test(
  "sockets are the runtime's own, and take a second descriptor only once their channel is asked for",
  limit,
  async () => {
    using site = await serving(net.createServer());
    const [firstClient] = await connection(site);
    const before = openDescriptors();
    const sockets = await connection(site);
    for (const socket of sockets) assertInstanceOf(socket, net.Socket);
    assertEquals(openDescriptors(), before + 2);
    const [client, peer] = sockets;
    assertEquals([client.channel.getLocalAddress().port, peer.channel.getRemoteAddress().port], [
      peer.remotePort,
      client.localPort,
    ]);
    assert(client.channel === client.channel);
    assertEquals(openDescriptors(), before + 4);
    await Promise.all([event(client.end().resume(), "close"), event(peer.resume(), "close")]);
    assertEquals([client.channel.isOpen(), peer.channel.isOpen(), openDescriptors()], [false, false, before]);
    assertEquals(firstClient.destroy().channel.isOpen(), false);
  },
);

test("a listener that is put first still finds the channel", limit, async () => {
  using site = await serving(net.createServer());
  let port;
  site.server.prependListener("connection", ({ channel }) => port = channel.getLocalAddress().port);
  const [client] = await connection(site);
  client.destroy();
  assertEquals(port, site.port);
});

const endings = {
  "destroy": (socket) => socket.destroy(),
  "destroySoon": (socket) => socket.destroySoon(),
  "resetAndDestroy": (socket) => socket.resetAndDestroy(),
  "the channel's close": (socket) => socket.channel.close(),
};

for (const [name, ending] of Object.entries(endings)) {
  test(
    `the peer sees ${name} of a socket that has a channel, also one that is paused or half closed`,
    limit,
    async () => {
      for (const state of ["reading", "paused", "half closed"]) {
        using site = await serving(net.createServer({ pauseOnConnect: state === "paused", allowHalfOpen: true }));
        const [client, peer] = await connection(site);
        const { channel } = peer;
        if (state === "half closed") await once(client.end() && peer.resume(), "end");
        ending(peer);
        await Promise.all([event(client.resume(), "close"), close(site.server)]);
        assertEquals([peer.destroyed, channel.isOpen()], [true, false]);
      }
    },
  );
}

test("an HTTP connection that has a channel ends when the server or the client ends it", limit, async () => {
  const channels = [];
  using site = await serving(
    http.createServer((request, response) => response.end(`${channels.push(request.socket.channel)}`)),
  );
  const asking = connect(site.port, host);
  asking.write("GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n");
  assertMatch(await text(asking), /1$/);
  const leaving = connect(site.port, host);
  leaving.write("GET / HTTP/1.1\r\nHost: a\r\n\r\n");
  await once(leaving, "data");
  leaving.destroy();
  while (channels.some((channel) => channel.isOpen())) await sleep(5);
  assertEquals(channels.length, 2);
});

test("closing the channel ends a connect that is under way", limit, async () => {
  using site = await serving(net.createServer());
  const early = connect(site.port, host);
  early.channel.close();
  const late = connect(site.port, "localhost").on("connectionAttempt", () => late.channel.close());
  assertEquals(await Promise.all([once(early, "close"), once(late, "close")]), [[false], [false]]);
});

test("what is done to the channel before the connect holds for the connection", { ...onLinux, ...limit }, async () => {
  using site = await serving(net.createServer());
  for (const name of [host, "localhost"]) {
    const client = connect({ host: name, port: site.port, family: 4 });
    const prepare = () =>
      client.channel.setOption(ExtendedSocketOptions.TCP_MAXSEG, 700).bind({ hostname: "127.0.0.3", port: 0 });
    if (name === host) prepare();
    else client.on("connectionAttempt", prepare);
    const [[peer]] = await Promise.all([once(site.server, "connection"), once(client, "connect")]);
    assertEquals([peer.remoteAddress, client.localAddress], ["127.0.0.3", "127.0.0.3"]);
    assert(peer.channel.getOption(ExtendedSocketOptions.TCP_MAXSEG) <= 700);
    client.destroy();
  }
});

test(
  "settings from before the connect reach a channel that is asked for afterwards",
  { ...onLinux, ...limit },
  async () => {
    using site = await serving(net.createServer());
    const client = connect(site.port, "localhost").setNoDelay().setKeepAlive(true, 8000);
    await once(client, "connect");
    const options = [StandardSocketOptions.TCP_NODELAY, ExtendedSocketOptions.TCP_KEEPIDLE];
    assertEquals(options.map((option) => client.channel.getOption(option)), [true, 8]);
    client.destroy();
  },
);

test("detach gives a descriptor that outlives the socket", limit, async () => {
  using site = await serving(net.createServer());
  const [client, peer] = await connection(site);
  using channel = AsynchronousSocketChannel.adopt(peer.channel.detach());
  await event(peer, "close");
  client.write("still here");
  assertEquals(await channel.read(new Uint8Array(20)), 10);
  await channel.write(Buffer.from("yes"));
  assertEquals(String(await event(client, "data")), "yes");
  client.destroy();
});

test("detach gives a listener that outlives the server", limit, async () => {
  for (const create of [net.createServer, http.createServer]) {
    using site = await serving(create());
    using listener = AsynchronousServerSocketChannel.adopt(site.channel.detach());
    await once(site.server, "close");
    using client = SocketChannel.open({ hostname: host, port: site.port });
    client.write(Uint8Array.of(1));
    using peer = await listener.accept();
    assertEquals(peer.getRemoteAddress().port, client.getLocalAddress().port);
  }
});

test("toNodeSocket refuses a channel whose read is pending, and leaves that read alone", limit, async () => {
  const [left, right] = SocketChannel.openPair();
  const reading = left.configureBlocking(false).readAsync(new Uint8Array(4));
  assertThrows(() => toNodeSocket(left), ReadPendingException);
  right.write(Uint8Array.of(1));
  assertEquals(await reading, 1);
  left.close();
  right.close();
});

test(
  "under TLS the channel is that of the connection, and closing it ends both",
  { ...needs("openssl"), ...limit },
  async () => {
    using pem = certificate();
    using site = await serving(tls.createServer({ key: pem.key, cert: pem.cert }));
    for (const side of [0, 1]) {
      const client = connectTls({ host, port: site.port, ca: pem.cert });
      const [[raw], [peer]] = await Promise.all([
        once(site.server, "connection"),
        once(site.server, "secureConnection"),
        once(client, "secureConnect"),
      ]);
      assert(raw.channel === peer.channel);
      const sockets = [client, peer];
      assertEquals(client.channel.getLocalAddress().port, peer.channel.getRemoteAddress().port);
      sockets[side].channel.close();
      await Promise.all(sockets.map((socket) => event(socket.on("error", () => {}).resume(), "close")));
      assertEquals(sockets.map(({ channel }) => channel.isOpen()), [false, false]);
    }
  },
);

// Deno goes on counting a descriptor as its own if it was handed over before the connect.
test("files that are opened while sockets come and go can be written", { ...needs("openssl"), ...limit }, async () => {
  using pem = certificate();
  using site = await servingOwn(tls.createServer({ key: pem.key, cert: pem.cert }));
  const writeFiles = () => {
    const fds = Array.from({ length: 16 }, () => openSync("/dev/null", "w"));
    assertEquals(fds.map((fd) => writeSync(fd, "x")), fds.map(() => 1));
    for (const fd of fds) closeSync(fd);
  };
  for (const asked of [false, true]) {
    const client = connectTls({ host, port: site.port, ca: pem.cert });
    if (asked) assert(client.channel.isOpen());
    await once(client, "secureConnect");
    writeFiles();
    client.destroy();
    writeFiles();
    await event(client, "close");
    writeFiles();
  }
});

test("the port is free as soon as the server closes, although connections remain", limit, async () => {
  for (const server of [net.createServer((socket) => socket.resume()), http.createServer()]) {
    const { port } = listen(server, { host, port: 0 }).getLocalAddress();
    const client = connect(port, host);
    client.write("GET / HTTP/1.1\r\n");
    await once(server, "connection");
    const closing = close(server);
    using _again = AsynchronousServerSocketChannel.open().bind({ hostname: host, port });
    client.destroy();
    await closing;
  }
});

test("the backlog is the channel's, and not the runtime's", { ...needs("ss"), ...limit }, async () => {
  const backlogOf = ({ port }) => Number(output(["ss", "-Hltn", `sport = :${port}`]).split(/\s+/)[2]);
  for (const create of [net.createServer, http.createServer]) {
    using given = await serving(create(), { host, port: 0, backlog: 7 });
    using bound = await serving(create(), AsynchronousServerSocketChannel.open().bind({ hostname: host, port: 0 }, 9));
    using most = await serving(create());
    using plain = AsynchronousServerSocketChannel.open().bind({ hostname: host, port: 0 });
    assertEquals([given, bound, most].map(backlogOf), [7, 9, backlogOf(plain.getLocalAddress())]);
  }
});

test("connections join the group of a listener that has one", limit, async () => {
  const group = AsynchronousChannelGroup.withFixedThreadPool(1);
  const listener = AsynchronousServerSocketChannel.open(group).bind({ hostname: host, port: 0 });
  using site = await serving(net.createServer(), listener);
  const [client, peer] = await connection(site);
  assertInstanceOf(peer, net.Socket);
  group.shutdownNow();
  await Promise.all([event(client.resume(), "close"), once(site.server, "close")]);
  assert(await group.awaitTermination(10, TimeUnit.SECONDS));
});

test("a program may route server.listen through listen", limit, async () => {
  const server = http.createServer((_, response) => response.end("routed"));
  server.listen = (options) => listen(server, options);
  using channel = server.listen({ host, port: 0 });
  assertEquals(await (await fetch(`http://${host}:${channel.getLocalAddress().port}/`)).text(), "routed");
});

test("a cluster worker listens on its own channel", () => {
  const printed = runProgram(`
    import cluster from "node:cluster";
    import http from "node:http";
    import process from "node:process";
    if (cluster.isPrimary) {
      const worker = cluster.fork().on("message", async (port) => {
        console.log(await (await fetch("http://${host}:" + port)).text());
        worker.kill();
      });
    } else {
      const server = http.createServer(({ socket }, response) => response.end("open " + socket.channel.isOpen()));
      listen(server, { host: "${host}", port: 0, reusePort: true }, () => process.send(server.address().port));
    }`);
  assertEquals(printed, "open true");
});

test("a server and a socket can be sent to a child, and the peer sees the child's close", () => {
  const printed = runProgram(`
    import { fork } from "node:child_process";
    import { once } from "node:events";
    import net from "node:net";
    import process from "node:process";
    import { text } from "node:stream/consumers";
    if (process.send) {
      process.on("message", (kind, handle) => {
        if (kind === "socket") return handle.write("socket", () => handle.destroy());
        handle.on("connection", (socket) => socket.end("server"));
        process.send("ready");
      });
    } else {
      const child = fork(import.meta.filename);
      const server = net.createServer({ pauseOnConnect: true }, (socket) => socket.channel && child.send("socket", socket));
      const { port } = listen(server, { host: "${host}", port: 0 }).getLocalAddress();
      console.log(await text(connect(port, "${host}")));
      child.send("server", server);
      await once(child, "message");
      server.close();
      console.log(await text(connect(port, "${host}")));
      child.kill();
    }`);
  assertEquals(printed, "socket\nserver");
});

test("what is written on 'connect' survives an exit", limit, async () => {
  using site = await servingOwn(net.createServer());
  runProgram(`
    import process from "node:process";
    const socket = connect(${site.port}, "${host}", () => (socket.write("last words"), process.exit()));`);
  assertEquals(await text((await once(site.server, "connection"))[0]), "last words");
});

test("an unreferenced server is served by the runtime's own loop, and lets the process end", () => {
  const printed = runProgram(`
    import { once } from "node:events";
    import net from "node:net";
    const server = net.createServer((socket) => socket.unref().pipe(socket)).unref();
    const { port } = listen(server, { host: "${host}", port: 0 }).getLocalAddress();
    const client = net.connect(port, "${host}");
    const [peer] = await once(server, "connection");
    for (let round = 0; round < 20; round++) await (client.write("x"), once(client, "data"));
    console.log((peer instanceof net.Socket) + " " + client.bytesRead + " bytes");
    client.destroy();`);
  assertEquals(printed, "true 20 bytes");
});

test("on Deno, IP addresses need no permission but --allow-ffi", { skip: runtime !== "deno" }, () => {
  const printed = runProgram(
    `import http from "node:http";
     const server = http.createServer(({ socket }, response) => response.end("open " + socket.channel.isOpen()));
     const { port } = listen(server, { host: "${host}", port: 0 }).getLocalAddress();
     http.get({ host: "${host}", port, createConnection: connect }, (response) => {
       response.on("data", (chunk) => console.log(String(chunk))).on("end", () => server.close());
     });`,
    (line) => line.flatMap((word) => word === "-A" ? ["--allow-ffi", `--allow-read=${root}`, "--no-prompt"] : word),
  );
  assertEquals(printed, "open true");
});
