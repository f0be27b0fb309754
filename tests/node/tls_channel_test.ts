// TlsChannel, against itself, the runtime's node:tls and OpenSSL.
import { Buffer } from "node:buffer";
import { getEventListeners, once } from "node:events";
import { writeFileSync } from "node:fs";
import net from "node:net";
import process from "node:process";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import tls from "node:tls";
import { pathToFileURL } from "node:url";
import { assert, assertEquals, assertInstanceOf, assertMatch, assertThrows } from "#assert";
import { TlsChannel } from "../../channels/node/mod.ts";
import {
  AsynchronousCloseException,
  AsynchronousServerSocketChannel,
  AsynchronousSocketChannel,
  ByteBuffer,
  Channels,
  ClosedChannelException,
  ConnectException,
  IllegalArgumentException,
  IOException,
  NotYetConnectedException,
  ReadPendingException,
  SocketChannel,
  SocketTimeoutException,
  StandardSocketOptions,
  UnsupportedOperationException,
  WritePendingException,
} from "../../mod.ts";
import { command, isolated, needs, openDescriptors, root, runtime, temporaryDirectory } from "../support.ts";
import {
  certificate,
  certificateChain,
  failureOf,
  host,
  keys,
  opensslServer,
  outputOf,
  serving,
  servingOwn,
} from "./support.ts";

const options = { ...needs("openssl"), timeout: 60_000 };
const encode = (string) => new TextEncoder().encode(string);
const large = Buffer.alloc(4 << 20, "0123456789abcdefg");

async function plainPair(address = host) {
  using server = AsynchronousServerSocketChannel.open().bind({ hostname: address, port: 0 });
  return await Promise.all([AsynchronousSocketChannel.connect(server.getLocalAddress()), server.accept()]);
}

async function securePair() {
  const [left, right] = await plainPair();
  const [client, peer] = await Promise.all([
    TlsChannel.connect(left, { ca: keys().cert }),
    TlsChannel.accept(right, keys()),
  ]);
  return { client, peer, [Symbol.dispose]: () => [client, peer].forEach((channel) => channel.close()) };
}

async function readText(channel, options) {
  const bytes = new Uint8Array(100);
  const count = await channel.read(bytes, options);
  return count < 0 ? null : new TextDecoder().decode(bytes.subarray(0, count));
}

/** Writes until the peer, which reads nothing, makes a write time out. Gives the bytes that were written. */
async function fill(channel) {
  for (let count = 0;;) {
    try {
      count += await channel.write(large.subarray(count % 17), { timeout: 100 });
    } catch (error) {
      assertInstanceOf(error, SocketTimeoutException);
      return count;
    }
  }
}

for (const version of ["TLSv1.2", "TLSv1.3"]) {
  test(`it speaks ${version} with s_server, whose chain and ALPN it shows`, options, async () => {
    using pem = certificateChain();
    const files = [
      "-key",
      pem.file("leaf.key"),
      "-cert",
      pem.file("leaf.pem"),
      "-cert_chain",
      pem.file("intermediate.pem"),
    ];
    await using server = await opensslServer(
      "-rev",
      "-alpn",
      "echo",
      version === "TLSv1.2" ? "-tls1_2" : "-tls1_3",
      ...files,
    );
    using channel = await TlsChannel.connect({ hostname: "localhost", port: server.port }, {
      ca: pem.ca,
      ALPNProtocols: ["echo"],
    });
    const { socket } = channel;
    assertEquals([socket.getProtocol(), socket.alpnProtocol, socket.getPeerCertificate().subject.CN], [
      version,
      "echo",
      "leaf",
    ]);
    assertEquals(socket.channel.getRemoteAddress().port, server.port);
    await Channels.writeFully(channel, encode("hello\nworld\nCLOSE\n"));
    assertEquals(await Array.fromAsync(Channels.lines(channel)), ["olleh", "dlrow"]);
  });
}

test(
  "an unknown issuer, a wrong name and a wrong address are refused, unless the caller says otherwise",
  options,
  async () => {
    using site = await servingOwn(tls.createServer(keys(), (socket) => socket.on("error", () => {})));
    const address = { hostname: host, port: site.port };
    const refusals = [
      [{}, /SELF_SIGNED|UNABLE_TO_VERIFY/],
      [{ rejectUnauthorized: undefined }, /SELF_SIGNED|UNABLE_TO_VERIFY/],
      [{ ca: keys().cert, servername: "other.test" }, /ERR_TLS_CERT_ALTNAME_INVALID/],
      [{ ca: keys().cert, hostname: "other.test", checkServerIdentity: undefined }, /ERR_TLS_CERT_ALTNAME_INVALID/],
      [{ ca: keys().cert, host: "127.0.0.9" }, /ERR_TLS_CERT_ALTNAME_INVALID/],
    ];
    for (const [settings, code] of refusals) {
      const channel = await AsynchronousSocketChannel.connect(address);
      for (const remote of [address, channel]) {
        const error = await failureOf(TlsChannel.connect(remote, settings));
        assertInstanceOf(error, IOException);
        assertMatch(error.code, code);
      }
      assertEquals(channel.isOpen(), false);
      using lenient = await TlsChannel.connect(address, { ...settings, rejectUnauthorized: false });
      assertEquals(lenient.socket.authorized, false);
    }
  },
);

