import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { mkdirSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { assert, assertEquals, assertFalse, assertMatch, assertStringIncludes } from "#assert";
import { Channels, SocketChannel, StandardSocketOptions } from "../../mod.ts";
import { command, needs, output, run, startServer, temporaryDirectory } from "../support.ts";

const TEXT = randomBytes(6 << 20).toString("base64");

/** Sends the pieces, each in a segment of its own, and only then reads all that the server says. */
async function converse(port, pieces, { halfClose = true } = {}) {
  using client = SocketChannel.open({ hostname: "127.0.0.1", port });
  client.setOption(StandardSocketOptions.TCP_NODELAY, true);
  for (const piece of pieces) {
    client.write(Buffer.from(piece, "latin1"));
    await sleep(1);
  }
  if (halfClose) client.shutdownOutput();
  return Buffer.from(Channels.newInputStream(client).readAllBytes()).toString("latin1");
}

for (const [tool, ...args] of [["file_server", "--port", 0], ["redis_server", 0]]) {
  test(`${tool} has --help, and exits with 2 for bad usage`, () => {
    assertStringIncludes(output(command(`examples/${tool}.ts`, "--help")), `usage: ${tool}.ts`);
    assertEquals(run(command(`examples/${tool}.ts`, "--nonsense")).status, 2);
    assertEquals(run(command(`examples/${tool}.ts`, 0, 0, 0, 0)).status, 2);
  });

  for (const signal of ["SIGINT", "SIGTERM"]) {
    test(`${tool} stops cleanly on ${signal}, with a client connected`, async () => {
      await using server = await startServer(`examples/${tool}.ts`, ...args);
      using _idle = SocketChannel.open({ hostname: "127.0.0.1", port: server.port });
      assert(await converse(server.port, ["PING\r\n\r\n"]) !== "");
      // After child.kill, Deno reports the signal however the child ends.
      process.kill(server.child.pid, signal);
      assertEquals(await server.exited, 0);
    });
  }
}

async function startFileServer(directory, files) {
  mkdirSync(directory.file("www/sub"), { recursive: true });
  for (const [name, text] of Object.entries(files)) writeFileSync(directory.file(`www/${name}`), text);
  return await startServer("examples/file_server.ts", "--port", 0, directory.file("www"));
}

const request = (path, method = "GET", headers = "") => `${method} ${path} HTTP/1.1\r\n${headers}\r\n`;
const ok = (body, type = "application/octet-stream") =>
  `HTTP/1.1 200 OK\r\nContent-Type: ${type}\r\nContent-Length: ${body.length}\r\nConnection: keep-alive\r\n\r\n${body}`;

test("the file server serves curl and wrk", needs("curl", "wrk"), async () => {
  using directory = temporaryDirectory();
  await using server = await startFileServer(directory, { big: TEXT, "index.html": "hi" });
  const url = `http://127.0.0.1:${server.port}`;
  const curl = (...args) => output(["curl", "-s", "--noproxy", "*", ...args]);
  assert(curl(`${url}/big`) === TEXT);
  assertEquals(curl("-w", " %{num_connects};", url, url), "hi 1;hi 0;");
  const report = output(["wrk", "-t1", "-c20", "-d1s", url]);
  assertMatch(report, /[1-9]\d* requests in/);
  assertFalse(/Non-2xx|Socket errors/.test(report), report);
});

test("the file server finds what is inside its root, by any name, and nothing else", async () => {
  using directory = temporaryDirectory();
  await using server = await startFileServer(directory, { "sub/index.html": "hi", "sub/a b.txt": "text" });
  mkdirSync(directory.file("www-secret"));
  writeFileSync(directory.file("www-secret/index.html"), "!");
  const links = { inside: "www/sub", out: "www-secret", "sub/out": "www-secret/index.html" };
  for (const [name, target] of Object.entries(links)) {
    symlinkSync(directory.file(target), directory.file(`www/${name}`));
  }
  output(["mkfifo", directory.file("www/fifo")]);
  const get = (path) => converse(server.port, [request(path)]);

  for (const path of ["/sub", "/sub/", "//sub/./index.html?x=/..", "/inside", "/inside/index.html", "/x/../sub/"]) {
    assertEquals(await get(path), ok("hi", "text/html"), path);
  }
  assertEquals(await get("/sub/a%20b.txt"), ok("text", "text/plain"));
  const outside = ["/../www-secret/", "/%2e%2e%2fwww-secret", "/out", "/out/", "/out/index.html", "/sub/out"];
  for (const path of [...outside, "/", "/fifo", "/sub/index.html/", "/%00", "/\0", "/%"]) {
    assertMatch(await get(path), /^HTTP\/1.1 404 /, path);
  }
  renameSync(directory.file("www/sub"), directory.file("moved"));
  symlinkSync(directory.file("moved"), directory.file("www/sub"));
  assertMatch(await get("/sub/index.html"), /^HTTP\/1.1 404 /);
});

test("the file server answers in order, at any size, however requests arrive and replies back up", async () => {
  using directory = temporaryDirectory();
  const sizes = [0, 1, 16383, 16384, 16385, TEXT.length];
  const files = Object.fromEntries(sizes.map((size) => [size, TEXT.slice(0, size)]));
  await using server = await startFileServer(directory, files);
  const asked = [...Array(400).fill(16383), ...sizes, ...sizes];
  const replies = await converse(server.port, [asked.map((size) => request(`/${size}`)).join("")]);
  assert(replies === asked.map((size) => ok(files[size])).join(""));
  assertEquals(await converse(server.port, [...request("/1")]), ok(files[1]));
  for (const size of sizes) {
    const head = ok(files[size]).replace(/(?<=\r\n\r\n).*/, "");
    assertEquals(await converse(server.port, [request(`/${size}`, "HEAD") + request("/1")]), head + ok(files[1]));
  }
});

test("the file server ends the connection when asked to, and after what it cannot serve", async () => {
  using directory = temporaryDirectory();
  await using server = await startFileServer(directory, { a: "a" });
  const statuses = [
    [200, request("/a", "GET", "Connection: close\r\n")],
    [200, "GET /a HTTP/1.0\r\n\r\n"],
    [400, "nonsense\r\n\r\n"],
    [400, request("/a", "GET", "Content-Length: 3\r\n")],
    [400, request("/a", "GET", "Transfer-Encoding: chunked\r\n")],
    [405, request("/a", "POST")],
    [431, request("/a", "GET", `X: ${"x".repeat(9000)}\r\n`)],
  ];
  for (const [status, text] of statuses) {
    const reply = await converse(server.port, [text + request("/a")], { halfClose: false });
    assertEquals(reply.match(/HTTP\/1.1 \d+|Connection: .*/g), [`HTTP/1.1 ${status}`, "Connection: close"]);
  }
});

const bulk = (word) => `$${word.length}\r\n${word}\r\n`;
const resp = (...words) => `*${words.length}\r\n${words.map(bulk).join("")}`;

test("the Redis server answers redis-cli and redis-benchmark", needs("redis-cli", "redis-benchmark"), async () => {
  await using server = await startServer("examples/redis_server.ts", 0);
  const at = ["-h", "127.0.0.1", "-p", `${server.port}`];
  const cli = (...words) => output(["redis-cli", ...at, ...words]);
  assertEquals(cli("ping") + cli("set", "k", "€ 1") + cli("get", "k") + cli("get", "none"), "PONG\nOK\n€ 1\n\n");
  const piped = output(["redis-cli", ...at, "--pipe"], { input: resp("SET", "a", "b").repeat(5000) });
  assertStringIncludes(piped, "errors: 0, replies: 5000");
  const report = output(["redis-benchmark", ...at, "-t", "ping,set,get", "-n", "5000", "-P", "16", "--csv"]);
  assertEquals(report.trim().split("\n").length, 5);
});

test("the Redis server takes commands in any pieces, keeps every byte, and stops at QUIT", async () => {
  await using server = await startServer("examples/redis_server.ts", 0);
  const bytes = String.fromCharCode(...Array(256).keys());
  const commands = [
    [resp("set", "\r\n", ""), "+OK\r\n"],
    [resp("GET", "\r\n"), bulk("")],
    ["*0\r\n\r\nping  hi\n", bulk("hi")],
    [resp("ECHO"), "-ERR wrong number of arguments for 'ECHO'\r\n"],
    [resp("a\r\nb"), "-ERR unknown command 'a  b'\r\n"],
  ];
  const [said, expected] = [0, 1].map((side) => commands.map((pair) => pair[side]).join(""));
  const pieces = [...said, resp("ECHO", bytes) + resp("QUIT") + resp("PING")];
  assertEquals(await converse(server.port, pieces, { halfClose: false }), `${expected}${bulk(bytes)}+OK\r\n`);
});

test("the Redis server sends large replies to a slow reader, and holds commands to its limit", async () => {
  await using server = await startServer("examples/redis_server.ts", 0);
  const value = TEXT.slice(0, (1 << 20) - 32);
  assertEquals(resp("SET", "k", value).length, 1 << 20);
  const replies = await converse(server.port, [resp("SET", "k", value), resp("GET", "k").repeat(12)]);
  assert(replies === "+OK\r\n" + bulk(value).repeat(12));
  const tooLong = "a command may be 1048576 bytes at most";
  const faults = [
    [resp("SET", "k", value + "x"), tooLong],
    ["*1\r\n$9999999\r\n", tooLong],
    ["x".repeat(2 << 20), tooLong],
    ["*\r\n", "invalid multibulk length"],
    ["*1\r\n$-1\r\n", "invalid bulk length"],
    ["*1\r\n$12\n", "invalid bulk length"],
    ["*1\r\n$1\r\nabc", "a bulk string must end in CRLF"],
  ];
  for (const [text, fault] of faults) {
    const reply = await converse(server.port, ["PING\r\n" + text], { halfClose: false });
    assertEquals(reply, `+PONG\r\n-ERR Protocol error: ${fault}\r\n`);
  }
});
