// What node:net has no counterpart for: the channels beneath, and the process as a whole.
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import net from "node:net";
import { join } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { test } from "node:test";
import { setImmediate } from "node:timers";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { assert, assertEquals, assertInstanceOf, assertThrows } from "#assert";
import { connect, listen, toNodeSocket } from "../../channels/node/mod.ts";
import {
  AsynchronousServerSocketChannel,
  AsynchronousSocketChannel,
  BindException,
  ClosedChannelException,
  ExtendedSocketOptions,
  IllegalArgumentException,
  IllegalStateException,
  InetSocketAddress,
  NotYetBoundException,
  ServerSocketChannel,
  SocketChannel,
  StandardSocketOptions,
} from "../../mod.ts";
import {
  command,
  isLinux,
  onLinux,
  openDescriptors,
  root,
  run,
  runtime,
  start,
  temporaryDirectory,
} from "../support.ts";
import { close, event, host, serving } from "./support.ts";

const entry = JSON.stringify(pathToFileURL(join(root, "channels/node/mod.ts")));
const echoServer = () => net.createServer((socket) => socket.on("error", () => {}).pipe(socket));

/** The command for a program with a server and a client, which imports only the entry point of the library. */
function programIn(directory, source) {
  writeFileSync(
    directory.file("main.mjs"),
    `import net from "node:net";
     import process from "node:process";
     import { connect, listen } from ${entry};
     const server = net.createServer();
     listen(server, { host: "${host}", port: 0 });
     const client = connect(server.address().port, "${host}");
     ${source}`,
  );
  return command(directory.file("main.mjs"));
}

/** The lines that such a program prints before it ends by itself. */
function program(source) {
  using directory = temporaryDirectory();
  const { status, stdout, stderr } = run(programIn(directory, source), { timeout: 30_000 });
  assertEquals(status, 0, stderr);
  return stdout.trim().split("\n");
}

const ways = {
  "a blocking channel": (address) => toNodeSocket(SocketChannel.open(address)),
  "a channel whose connection is pending"(address) {
    const channel = SocketChannel.open().configureBlocking(false);
    channel.connect(address);
    return toNodeSocket(channel);
  },
  "an unconnected selectable channel": ({ port }) => toNodeSocket(SocketChannel.open()).connect(port, host),
  "an asynchronous channel": async (address) => toNodeSocket(await AsynchronousSocketChannel.connect(address)),
  "an unconnected asynchronous channel": ({ port }) =>
    toNodeSocket(AsynchronousSocketChannel.open()).connect(port, host),
};

for (const [name, open] of Object.entries(ways)) {
  test(`toNodeSocket carries a large echo over ${name}, and closes it`, async () => {
    using site = await serving(echoServer());
    const socket = await open({ hostname: host, port: site.port });
    const sent = Buffer.alloc(8 << 20, "0123456789abcdefg");
    const [received] = await Promise.all([buffer(socket.end(sent)), event(socket, "close")]);
    assert(received.equals(sent));
    assertEquals([socket.bytesRead, socket.bytesWritten, socket.channel.isOpen()], [sent.length, sent.length, false]);
  });
}

test("writes of every size arrive in order, and a chunk stays as it was delivered", async () => {
  const [left, right] = SocketChannel.openPair().map((channel) => toNodeSocket(channel));
  const sizes = [0, 1, 4095, 4096, 4097, 10_922, 10_923, 32_768, 32_769, 65_536, 300_000];
  const parts = sizes.flatMap((size, index) => ["€".repeat(size), Buffer.alloc(size, index)]);
  // More chunks than one system call takes.
  const corked = Array.from({ length: 3000 }, (_, index) => Buffer.alloc(100, index));
  const received = buffer(right);
  for (const part of parts) await new Promise((resolve) => left.write(part, resolve));
  left.cork();
  for (const part of corked) left.write(part);
  left.end();
  assert((await received).equals(Buffer.concat([...parts, ...corked].map((part) => Buffer.from(part)))));
  await event(left.resume(), "close");
});

test("toNodeSocket refuses what it cannot own", () => {
  using server = ServerSocketChannel.open();
  assertThrows(() => toNodeSocket(server), IllegalArgumentException, "SocketChannel");
  const channel = SocketChannel.open();
  const socket = toNodeSocket(channel);
  assertThrows(() => toNodeSocket(channel), IllegalStateException, "already");
  const connecting = connect(1, host);
  assertThrows(() => toNodeSocket(connecting.channel), IllegalStateException, "already");
  connecting.destroy();
  socket.destroy();
  assertThrows(() => toNodeSocket(channel), ClosedChannelException);
});