test("a connection in use is verified against its peer's address, and not against localhost", options, async () => {
  const [left, right] = await plainPair("::1");
  const accepted = TlsChannel.accept(right, keys()).then((peer) => peer.close(), () => {});
  assertEquals(
    (await failureOf(TlsChannel.connect(left, { ca: keys().cert, host: "" }))).code,
    "ERR_TLS_CERT_ALTNAME_INVALID",
  );
  await accepted;
});

test(
  "NODE_TLS_REJECT_UNAUTHORIZED does not turn verification off, and an idle channel lets the process end",
  options,
  () => {
    const env = { NODE_TLS_REJECT_UNAUTHORIZED: "0", KEYS: JSON.stringify(keys()) };
    const outcomes = isolated(async ({ SocketChannel }, load) => {
      const { TlsChannel } = await load("channels/node/mod.ts");
      const keys = JSON.parse(process.env.KEYS);
      const attempt = (settings) => {
        const [left, right] = SocketChannel.openPair();
        return Promise.all([TlsChannel.connect(left, settings), TlsChannel.accept(right, keys).catch(() => {})]);
      };
      return [await attempt({}).then(() => "connected", () => "refused"), (await attempt({ ca: keys.cert })).length];
    }, { env, timeout: 30_000 });
    assertEquals(outcomes, ["refused", 2]);
  },
);

test("a server that asks for a client's certificate verifies it", options, async () => {
  using stranger = certificate();
  const strict = { ...keys(), ca: keys().cert, requestCert: true };
  for (
    const [identity, admitted] of [[keys(), true], [{}, false], [{ key: stranger.key, cert: stranger.cert }, false]]
  ) {
    const [left, right] = await plainPair();
    const [client, peer] = await Promise.allSettled([
      TlsChannel.connect(left, { ...identity, ca: keys().cert }),
      TlsChannel.accept(right, strict),
    ]);
    assertEquals([peer.value?.socket.authorized, peer.reason instanceof IOException], [
      admitted || undefined,
      !admitted,
    ]);
    for (const { value } of [client, peer]) value?.close();
  }
});

test(
  "TLS starts on a blocking connection that has been used, and the channel's options still reach it",
  options,
  async () => {
    using server = AsynchronousServerSocketChannel.open().bind({ hostname: host, port: 0 });
    const left = SocketChannel.open(server.getLocalAddress());
    const right = await server.accept();
    left.write(encode("STARTTLS"));
    assertEquals(await readText(right), "STARTTLS");
    const connecting = TlsChannel.connect(left, { ca: keys().cert, noDelay: true });
    using peer = await TlsChannel.accept(right, keys());
    using client = await connecting;
    assert(client.socket.channel === left && peer.socket.channel === right);
    assertEquals(left.getOption(StandardSocketOptions.TCP_NODELAY), true);
    const source = ByteBuffer.wrap(encode("secret"));
    assertEquals([await client.write(source), source.remaining(), await readText(peer)], [6, 0, "secret"]);
    left.close();
    await once(client.socket, "close");
    assertInstanceOf(await failureOf(client.write(source.flip())), IOException);
  },
);

test("each side can write after the other has shut its output down", options, async () => {
  using pair = await securePair();
  const { client, peer } = pair;
  await client.write(encode("question"));
  client.shutdownOutput();
  assertInstanceOf(await failureOf(client.write(encode("more"))), ClosedChannelException);
  assertEquals([await readText(peer), await readText(peer), await readText(peer)], ["question", null, null]);
  await peer.write(encode("answer"));
  peer.close();
  // Everything has arrived by now, and both directions have ended.
  await sleep(100);
  assertEquals([await readText(client), await readText(client)], ["answer", null]);
});

test("the Web Streams carry a large echo, and close the channels", options, async () => {
  using pair = await securePair();
  const { client, peer } = pair;
  const [received] = await Promise.all([
    buffer(client.readable),
    peer.readable.pipeTo(peer.writable),
    ReadableStream.from([large]).pipeTo(client.writable),
  ]);
  assert(received.equals(large));
  assertEquals([client.isOpen(), peer.isOpen()], [false, false]);
});

