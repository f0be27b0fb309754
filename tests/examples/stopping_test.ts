import { existsSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { assertEquals, assertMatch } from "#assert";
import { ServerSocketChannel, SocketChannel } from "../../mod.ts";
import { command, isLinux, start, startServer, temporaryDirectory } from "../support.ts";

/** Netcat's notice goes to standard error. */
const netcat = (...args) => start(["sh", "-c", 'exec "$@" 2>&1', "sh", ...command("examples/netcat.ts", ...args)]);

for (const signal of ["SIGINT", "SIGTERM"]) {
  for (const tool of ["echo_server", "chat_server", "tcp_proxy"]) {
    test(
      `${tool} exits with 0 on ${signal}, with a client connected`,
      { skip: tool === "tcp_proxy" && !isLinux },
      async () => {
        using target = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
        const rest = tool === "tcp_proxy" ? ["127.0.0.1", target.getLocalAddress().port] : [];
        await using server = await startServer(`examples/${tool}.ts`, 0, ...rest);
        using client = SocketChannel.open({ hostname: "127.0.0.1", port: server.port });
        using writer = tool === "tcp_proxy" ? target.accept() : client;
        writer.write(Uint8Array.of(10));
        assertEquals(client.read(new Uint8Array(1)), 1);
        process.kill(server.child.pid, signal);
        assertEquals(await server.exited, 0);
      },
    );
  }
}

test("a listening netcat exits with 0 on a signal, and takes its socket's name away", async () => {
  using directory = temporaryDirectory();
  for (const flags of [["-l", 0], ["-lu", 0], ["-lU", directory.file("socket")]]) {
    await using listener = netcat(...flags);
    assertMatch(await listener.line(), /^listening on/);
    process.kill(listener.child.pid, "SIGINT");
    assertEquals([await listener.line(), await listener.exited], [undefined, 0]);
  }
  assertEquals(existsSync(directory.file("socket")), false);
});
