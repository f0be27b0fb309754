import process from "node:process";
import { test } from "node:test";
import { assertEquals } from "#assert";
import { SocketChannel } from "../../mod.ts";
import { startServer } from "../support.ts";

for (const [signal, ...flags] of [["SIGINT"], ["SIGTERM"], ["SIGINT", "--hand-over"]]) {
  test(`workers ${flags.length > 0 ? "are handed connections" : "share a port"}, and all stop cleanly on ${signal}`, async () => {
    await using server = await startServer("examples/multicore_server.ts", "--workers", 2, ...flags, 0);
    for (let byte = 0; byte < 30; byte++) {
      using client = SocketChannel.open({ hostname: "127.0.0.1", port: server.port });
      client.write(Uint8Array.of(byte));
      assertEquals(client.socket().getInputStream().read(), byte);
    }
    // Not child.kill, after which Deno reports the signal whatever the exit code was.
    process.kill(server.child.pid, signal);
    assertEquals([await server.line(), await server.line(), await server.exited], [
      "a worker has stopped",
      "a worker has stopped",
      0,
    ]);
  });
}
