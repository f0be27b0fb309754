import { test } from "node:test";
import { assert, assertEquals, assertFalse, assertThrows } from "#assert";
import {
  ConnectException,
  ServerSocketChannel,
  SocketChannel,
  SocketException,
  StandardSocketOptions,
} from "../../mod.ts";
import { connection } from "../select/fixtures.ts";
import { onLinux } from "../support.ts";

test("a connection that has ended is adopted with its unread bytes and its peer", onLinux, () => {
  using c = connection();
  const peer = c.far.getLocalAddress();
  c.near.shutdownOutput();
  c.far.write(Uint8Array.of(1, 2, 3));
  c.far.close();
  using adopted = SocketChannel.adopt(c.near.detach());
  assertEquals([adopted.read(new Uint8Array(8)), adopted.read(new Uint8Array(8))], [3, -1]);
  assert(adopted.getRemoteAddress().equals(peer));
});

test("a connection that was reset during the hand-over reports the reset", onLinux, () => {
  using c = connection();
  const fd = c.near.detach();
  c.far.setOption(StandardSocketOptions.SO_LINGER, 0).close();
  using adopted = SocketChannel.adopt(fd);
  assertEquals(assertThrows(() => adopted.read(new Uint8Array(1)), SocketException).code, "ECONNRESET");
});

test("a connect that is under way is adopted as pending", onLinux, () => {
  using server = ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 }, 1);
  // A backlog of 1 holds two connections, and the kernel leaves the third waiting.
  using _first = SocketChannel.open(server.getLocalAddress());
  using _second = SocketChannel.open(server.getLocalAddress());
  const third = SocketChannel.open().configureBlocking(false);
  assertFalse(third.connect(server.getLocalAddress()));
  using adopted = SocketChannel.adopt(third.detach());
  assert(adopted.isConnectionPending());
  server.accept().close();
  assert(adopted.configureBlocking(true).finishConnect());
});

test("a connect that was refused is adopted as pending, and finishConnect says why", onLinux, () => {
  using deaf = SocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 });
  const client = SocketChannel.open().configureBlocking(false);
  assertFalse(client.connect(deaf.getLocalAddress()));
  using adopted = SocketChannel.adopt(client.detach());
  assertEquals(assertThrows(() => adopted.finishConnect(), ConnectException).code, "ECONNREFUSED");
});

test("a socket that never connected is adopted as unconnected", () => {
  using adopted = SocketChannel.adopt(SocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 }).detach());
  assertEquals([adopted.isConnected(), adopted.isConnectionPending(), adopted.getRemoteAddress()], [
    false,
    false,
    null,
  ]);
});