test("a signal that is aborted already closes the channel", async () => {
  const socket = toNodeSocket(SocketChannel.open(), { signal: AbortSignal.abort() });
  assertEquals((await event(socket, "error")).name, "AbortError");
  assertEquals(socket.channel.isOpen(), false);
});

test("the socket's methods and options reach the channel, before and after it connects", onLinux, async () => {
  using site = await serving(echoServer());
  const socket = connect({ host, port: site.port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 7000 });
  socket.channel.setOption(ExtendedSocketOptions.TCP_USER_TIMEOUT, 1234);
  const { TCP_NODELAY, SO_KEEPALIVE } = StandardSocketOptions;
  const { TCP_KEEPIDLE, TCP_USER_TIMEOUT } = ExtendedSocketOptions;
  const values = () =>
    [TCP_NODELAY, SO_KEEPALIVE, TCP_KEEPIDLE, TCP_USER_TIMEOUT].map((it) => socket.channel.getOption(it));
  await once(socket, "connect");
  assertEquals(values(), [true, true, 7, 1234]);
  socket.setNoDelay(false).setKeepAlive(true, 9000).setKeepAlive(false);
  assertEquals(values(), [false, false, 9, 1234]);
  socket.destroy().setNoDelay().setKeepAlive(true).ref().unref();
});

// Deno's server drops the option.
test("a server's keepAlive reaches its connections", { skip: !isLinux || runtime === "deno" }, async () => {
  using site = await serving(net.createServer({ keepAlive: true, keepAliveInitialDelay: 7000 }));
  const socket = connect(site.port, host);
  const [{ channel }] = await once(site.server, "connection");
  assertEquals(channel.getOption(StandardSocketOptions.SO_KEEPALIVE), true);
  assertEquals(channel.getOption(ExtendedSocketOptions.TCP_KEEPIDLE), 7);
  socket.destroy();
});

test("closing a channel destroys its socket, or closes its server", async () => {
  using directory = temporaryDirectory();
  const path = directory.file("socket");
  using site = await serving(echoServer(), path);
  const socket = connect(path);
  await once(socket, "connect");
  socket.channel.close();
  assertEquals(await once(socket, "close"), [false]);
  site.channel.close();
  await once(site.server, "close");
  assertEquals([site.server.listening, existsSync(path)], [false, false]);
});

test("an address that does not answer is given up for the next", onLinux, async () => {
  using site = await serving(echoServer());
  // Once the backlog is full, the kernel drops further attempts.
  using silent = ServerSocketChannel.open().bind({ hostname: "127.0.0.2", port: site.port }, 1);
  using _first = SocketChannel.open(silent.getLocalAddress());
  using _second = SocketChannel.open(silent.getLocalAddress());
  const lookup = (_host, _options, done) => done(null, ["127.0.0.2", host].map((address) => ({ address, family: 4 })));
  const socket = connect({ port: site.port, lookup, autoSelectFamilyAttemptTimeout: 20 });
  const [[address]] = await Promise.all([once(socket, "connectionAttemptTimeout"), once(socket, "connect")]);
  assertEquals([address, socket.remoteAddress], ["127.0.0.2", host]);
  socket.destroy();
});

test("listen takes an address in every form, or a bound channel", async () => {
  const bound = AsynchronousServerSocketChannel.open().bind({ hostname: host, port: 0 });
  const forms = [
    [new InetSocketAddress(host, 0), host],
    [{ hostname: host, port: 0 }, host],
    [{ host: "localhost", port: "0" }, host],
    [bound, "::ffff:127.0.0.1"],
  ];
  for (const [address, shown] of forms) {
    using site = await serving(echoServer(), address);
    assertEquals(site.server.address().address, shown);
    assertEquals(await text(connect(site.port, host).end("hi")), "hi");
  }
  assertEquals(bound.isOpen(), false);
});

test("reusePort shares a port, and ipv6Only leaves IPv4 out", onLinux, async () => {
  using first = await serving(echoServer(), { host: "::", port: 0, reusePort: true, ipv6Only: true });
  using second = await serving(echoServer(), { host: "::", port: first.port, reusePort: true, ipv6Only: true });
  assertEquals(second.channel.getOption(ExtendedSocketOptions.IPV6_V6ONLY), true);
  assertEquals(await text(connect(first.port, "::1").end("hi")), "hi");
});

