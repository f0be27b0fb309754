// Programs for node:net, each of which logs what it sees. Run as a script, it prints what they see on the runtime's own.
import { AsyncLocalStorage } from "node:async_hooks";
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import http from "node:http";
import net from "node:net";
import process from "node:process";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { temporaryDirectory } from "../support.ts";
import { event, host } from "./support.ts";

const EVENTS = ["lookup", "connectionAttempt", "connectionAttemptFailed", "connect", "ready", "timeout", "drain"];
/** More than the kernel's buffers on loopback hold. */
const HUGE = 32 << 20;

const closed = (...sockets) => Promise.all(sockets.map((socket) => event(socket, "close")));

function shape(error) {
  if (!error) return "no error";
  const { name, code, errno, syscall, address, port, errors } = error;
  const message = syscall && error.message.replace(/:\d+$/, ":PORT").replace(/ \/.*\//, " ");
  return {
    name,
    code,
    errno,
    syscall,
    message,
    address: address?.replace(/.*\//, ""),
    port: typeof port,
    errors: errors?.map(shape),
  };
}

function thrown(action) {
  try {
    action();
  } catch ({ name, code }) {
    return [name, code];
  }
}

function state({ readyState, pending, connecting, readable, writable, destroyed, bytesRead, bytesWritten }) {
  return { readyState, pending, connecting, readable, writable, destroyed, bytesRead, bytesWritten };
}

/** Runs a scenario over `{ listen, connect }`. The order of events is kept for each name, and not between them. */
export async function record(scenario, api) {
  const logs = {};
  const cleanUps = [];
  const log = (name, ...entry) => (logs[name] ??= []).push(entry);
  const watch = (name, socket, { read = true, events = EVENTS } = {}) => {
    for (const type of events) socket.on(type, () => log(name, type));
    for (const type of ["end", "finish"]) socket.on(type, () => log(name, type, socket.readyState));
    if (read) socket.on("data", (chunk) => log(name, "data", Buffer.isBuffer(chunk), String(chunk)));
    socket.on("error", (error) => log(name, "error", shape(error)));
    socket.on("close", (hadError) => log(name, "close", hadError));
    cleanUps.push(() => socket.destroy());
    return socket;
  };
  const serve = async (options = {}, address = { host, port: 0 }) => {
    const server = net.createServer(options);
    cleanUps.push(() => server.listening && server.close());
    api.listen(server, address);
    await event(server, "listening");
    return server;
  };
  const pair = async ({ server: serverOptions, client: clientOptions, read } = {}) => {
    const server = await serve(serverOptions);
    const client = watch("client", api.connect({ host, port: server.address().port, ...clientOptions }));
    const accepted = new Promise((resolve) =>
      server.once("connection", (peer) => resolve(watch("peer", peer, { read })))
    );
    const [peer] = await Promise.all([accepted, event(client, "ready")]);
    return { server, client, peer };
  };
  const deadPort = async () => {
    const server = await serve();
    const { port } = server.address();
    await event(server.close(), "close");
    return port;
  };
  try {
    await scenario({ ...api, log, watch, serve, pair, deadPort });
    return JSON.parse(JSON.stringify(logs));
  } finally {
    for (const cleanUp of cleanUps) cleanUp();
  }
}

/** Twenty clients, once the server waits for all of them. */
async function crowd(server, open) {
  let accepted = 0;
  server.on("connection", () => accepted++);
  const clients = Array.from({ length: 20 }, (_, index) => open(server.address().port, index));
  do await sleep(10); while (accepted < clients.length);
  return clients;
}

const lookUpAs = (...addresses) => (_host, options, callback) => {
  const all = addresses.map((address) => ({ address, family: net.isIP(address) }));
  process.nextTick(() => options.all ? callback(null, all) : callback(null, all[0].address, all[0].family));
};

export const scenarios = {
  async "an exchange that the client ends"({ pair, log }) {
    const { client, peer } = await pair();
    client.write("héllo");
    await event(peer, "data");
    peer.write(Buffer.from("world"));
    await event(client, "data");
    log("state", state(client), state(peer));
    await closed(client.end(), peer);
    log("state", state(client), state(peer));
  },

  async "allowHalfOpen lets the peer answer after the end"({ pair, log }) {
    const { client, peer } = await pair({ server: { allowHalfOpen: true } });
    client.end("question");
    await event(peer, "end");
    await sleep(10);
    log("state", state(client), state(peer));
    await closed(client, peer.end("answer"));
  },

  async "a write after the peer's end fails with EPIPE"({ pair, log }) {
    const { client, peer } = await pair();
    peer.on("finish", () => peer.write("late", (error) => log("callback", shape(error))));
    await closed(client.end(), peer);
  },

  async "a write after end or destroy fails"({ pair, log }) {
    const { client, peer } = await pair();
    client.end().write("late", (error) => log("callback", shape(error)));
    await closed(client, peer);
    log("callback", shape(await new Promise((resolve) => client.write("later", resolve))));
  },

  async "writes and the end wait for the connection"({ serve, connect, watch, log }) {
    const server = await serve();
    const client = watch("client", connect(server.address().port, host));
    client.write("one", () => log("client", "written"));
    client.end("two");
    log("state", state(client), client.remoteAddress, client.bufferSize);
    const peer = await event(server, "connection");
    let text = "";
    await closed(client, peer.on("data", (chunk) => text += chunk));
    log("text", text);
  },

  async "what was written before destroy arrives"({ pair }) {
    const { client, peer } = await pair();
    client.write("last words");
    await closed(client.destroy(), peer);
  },

  async "destroy with an error"({ pair }) {
    const { client, peer } = await pair();
    await closed(client.destroy(new RangeError("mine")), peer);
  },

  async "destroy while connecting fails the waiting write"({ serve, connect, watch, log }) {
    const client = watch("client", connect((await serve()).address().port, host));
    client.write("never", (error) => log("callback", shape(error)));
    await closed(client.destroy());
    log("state", client.connecting, client.pending);
  },

  async "destroySoon sends everything first"({ pair }) {
    const { client, peer } = await pair({ server: { allowHalfOpen: true } });
    client.write("all");
    client.destroySoon();
    await Promise.all([closed(client), event(peer, "end")]);
  },

  async "resetAndDestroy gives the peer ECONNRESET"({ pair }) {
    const { client, peer } = await pair();
    await closed(client.resetAndDestroy(), peer);
  },

  async "a write to a peer that has gone fails with EPIPE"({ pair }) {
    const { client, peer } = await pair({ client: { allowHalfOpen: true } });
    await Promise.all([closed(peer.destroy()), event(client, "end")]);
    const over = closed(client);
    while (!client.destroyed) {
      client.write("x");
      await sleep(5);
    }
    await over;
  },

  async "cork joins chunks of every encoding"({ pair, log }) {
    const { client, peer } = await pair();
    client.cork();
    for (
      const [text, encoding] of [["€", "utf8"], ["6869", "hex"], ["IQ==", "base64"], ["", "utf8"], ["a", "utf16le"]]
    ) {
      client.write(text, encoding);
    }
    client.write(Uint8Array.of(0, 65, 66).subarray(1));
    log("state", state(client), client.writableLength);
    client.uncork();
    await event(peer, "data");
    log("state", state(client));
  },

  async "setEncoding keeps a character that two reads split"({ pair }) {
    const { client, peer } = await pair();
    peer.setEncoding("utf8");
    client.write(Buffer.from("a€").subarray(0, 2));
    await event(peer, "data");
    await closed(client.end(Buffer.from("a€").subarray(2)), peer);
  },

  async "a reader that pauses holds the writer back"({ pair, log }) {
    const { client, peer } = await pair({ read: false });
    const sent = Buffer.alloc(HUGE, "0123456789abcdefg");
    log("write", client.write(sent, (error) => log("client", "written", shape(error))), client.bytesWritten);
    await sleep(50);
    log("held", peer.bytesRead < 1 << 20, client.writableLength, client.writableNeedDrain);
    const chunks = [];
    peer.on("data", (chunk) => chunks.push(chunk));
    await event(client, "drain");
    await closed(client.end(), peer);
    log("same", Buffer.concat(chunks).equals(sent), peer.bytesRead);
  },

  async "destroy cancels a write that is under way"({ pair, log }) {
    const { client } = await pair({ read: false });
    const written = new Promise((resolve) => client.write(Buffer.alloc(HUGE), resolve));
    await closed(client.destroy());
    log("callback", shape(await written));
  },

  async "an unread socket still sees the end"({ pair }) {
    const { client, peer } = await pair({ read: false });
    await closed(client.end(), peer);
  },

  async "pauseOnConnect reads nothing until resume"({ pair, log }) {
    const { client, peer } = await pair({ server: { pauseOnConnect: true } });
    client.write("early");
    await sleep(20);
    log("paused", peer.isPaused(), peer.bytesRead);
    await event(peer.resume(), "data");
  },

  async "a timeout leaves the socket open, and comes again after activity"({ pair, log }) {
    const { client, peer } = await pair();
    await new Promise((resolve) => client.setTimeout(60_000).setTimeout(10, resolve));
    await sleep(40);
    log("state", state(client), client.timeout);
    peer.write("x");
    await event(client, "timeout");
    client.setTimeout(5).setTimeout(0);
    await sleep(20);
  },

  async "activity puts a timeout off"({ pair, log }) {
    const { client } = await pair({ read: false });
    const timedOut = event(client.setTimeout(400), "timeout");
    await sleep(20);
    const start = performance.now();
    client.write("x");
    await timedOut;
    log("waited", performance.now() - start > 390);
  },

  async "the addresses of both ends agree"({ serve, connect, watch, log }) {
    for (const [bound, target] of [[host, host], [undefined, host], ["0.0.0.0", host], ["::1", "::1"], ["::", "::1"]]) {
      const server = await serve({}, { host: bound, port: 0 });
      const { port, ...rest } = server.address();
      const client = watch("client", connect({ host: target, port }));
      const [peer] = await Promise.all([event(server, "connection"), event(client, "connect")]);
      log("server", rest);
      for (const { localAddress, localFamily, remoteAddress, remoteFamily } of [client, peer]) {
        log("ends", localAddress, localFamily, remoteAddress, remoteFamily);
      }
      log("ports", client.remotePort === port, peer.localPort === port, peer.remotePort === client.address().port);
      await closed(client.end(), peer);
      log("closed", peer.remoteAddress, peer.localAddress, peer.address());
    }
  },

  async "localAddress binds the client"({ pair, log }) {
    const { client, peer } = await pair({ client: { localAddress: "127.0.0.2" } });
    log("addresses", client.localAddress, peer.remoteAddress);
  },

  async "a localPort that is taken fails in bind"({ serve, connect, watch }) {
    const { port } = (await serve()).address();
    await closed(watch("client", connect({ host, port, localAddress: host, localPort: port })));
  },

  async "a Unix socket has a path and no addresses, and its file goes with the server"({ serve, connect, watch, log }) {
    using directory = temporaryDirectory();
    const path = directory.file("socket");
    const server = await serve({}, path);
    // Node announces the attempt on a path before anybody can listen.
    const events = EVENTS.filter((name) => name !== "connectionAttempt");
    const client = watch("client", connect(path).setNoDelay().setKeepAlive(true, 5000), { events });
    const peer = watch("peer", await event(server, "connection"));
    log("addresses", server.address() === path, peer.address(), peer.remoteAddress, client.localPort);
    log("reset", thrown(() => peer.resetAndDestroy()));
    await closed(client.end("hi"), peer);
    server.close();
    log("file", existsSync(path));
    await closed(watch("late", connect({ path }), { events }));
  },

  async "a refused connection"({ connect, watch, deadPort, log }) {
    const client = watch("client", connect(await deadPort(), host));
    await closed(client);
    log("state", state(client));
  },

  async "every signature of connect"({ serve, connect, log }) {
    const { port } = (await serve()).address();
    for (const parameters of [[port], [String(port)], [port, host], [port, "localhost"], [{ port, family: 4 }]]) {
      const client = await new Promise((resolve) =>
        connect(...parameters, function () {
          resolve(this);
        })
      );
      log("connected", client.remoteAddress, client.remotePort === port);
      client.destroy();
    }
  },

  async "bad arguments throw Node's codes"({ connect, pair, log }) {
    const bad = [{}, { port: 65536 }, { port: -1 }, { port: "" }, { port: 1.5 }, { port: null }, { port: true }, {
      path: 1,
    }];
    for (const options of bad) log("connect", thrown(() => connect(options)));
    for (
      const options of [{ host: 1 }, { host: "a\0" }, { localAddress: "x" }, { localPort: "1" }, { lookup: 1 }, {
        signal: 1,
      }]
    ) {
      log("connect", thrown(() => connect({ port: 1, lookup() {}, ...options })));
    }
    const { client } = await pair();
    for (const value of ["1", -1, NaN, Infinity]) log("setTimeout", thrown(() => client.setTimeout(value)));
    for (const value of ["1", 256, NaN]) log("setTypeOfService", thrown(() => client.setTypeOfService(value)));
    log("write", thrown(() => client.write(1)), client.setTypeOfService(16).getTypeOfService());
  },

  async "the next address is tried when one refuses"({ serve, connect, watch, log }) {
    const { port } = (await serve()).address();
    const client = watch(
      "client",
      connect({ host: "localhost", port, lookup: lookUpAs("127.0.0.2", "127.0.0.3", host, "::1") }),
    );
    await event(client, "ready");
    log(
      "tried",
      client.autoSelectFamilyAttemptedAddresses.map((text) => text.replace(/:\d+$/, "")),
      client.remoteAddress,
    );
  },

  async "when every address refuses, the error holds them all"({ connect, watch, deadPort }) {
    const options = { host: "localhost", port: await deadPort(), lookup: lookUpAs("::1", host) };
    await closed(watch("all", connect(options)));
    await closed(watch("first", connect({ ...options, autoSelectFamily: false })));
  },

  async "a look-up that fails or gives nonsense"({ connect, watch }) {
    const fail = (_host, _options, callback) =>
      process.nextTick(callback, Object.assign(new Error(), { code: "ENOTFOUND" }));
    await closed(watch("failed", connect({ port: 1, lookup: fail })));
    await closed(watch("nonsense", connect({ port: 1, lookup: lookUpAs("nonsense") })));
  },

  async "a signal destroys the socket, before or after it connects"({ pair, connect, log }) {
    const controller = new AbortController();
    const { server, client, peer } = await pair({ client: { signal: controller.signal } });
    controller.abort();
    await closed(client, peer);
    const late = connect({ host, port: server.address().port, signal: controller.signal });
    log("late", shape(await event(late, "error")));
    late.destroy();
  },

  async "blockList refuses on either side"({ serve, connect, watch, log }) {
    const blockList = new net.BlockList();
    blockList.addAddress(host);
    const server = (await serve({ blockList })).on("connection", () => log("server", "connection"));
    await closed(watch("outgoing", connect({ host, port: server.address().port, blockList })));
    await closed(watch("incoming", connect({ host, port: server.address().port })));
  },

  async "onread fills the caller's buffer, and false pauses it"({ pair, log }) {
    const buffer = Buffer.alloc(4);
    const callback = (count, filled) => {
      log("read", filled === buffer, buffer.toString("utf8", 0, count));
      client.emit("filled");
      return false;
    };
    const { client, peer } = await pair({ client: { onread: { buffer, callback } } });
    peer.write("abcdef");
    await event(client, "filled");
    await sleep(20);
    log("read", "resume");
    await event(client.resume(), "filled");
  },

  async "a closed socket can connect again"({ pair, log }) {
    const { server, client, peer } = await pair();
    await closed(client.end("one"), peer);
    server.once("connection", (second) => second.end("two"));
    await closed(client.connect(server.address().port, host));
    log("state", state(client));
  },

  async "events keep the context in which the socket was made"({ serve, connect, watch, log }) {
    const storage = new AsyncLocalStorage();
    const server = (await serve()).on("connection", (peer) => peer.end("x"));
    const client = storage.run("mine", () => watch("client", connect(server.address().port, host)));
    for (const name of ["connect", "data", "close"]) client.on(name, () => log("context", name, storage.getStore()));
    await closed(client);
  },

  async "a program that awaits each connection in turn misses none"({ serve, connect, watch, log }) {
    const server = await serve();
    for (let count = 0; count < 5; count++) watch("client", connect(server.address().port, host), { events: [] });
    for (let count = 0; count < 5; count++) {
      watch("peer", await event(server, "connection"));
      for (let step = 0; step < 20; step++) await step;
      log("accepted", count);
    }
  },

  async "the ticks of one chunk run before the next"({ pair, log }) {
    const { client, peer } = await pair({ read: false });
    let ticking = false, early = 0;
    client.end(Buffer.alloc(1 << 20));
    peer.on("data", () => {
      if (ticking) early++;
      ticking = true;
      process.nextTick(() => ticking = false);
    });
    await closed(client, peer);
    log("early", early > 0);
  },

  async "busy sockets can share the buffers that they read into and write from"({ serve, connect, log }) {
    const [input, output] = [Buffer.alloc(8), Buffer.alloc(1)];
    const server = (await serve()).on("connection", (peer) => peer.on("data", (chunk) => peer.end(output.fill(chunk))));
    const clients = await crowd(server, (port, index) => {
      const callback = (count) => log(`client ${index}`, [...input.subarray(0, count)]);
      return connect({ host, port, onread: { buffer: input, callback } });
    });
    await closed(...clients.map((client, index) => client.end(Buffer.of(index))));
  },

  async "a busy HTTP server's responses keep their bytes and their context"({ listen, connect, log }) {
    const storage = new AsyncLocalStorage();
    const body = Buffer.alloc(3);
    const server = http.createServer(({ url }, response) =>
      storage.run(url, () => response.end(body.fill(url), () => log(`context ${url}`, storage.getStore())))
    );
    listen(server, { host, port: 0 });
    await event(server, "listening");
    const clients = await crowd(server, (port) => connect(port, host));
    await Promise.all(clients.map(async (client, index) => {
      client.write(`GET /${index + 10} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n`);
      log(`body ${index + 10}`, (await text(client)).slice(-3));
    }));
    await event(server.close(), "close");
  },

  async "a timeout comes although a test has stopped the clock"({ pair }) {
    const { client } = await pair();
    const real = Object.getOwnPropertyDescriptor(globalThis, "performance");
    Object.defineProperty(globalThis, "performance", { value: { now: () => 0 }, configurable: true });
    try {
      await Promise.race([event(client.setTimeout(20), "timeout"), sleep(5000, null, { ref: false })]);
    } finally {
      Object.defineProperty(globalThis, "performance", real);
    }
  },

  async "the server closes after its last connection"({ pair, log }) {
    const { server, client, peer } = await pair();
    const count = () => new Promise((resolve) => server.getConnections((_, count) => resolve(count)));
    log("server", await count(), server.listening, peer.server === server);
    server.close((error) => log("server", "closed", shape(error), peer.destroyed));
    await sleep(10);
    log("server", server.listening, server.address());
    await closed(client.end(), peer, server);
    log("server", await count(), shape(await new Promise((resolve) => server.close(resolve))));
  },

  async "a server listens once at a time, and again after closing"({ serve, listen, connect, watch, log }) {
    const server = await serve();
    log("twice", thrown(() => listen(server, { host, port: 0 })));
    await closed(server.close());
    await new Promise((resolve) => listen(server, { host, port: 0 }, resolve));
    server.on("connection", (peer) => peer.end("again"));
    await closed(watch("client", connect(server.address().port, host)));
  },

  async "a signal closes the server"({ serve, log }) {
    const controller = new AbortController();
    const server = await serve({}, { host, port: 0, signal: controller.signal });
    controller.abort();
    log("listening", server.listening);
    await closed(server);
  },

  async "maxConnections drops what is too many"({ pair, connect, watch, log }) {
    const { server } = await pair();
    server.maxConnections = 1;
    const extra = watch("extra", connect(server.address().port, host));
    server.on("drop", ({ localPort, remotePort, ...rest }) => {
      log("drop", rest, localPort === server.address().port, typeof remotePort);
    });
    await closed(extra);
  },

  async "the server's highWaterMark is its sockets'"({ serve, connect, watch, log }) {
    // Deno's server drops the option.
    const server = Object.assign(await serve(), { highWaterMark: 1000 });
    watch("client", connect(server.address().port, host), { events: [] });
    const peer = await event(server, "connection");
    log("marks", peer.readableHighWaterMark, peer.writableHighWaterMark);
  },
};

if (import.meta.main) {
  const own = { connect: net.connect, listen: (server, ...rest) => server.listen(...rest) };
  const results = Object.entries(scenarios).map(async ([name, scenario]) => [name, await record(scenario, own)]);
  console.log(JSON.stringify(Object.fromEntries(await Promise.all(results))));
}
