import { createServer } from "node:http";
import { test } from "node:test";
import { assertEquals } from "#assert";
import * as nio from "../../mod.ts";
import { LOOPBACK, sleep } from "../loop/fixtures.ts";
import { outputOf } from "../node/support.ts";
import { needs, startServer } from "../support.ts";

const startProxy = (...args) => startServer("examples/socks_proxy.ts", ...args, 0);

/** Sends a greeting and a request, and `early` bytes behind them, in one write. Returns the status of the reply. */
async function request(proxy, command, port, early = []) {
  const channel = await nio.AsynchronousSocketChannel.connect({ ...LOOPBACK, port: proxy.port });
  await channel.write(Uint8Array.of(5, 1, 0, 5, command, 0, 1, 127, 0, 0, 1, port >> 8, port, ...early));
  const reader = nio.ChannelReader.of(channel.setTimeout(20_000));
  const status = (await reader.readExactlyAsync(12))[3];
  return { channel, reader, status, [Symbol.dispose]: () => channel.close() };
}

test("curl fetches through the proxy, by address and by name", { ...needs("curl"), timeout: 60_000 }, async () => {
  await using proxy = await startProxy();
  const body = "0123456789".repeat(50_000);
  const server = createServer((_, response) => response.end(body));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  for (const [flag, host] of [["--socks5", "127.0.0.1"], ["--socks5-hostname", "localhost"]]) {
    const url = `http://${host}:${server.address().port}/`;
    assertEquals(await outputOf("curl", "-sS", "--noproxy", "", flag, `127.0.0.1:${proxy.port}`, url), body);
  }
  server.close();
});

test("the proxy reports a refusal and an unknown command", { timeout: 60_000 }, async () => {
  await using proxy = await startProxy();
  using unlistened = nio.SocketChannel.open().bind(LOOPBACK);
  using refused = await request(proxy, 1, unlistened.getLocalAddress().port);
  using bind = await request(proxy, 2, 1);
  assertEquals([refused.status, bind.status, await refused.reader.readLineAsync()], [5, 7, null]);
});

test("the proxy keeps a connection that is busy one way, and drops idle ones", { timeout: 60_000 }, async () => {
  await using proxy = await startProxy("--idle", "0.6");
  using server = nio.AsynchronousServerSocketChannel.open().bind(LOOPBACK);
  using silent = await nio.AsynchronousSocketChannel.connect({ ...LOOPBACK, port: proxy.port });
  using client = await request(proxy, 1, server.getLocalAddress().port, [7]);
  using far = await server.accept();
  assertEquals([...await nio.ChannelReader.of(far).readExactlyAsync(1)], [7]);
  for (let round = 0; round < 30; round++) await sleep(50).then(() => far.write(Uint8Array.of(97)));
  // Only the idle limit ends this line.
  assertEquals(await client.reader.readLineAsync(), "a".repeat(30));
  assertEquals([await silent.read(new Uint8Array(1)), await far.read(new Uint8Array(1))], [-1, -1]);
});