test("listen throws Node's error for an address in use, and leaves the server and the file alone", async () => {
  using directory = temporaryDirectory();
  using tcp = await serving(echoServer());
  using _unix = await serving(echoServer(), directory.file("socket"));
  const server = echoServer();
  const error = assertThrows(() => listen(server, { host, port: tcp.port }));
  assertEquals([error.code, error.syscall, error.address, error.port], ["EADDRINUSE", "listen", host, tcp.port]);
  assertInstanceOf(error.cause, BindException);
  assertEquals(assertThrows(() => listen(server, directory.file("socket"))).code, "EADDRINUSE");
  assertEquals([server.listening, existsSync(directory.file("socket"))], [false, true]);
});

test("listen names what is wrong with its arguments", () => {
  using unbound = AsynchronousServerSocketChannel.open();
  assertThrows(() => listen({}, 0), TypeError, "server");
  assertThrows(() => listen(echoServer(), 65536), RangeError, "port");
  assertThrows(() => listen(echoServer()), TypeError, "port");
  assertThrows(() => listen(echoServer(), { host }), IllegalArgumentException, "port");
  assertThrows(() => listen(echoServer(), { hostName: host, port: 0 }), IllegalArgumentException, "hostname");
  assertThrows(() => listen(echoServer(), unbound), NotYetBoundException);
});

test("connections, refusals and servers leave no descriptor behind", async () => {
  const round = async () => {
    using site = await serving(echoServer());
    await Promise.all(Array.from({ length: 20 }, () => text(connect(site.port, host).end("x"))));
    await event(connect(site.port, host).destroy(), "close");
    await close(site.server);
    await event(connect(site.port, host), "error");
  };
  await round();
  const before = openDescriptors();
  await round();
  for (let tries = 0; openDescriptors() > before && tries < 200; tries++) await sleep(10);
  assert(openDescriptors() <= before);
});

test("the process ends once the server and its sockets are unreferenced, but they still work", () => {
  const lines = program(`
    server.unref().on("connection", (peer) => peer.unref().setTimeout(60_000).write("heard"));
    const timer = setTimeout(() => {}, 20_000);
    client.unref().on("data", (chunk) => {
      console.log(String(chunk));
      clearTimeout(timer);
    });`);
  assertEquals(lines, ["heard"]);
});

for (const [name, ending] of [["destroy", "peer.destroy()"], ["process.exit", "if (heard === 20) process.exit()"]]) {
  test(`replies to many connections that are ready together survive ${name}`, async () => {
    using directory = temporaryDirectory();
    // The wait blocks the server until every request has been sent.
    await using server = start(programIn(
      directory,
      `
      const { existsSync } = await import("node:fs");
      let accepted = 0, heard = 0;
      server.on("connection", (peer) => {
        peer.on("data", (chunk) => {
          heard++;
          peer.write(chunk);
          peer.write("!");
          ${ending};
        });
        if (++accepted === 21) setTimeout(() => {
          console.log("blocked");
          const never = new Int32Array(new SharedArrayBuffer(4));
          while (!existsSync(${JSON.stringify(directory.file("sent"))})) Atomics.wait(never, 0, 0, 5);
        }, 20);
      });
      console.log(String(server.address().port));`,
    ));
    const port = Number(await server.line());
    const clients = Array.from({ length: 20 }, () => connect(port, host));
    assertEquals(await server.line(), "blocked");
    await Promise.all(clients.map((client, index) => new Promise((resolve) => client.write(`${index}`, resolve))));
    writeFileSync(directory.file("sent"), "");
    assertEquals(await Promise.all(clients.map(text)), clients.map((_, index) => `${index}!`));
  });
}

const endings = {
  "destroy": "request.socket.destroy()",
  "the channel's close": "request.socket.channel.close()",
  "process.exit": "if (last) process.exit()",
  "an uncaught error": "if (last) process.nextTick(() => { throw new Error('as planned'); })",
  ...runtime === "deno" && { "Deno.exit": "if (last) Deno.exit()" },
  ...runtime === "deno" && { "a worker's close": "if (last) self.close()" },
};

