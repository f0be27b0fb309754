import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { assert, assertEquals, assertStringIncludes } from "#assert";
import { command, isLinux, needs, output, run, start, startServer, temporaryDirectory } from "../support.ts";

const TEXT = randomBytes(6 << 20).toString("base64");
const socat = (address, input) => output(["socat", "-t", "20", "-", address], { input });

for (const tool of ["netcat", "tcp_proxy", "chat_server", "echo_server", "multicore_server"]) {
  test(`${tool} has --help, and exits with 2 for bad usage`, () => {
    assertStringIncludes(output(command(`examples/${tool}.ts`, "--help")), `usage: ${tool}.ts`);
    assertStringIncludes(output(command(`examples/${tool}.ts`, "-h")), `usage: ${tool}.ts`);
    assertEquals(run(command(`examples/${tool}.ts`, "--nonsense")).status, 2);
    assertEquals(run(command(`examples/${tool}.ts`, 0, 0, 0, 0)).status, 2);
  });
}

test("netcat as a client moves a file both ways, and exits with 1 when it cannot connect", async () => {
  using directory = temporaryDirectory();
  await using echo = await startServer("examples/echo_server.ts", 0);
  writeFileSync(directory.file("in"), TEXT);
  output(["sh", "-c", '"$@" <in >out', "sh", ...command("examples/netcat.ts", echo.port)], { cwd: directory.path });
  assert(readFileSync(directory.file("out"), "utf8") === TEXT);
  assertEquals(run(command("examples/netcat.ts", "--unix", directory.file("none"))).status, 1);
});

for (const kind of ["TCP", "UDP", "UNIX"]) {
  test(`netcat listens for socat over ${kind}`, needs("socat"), async () => {
    using directory = temporaryDirectory();
    const where = { TCP: [0], UDP: ["--udp", 0], UNIX: ["--unix", directory.file("s")] }[kind];
    const line = ["sh", "-c", 'echo pong | "$@"', "sh", ...command("examples/netcat.ts", "--listen", ...where)];
    await using netcat = start(line, { stdio: ["ignore", "pipe", "pipe"] });
    const notice = (await createInterface({ input: netcat.child.stderr })[Symbol.asyncIterator]().next()).value;
    const address = kind === "UNIX" ? directory.file("s") : `127.0.0.1:${/:(\d+)$/.exec(notice)[1]}`;
    assertEquals(output(["socat", "-t", "2", "-", `${kind}-CONNECT:${address}`], { input: "ping\n" }), "pong\n");
    assertEquals([await netcat.line(), await netcat.exited], ["ping", 0]);
  });
}

test("the proxy carries socat's bytes and its half-close", isLinux ? needs("socat") : { skip: true }, async () => {
  await using echo = await startServer("examples/echo_server.ts", 0);
  await using proxy = await startServer("examples/tcp_proxy.ts", 0, "127.0.0.1", echo.port);
  assert(socat(`TCP:127.0.0.1:${proxy.port}`, TEXT) === TEXT);
});

test("the proxy turns Nagle's algorithm off on both sides", isLinux ? needs("strace") : { skip: true }, async () => {
  using directory = temporaryDirectory();
  await using echo = await startServer("examples/echo_server.ts", 0);
  const trace = ["strace", "-D", "-e", "trace=setsockopt", "-o", directory.file("calls")];
  await using proxy = start([...trace, ...command("examples/tcp_proxy.ts", 0, "127.0.0.1", echo.port)]);
  const port = (await proxy.line()).split(":").at(-1);
  assertEquals(output(command("examples/netcat.ts", port), { input: "x" }), "x");
  assertEquals(readFileSync(directory.file("calls"), "utf8").match(/TCP_NODELAY, \[1\]/g).length, 2);
});