test("a slow reader gets all that was written before a close", options, async () => {
  using pair = await securePair();
  const writing = Channels.writeFully(pair.peer, large).then(() => pair.peer.close());
  const target = ByteBuffer.allocate(large.length + 1);
  for (let reads = 0; await pair.client.read(target) >= 0; reads++) if (reads % 8 === 0) await sleep(2);
  await writing;
  assert(large.equals(target.array().subarray(0, target.position())));
});

test("a read that times out or is aborted loses nothing", options, async () => {
  using pair = await securePair();
  const { client, peer } = pair;
  assertEquals([client.getTimeout(), client.setTimeout(20).getTimeout()], [0, 20]);
  const error = await failureOf(readText(client));
  assertEquals([error.constructor, error.code], [SocketTimeoutException, "ETIMEDOUT"]);
  client.setTimeout(600_000);
  assertInstanceOf(await failureOf(readText(client, { timeout: 20 })), SocketTimeoutException);
  const controller = new AbortController();
  const aborted = readText(client, { signal: controller.signal });
  assertThrows(() => client.read(new Uint8Array(1)), ReadPendingException);
  controller.abort("enough");
  assertEquals(await failureOf(aborted), "enough");
  await peer.write(encode("late"));
  const told = await new Promise((resolve, failed) =>
    client.read(new Uint8Array(3), "mine", { completed: (...outcome) => resolve(outcome), failed })
  );
  assertEquals([told, await readText(client)], [[3, "mine"], "e"]);
});

test("a stalled peer bounds what is written, and exactly that arrives later", options, async () => {
  using pair = await securePair();
  const count = await fill(pair.client);
  assert(count < 40 << 20, `${count} bytes were taken`);
  pair.client.shutdownOutput();
  assert((await buffer(pair.peer.readable)).equals(Buffer.alloc(count, "0123456789abcdefg")));
});

test("closing does not wait for a stalled peer, and fails what is pending", options, async () => {
  using pair = await securePair();
  const { client } = pair;
  await fill(client);
  const pending = [client.read(new Uint8Array(1)), client.write(large)];
  assertThrows(() => client.write(large), WritePendingException);
  const closed = once(client.socket, "close");
  client.close();
  for (const operation of pending) assertInstanceOf(await failureOf(operation), AsynchronousCloseException);
  await closed;
  assertEquals(client.socket.channel.isOpen(), false);
  assertInstanceOf(await failureOf(readText(client)), ClosedChannelException);
});

test("closing sends TLS's closing message", options, async () => {
  using pem = certificate();
  await using server = await opensslServer("-msg", "-key", pem.keyFile, "-cert", pem.certFile);
  (await TlsChannel.connect({ hostname: host, port: server.port }, { ca: pem.cert })).close();
  let line;
  do line = await server.line(); while (!/^<<< .*Alert|CONNECTION CLOSED/.test(line));
  assertMatch(line, /close_notify/);
});

test("a reset is reported after the bytes that came before it, where the runtime tells of one", options, async () => {
  using site = await servingOwn(tls.createServer(keys(), (socket) => socket.on("error", () => {}).write("partial")));
  let front;
  using relay = await servingOwn(net.createServer((socket) => {
    front = socket.on("error", () => {});
    socket.pipe(net.connect(site.port, host).on("error", () => {})).pipe(socket);
  }));
  using client = await TlsChannel.connect({ hostname: host, port: relay.port }, { ca: keys().cert });
  while (client.socket.readableLength === 0) await sleep(5);
  front.resetAndDestroy();
  await sleep(50);
  assertEquals(await readText(client), "partial");
  // Deno's TLS takes any end of the connection for the end of the stream.
  if (runtime === "deno") assertEquals(await readText(client), null);
  else assertEquals((await failureOf(readText(client))).code, "ECONNRESET");
});

test("a corrupt record fails the read", options, async () => {
  const [left, right] = await plainPair();
  const connecting = TlsChannel.connect(left, { ca: keys().cert });
  using peer = await TlsChannel.accept(right, keys());
  using client = await connecting;
  await peer.write(encode("sound"));
  assertEquals(await readText(client), "sound");
  await right.write(Uint8Array.of(23, 3, 3, 0, 32, ...new Uint8Array(32)));
  assertMatch((await failureOf(readText(client))).code, /^ERR_SSL/);
});

test("a TLS 1.3 client that is refused for having no certificate learns it when it reads", options, async () => {
  using pem = certificate();
  await using server = await opensslServer("-tls1_3", "-Verify", "1", "-key", pem.keyFile, "-cert", pem.certFile);
  const attempt = async () => {
    using client = await TlsChannel.connect({ hostname: host, port: server.port }, { ca: pem.cert });
    return await readText(client);
  };
  assertInstanceOf(await failureOf(attempt()), IOException);
});

