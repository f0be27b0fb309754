import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { test } from "node:test";
import { assertEquals, assertMatch, assertStringIncludes } from "#assert";
import { command, isLinux, needs, output, root, run, runtime, startServer, temporaryDirectory } from "../support.ts";

const example = (name) => `tests/released/examples/${name}.ts`;

/** Sends `request`, and resolves once what has come back matches `pattern`. */
function exchange(port, request, pattern) {
  return new Promise((resolve, reject) => {
    let reply = "";
    const socket = connect(port, "127.0.0.1").on("error", reject).on(
      "end",
      () => reject(new Error(`got only ${reply}`)),
    );
    socket.write(request);
    socket.on("data", (data) => {
      reply += data;
      if (!pattern.test(reply)) return;
      socket.destroy();
      resolve(reply);
    });
  });
}

test("the released examples type-check", runtime === "node" ? needs("tsc") : { skip: true }, () => {
  output(["tsc", "-p", `${root}tests/released`]);
});

test("the released demo runs to its end", () => {
  assertStringIncludes(output(command(example("echo_demo"))), "50000 echoes of 64 bytes");
});

test("the released records program reads what it wrote", () => {
  using directory = temporaryDirectory();
  assertEquals(output(command(example("records"), directory.file("records"))), "first: 3 bytes\nzwölf €: 12 bytes\n");
});

test("the released netcat reaches the echo server through the proxy", { skip: !isLinux }, async () => {
  await using echo = await startServer(example("echo_server"), 0);
  await using proxy = await startServer(example("tcp_proxy"), 0, "127.0.0.1", echo.port);
  assertEquals(output(command(example("netcat"), proxy.port), { input: "hello\n" }), "hello\n");
});

test("the released multi-core server echoes", async () => {
  await using server = await startServer(example("multicore_server"), "--workers", 2, 0);
  assertEquals(await exchange(server.port, "hello", /hello/), "hello");
});

test("the released file server serves a file", async () => {
  using directory = temporaryDirectory();
  writeFileSync(directory.file("index.html"), "hello");
  await using server = await startServer(example("file_server"), "--port", 0, directory.path);
  assertMatch(await exchange(server.port, "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n", /hello/), /^HTTP\/1.1 200/);
});

test("the released Redis server keeps a value", async () => {
  await using server = await startServer(example("redis_server"), 0);
  const requests = "*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$1\r\nv\r\n*2\r\n$3\r\nGET\r\n$1\r\nk\r\n";
  assertEquals(await exchange(server.port, requests, /v\r\n/), "+OK\r\n$1\r\nv\r\n");
});

test("the released chat server passes a line on", async () => {
  await using server = await startServer(example("chat_server"), 0);
  const speaker = connect(server.port, "127.0.0.1").on("error", () => {});
  let heard = "";
  speaker.on("data", (data) => {
    heard += data;
    if (heard.endsWith("guest2: hi\n")) speaker.end("hello\n");
  });
  await once(speaker, "connect");
  assertMatch(await exchange(server.port, "hi\n", /hello\n/), /guest1: hello/);
});

test("the released ping hears from loopback", isLinux ? needs("unshare", "ip") : { skip: true }, (context) => {
  const namespace = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"];
  if (run([...namespace, "true"]).status !== 0) return context.skip("cannot make a network namespace");
  assertStringIncludes(
    output([...namespace, ...command(example("ping"), "-c", 1, "-W", 20, "127.0.0.1")]),
    "127.0.0.1",
  );
});
