// Operations that another thread ends, with the outcomes that JDK 17 has where it does not hang.
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { assertEquals } from "#assert";
import { RemoteChannel, RemoteThread } from "../../mod.ts";
import { inWorker } from "../select/fixtures.ts";
import { temporaryDirectory } from "../support.ts";

/** Returns the exception's name or "part" for a short count, and whether the channel is open. */
function blockIn(nio, { operation, path }, post) {
  const { CREATE, READ, WRITE } = nio.StandardOpenOption, SIZE = 1 << 26;
  const server = nio.ServerSocketChannel.open().bind({ hostname: "127.0.0.1", port: 0 }, 1);
  const socket = nio.SocketChannel.open(server.getLocalAddress()), peer = server.accept();
  const file = nio.FileChannel.open(path, CREATE, READ, WRITE), pipe = nio.Pipe.open();
  const fresh = nio.SocketChannel.open();
  const opened = [server, socket, peer, file, pipe.source(), pipe.sink(), fresh];
  file.write(Uint8Array.of(1), SIZE - 1);
  const bytes = new Uint8Array(SIZE);
  if (operation === "socket().connect") {
    // With the backlog full, the kernel leaves further attempts unanswered.
    for (let i = 0; i < 8; i++) {
      opened.push(nio.SocketChannel.open().configureBlocking(false));
      opened.at(-1).connect(server.getLocalAddress());
    }
  }
  if (operation === "transferFrom after some bytes") peer.write(Uint8Array.of(1));
  const wrapper = { isOpen: () => true, close() {}, write: (source) => socket.write(source) };
  const [channel, block] = {
    "write": [socket, () => socket.write(bytes)],
    "gathering write": [socket, () => socket.write([bytes])],
    "write to a pipe": [pipe.sink(), () => pipe.sink().write(bytes)],
    "socket().accept": [server, () => server.socket().accept()],
    "socket().connect": [fresh, () => fresh.socket().connect(server.getLocalAddress())],
    "transferTo": [file, () => file.transferTo(0, SIZE, socket)],
    "transferTo a user's channel": [file, () => file.transferTo(0, SIZE, wrapper)],
    "transferFrom": [file, () => file.transferFrom(socket, 0, SIZE)],
    "transferFrom a pipe": [file, () => file.transferFrom(pipe.source(), 0, SIZE)],
    "transferFrom after some bytes": [file, () => file.transferFrom(socket, 0, SIZE)],
  }[operation];
  post({ channel: channel.share(), thread: nio.Thread.currentThread().share() });
  try {
    const count = block();
    return [count > 0 && count < SIZE ? "part" : count, channel.isOpen()];
  } catch (error) {
    return [error.name, channel.isOpen()];
  } finally {
    opened.forEach((each) => each.close());
  }
}

const AFTER_CLOSE = {
  "write": "part",
  "gathering write": "part",
  "write to a pipe": "part",
  "socket().accept": "AsynchronousCloseException",
  "socket().connect": "AsynchronousCloseException",
  "transferTo": "part",
  "transferTo a user's channel": "part",
  "transferFrom": "AsynchronousCloseException",
  "transferFrom a pipe": "AsynchronousCloseException",
  "transferFrom after some bytes": "part",
};

async function outcome(operation, end) {
  using directory = temporaryDirectory();
  await using worker = inWorker(blockIn, { operation, path: directory.file("f") });
  const tokens = await worker.next();
  await sleep(250);
  end(tokens);
  return await worker.next();
}

for (const [operation, expected] of Object.entries(AFTER_CLOSE)) {
  test(`a close ends a blocked ${operation}, and an interrupt closes its channel`, { timeout: 60_000 }, async () => {
    const outcomes = await Promise.all([
      outcome(operation, ({ channel }) => RemoteChannel.from(channel).close()),
      outcome(operation, ({ thread }) => RemoteThread.from(thread).interrupt()),
    ]);
    assertEquals(outcomes, [[expected, false], ["ClosedByInterruptException", false]]);
  });
}