test("all that a script writes arrives, although it closes and ends at once", options, async () => {
  // Through `listen`, because Deno's own TLS server can miss the end of a stream that it has read ahead of.
  using site = await serving(tls.createServer(keys()));
  using directory = temporaryDirectory();
  writeFileSync(
    directory.file("main.mjs"),
    `import { Channels } from ${JSON.stringify(pathToFileURL(`${root}mod.ts`))};
     import { TlsChannel } from ${JSON.stringify(pathToFileURL(`${root}channels/node/mod.ts`))};
     for (let round = 0; round < 5; round++) {
       const channel = await TlsChannel.connect({ hostname: "${host}", port: ${site.port} }, { rejectUnauthorized: false });
       await Channels.writeFully(channel, new Uint8Array(1e6));
       channel.close();
     }`,
  );
  const received = [];
  site.server.on(
    "secureConnection",
    (socket) => received.push(buffer(socket).then(({ length }) => length, ({ code }) => code)),
  );
  await outputOf(...command(directory.file("main.mjs")));
  assertEquals(await Promise.all(received), [1e6, 1e6, 1e6, 1e6, 1e6]);
});

test("a handshake ends on a timeout, an abort, a close or nonsense, and leaves no descriptor", options, async () => {
  const round = async () => {
    for (
      const start of [
        (channel, limits) => TlsChannel.connect(channel, limits),
        (channel, limits) => TlsChannel.accept(channel, { ...keys(), ...limits }),
      ]
    ) {
      const attempt = async (limits, disturb = () => {}) => {
        const [channel, other] = await plainPair();
        const failure = failureOf(start(channel, limits));
        await disturb(other, channel);
        const error = await failure;
        assertEquals(channel.isOpen(), false);
        other.close();
        return error;
      };
      assertInstanceOf(await attempt({ timeout: 20 }), SocketTimeoutException);
      assertEquals((await attempt({ signal: AbortSignal.timeout(20) })).name, "TimeoutError");
      assertEquals(await attempt({ signal: AbortSignal.abort("early") }), "early");
      assertInstanceOf(await attempt({}, (other) => other.shutdownOutput()), IOException);
      assertInstanceOf(await attempt({}, (_, own) => own.close()), IOException);
      assertInstanceOf(
        await attempt({}, (other) => other.write(encode("HTTP/1.1 400 Bad Request\r\n\r\n"))),
        IOException,
      );
    }
  };
  await round();
  const before = openDescriptors();
  await round();
  for (let tries = 0; openDescriptors() > before && tries < 200; tries++) await sleep(10);
  assert(openDescriptors() <= before);
});

test("a refused connection is a ConnectException", options, async () => {
  const server = AsynchronousServerSocketChannel.open().bind({ hostname: host, port: 0 });
  const address = server.getLocalAddress();
  server.close();
  assertInstanceOf(await failureOf(TlsChannel.connect(address)), ConnectException);
});

test("bad arguments are refused at the call, and leave the connection as it was", options, async () => {
  const [left, right] = await plainPair();
  using unconnected = AsynchronousSocketChannel.open();
  assertThrows(() => TlsChannel.connect(unconnected), NotYetConnectedException);
  assertThrows(() => TlsChannel.accept({}, keys()), IllegalArgumentException, "channel");
  assertThrows(() => TlsChannel.accept(right, {}), IllegalArgumentException, "cert");
  assertThrows(() => TlsChannel.connect(left, { timeout: -1 }), IllegalArgumentException, "timeout");
  assertThrows(() => TlsChannel.connect(left, { serverName: "a" }), IllegalArgumentException, "servername");
  assertThrows(() => TlsChannel.connect(left, { localAddress: host }), IllegalArgumentException, "localAddress");
  const reading = readText(left);
  assertThrows(() => TlsChannel.connect(left), ReadPendingException);
  await right.write(encode("still plain"));
  assertEquals(await reading, "still plain");
  left.close();
  right.close();

  using pair = await securePair();
  assertThrows(() => pair.client.read("text"), IllegalArgumentException, "target");
  assertThrows(() => pair.client.read(new Uint8Array(1), { timeoutMs: 5 }), IllegalArgumentException, "timeout");
  assertThrows(() => Channels.newInputStream(pair.client), UnsupportedOperationException, "event loop");
});

test("a handshake and a read leave no listener on their signal", options, async () => {
  const { signal } = new AbortController();
  const [near, far] = await plainPair();
  const ends = await Promise.all([
    TlsChannel.connect(near, { rejectUnauthorized: false, signal }),
    TlsChannel.accept(far, { ...keys(), signal }),
  ]);
  const reading = ends[0].read(new Uint8Array(1), { signal });
  await sleep(10);
  const during = getEventListeners(signal, "abort").length;
  await Promise.all([reading, ends[1].write(Uint8Array.of(1))]);
  assertEquals([during, getEventListeners(signal, "abort").length], [1, 0]);
  for (const end of ends) end.close();
});