for (const [name, ending] of Object.entries(endings)) {
  test(`responses to many requests that are ready together survive ${name}`, async () => {
    using directory = temporaryDirectory();
    writeFileSync(
      directory.file("server.mjs"),
      `import { existsSync } from "node:fs";
       import http from "node:http";
       import process from "node:process";
       import { listen } from ${entry};
       let accepted = 0, heard = 0;
       const server = http.createServer((request, response) => {
         const last = ++heard === 20;
         response.end(request.url);
         ${ending};
       });
       server.on("connection", () => ++accepted === 20 && setTimeout(() => {
         console.log("blocked");
         const never = new Int32Array(new SharedArrayBuffer(4));
         while (!existsSync(${JSON.stringify(directory.file("sent"))})) Atomics.wait(never, 0, 0, 5);
       }, 20));
       listen(server, { host: "${host}", port: 0 });
       console.log(String(server.address().port));`,
    );
    writeFileSync(directory.file("main.mjs"), `new Worker(import.meta.resolve("./server.mjs"), { type: "module" });`);
    const script = directory.file(name.includes("worker") ? "main.mjs" : "server.mjs");
    await using server = start(command(script), { stdio: ["pipe", "pipe", "ignore"] });
    const port = Number(await server.line());
    const clients = Array.from({ length: 20 }, () => connect(port, host));
    assertEquals(await server.line(), "blocked");
    const request = "GET /done HTTP/1.1\r\nHost: a\r\n\r\n";
    await Promise.all(clients.map((client) => new Promise((resolve) => client.write(request, resolve))));
    writeFileSync(directory.file("sent"), "");
    const bodies = (await Promise.all(clients.map(text))).map((response) => response.split("\r\n\r\n")[1]);
    assertEquals(bodies, clients.map(() => "/done"));
  });
}

test("many connections that are ready together keep their order and their backpressure", async () => {
  using site = await serving(echoServer());
  await Promise.all(Array.from({ length: 20 }, async (_, index) => {
    const socket = connect(site.port, host);
    const parts = Array.from({ length: 100 }, (_, part) => Buffer.alloc(part % 10 ? 50 : 100_000, index + part));
    const received = buffer(socket);
    for (const part of parts) await new Promise((resolve) => socket.write(part, () => setImmediate(resolve)));
    socket.end();
    assert((await received).equals(Buffer.concat(parts)));
  }));
});

test("a socket or a server that is referenced again keeps the process alive", () => {
  for (const [kept, other] of [["client", "server"], ["server", "client"]]) {
    const lines = program(`
      server.on("connection", (peer) => peer.unref());
      ${other}.unref();
      ${kept}.unref().ref();
      setTimeout(() => {
        console.log("alive");
        ${kept}.unref();
      }, 300).unref();`);
    assertEquals(lines, ["alive"]);
  }
});

// Deno panics when it formats a stack from TypeScript with no descriptor free.
test("with no descriptor free, connect fails with EMFILE, and later works", { skip: runtime === "deno" }, () => {
  using directory = temporaryDirectory();
  const line = programIn(
    directory,
    `const { closeSync, openSync } = await import("node:fs");
     const { port } = server.address();
     server.on("connection", (peer) => peer.end("served"));
     client.resume().on("close", () => setTimeout(() => {
       const fds = [];
       try { for (;;) fds.push(openSync("/dev/null")); } catch {}
       connect(port, "${host}").on("error", ({ code }) => {
         fds.forEach((fd) => closeSync(fd));
         connect(port, "${host}").on("data", (chunk) => console.log(code + " " + chunk)).on("end", () => server.close());
       });
     }, 50));`,
  );
  const { stdout, stderr } = run(["sh", "-c", 'ulimit -n 200; exec "$@"', "sh", ...line], { timeout: 30_000 });
  assertEquals(stdout, "EMFILE served\n", stderr);
});

test("what a listener throws is an uncaught exception, and the work goes on", () => {
  const lines = program(`
    process.on("unhandledRejection", () => console.log("rejection"));
    process.on("uncaughtException", ({ message }) => {
      console.log(message);
      client.end("afterwards");
    });
    server.on("connection", (peer) => {
      peer.on("data", (chunk) => console.log(String(chunk))).on("end", () => server.close());
    });
    client.on("connect", () => {
      throw new Error("connect");
    });`);
  assertEquals(lines, ["connect", "afterwards"]);
});
